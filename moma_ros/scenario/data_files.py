"""Parameters and fleets from CSV files. They are written into the document, which stands alone."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.problem.parser import names_in
from moma_ros.scenario.agents import AGENT_KEYS
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_agent_name
from moma_ros.scenario.number_table import read_numbers
from moma_ros.scenario.size import Budget, check_count
from moma_ros.scenario.table import Table, column_finder

_FILE = re.compile(r".*\.(csv|tsv|txt)\s*", re.IGNORECASE)
_NAME_COLUMNS = ("name", "agent", "robot")


def with_data(root: Field, folder: Path | None) -> Field:
    """The same scenario with no `fleet`, and no file among its parameters."""
    files, agents = _Files(folder or Path(), Budget(root)), dict[str, Any]()
    for name, entry in root.at("agents").entries().items():
        if (read := files.inlined(entry)) is not entry.value:
            agents[name] = read
    taken = set(root.at("agents").entries())
    for block in root.at("fleet").items():
        for name, entry in _fleet(block, root, files, taken):
            agents[name] = entry
            check_count(block, len(taken), limits.AGENTS, "agents")
    document = files.inlined(root)
    if agents:
        given = root.at("agents")
        document = amended(document, agents=amended(given.value if given else {}, **agents))
        document.pop("fleet", None)
    return root._replace(value=document)


class _Files:
    def __init__(self, folder: Path, budget: Budget):
        self.folder, self.budget, self._read = folder, budget, dict[Path, list[Any]]()

    def inlined(self, owner: Field) -> Any:
        block = owner.at("parameters")
        found = {
            name: self._numbers(field)
            for name, field in block.entries().items()
            if isinstance(field.value, Path)
            or (isinstance(field.value, str) and _FILE.fullmatch(field.value))
        }
        return (
            amended(owner.value, parameters=amended(block.value, **found)) if found else owner.value
        )

    def _numbers(self, field: Field) -> list[Any]:
        path = self.folder / field.as_path()
        if path not in self._read:
            with field.blamed():
                self._read[path] = read_numbers(path)
        return self._read[path]


def _fleet(block: Field, root: Field, files: _Files, taken: set[str]) -> Iterator[tuple[str, Any]]:
    """An agent for each row. A column gives the parameter of its name, or the robot's origin."""
    block.section("table", "template").at("template").section(*AGENT_KEYS)
    if not block.at("template"):
        raise block.at("template").error("missing; give the entry that each row fills in")
    template = block.at("template")._replace(value=files.inlined(block.at("template")))
    path = files.folder / block.at("table").as_path()
    with block.at("table").blamed():
        cure = "no column is headed `name`; give each robot's name in one"
        table = Table(path, lambda row: column_finder(row)(*_NAME_COLUMNS) is not None, cure)
        name_column = column_finder(table.first.cells)(*_NAME_COLUMNS) or 0
        wanted = {name: _columns(table, name) for name in _parameter_names(template, root)}
        wanted = {name: columns for name, columns in wanted.items() if columns != [name_column]}
        origin = _columns(table, "origin") if template.at("robot") else []
        table.refuse_twins([name_column, *origin, *(c for each in wanted.values() for c in each)])
        table.drop_units(name_column)
        if not table.rows:
            raise InputError(f"{path}: it has no rows; give one for each robot")
        count = len(table.rows) * sum(map(len, wanted.values()))
        files.budget.spend(count, limits.PARAMETERS, "parameters")
        table.drop_sums([column for columns in wanted.values() for column in columns])
        values = {name: table.numbers(columns) for name, columns in wanted.items() if columns}
        origins = table.numbers(origin).tolist()
        for place, row in enumerate(table.rows):
            name = row.cells[name_column]
            try:
                if check_agent_name(name) in taken:
                    raise InputError(f"there is another agent called {quote(name)}; rename one")
            except InputError as error:
                raise InputError(f"{path}:{row.line}: {error}") from error
            taken.add(name)
            own = {key: rows[place].squeeze().tolist() for key, rows in values.items()}
            given = template.at("parameters")
            changes = {"parameters": amended(given.value if given else {}, **own)}
            if origin:
                changes["robot"] = amended(template.at("robot").value, origin=origins[place])
            yield name, amended(template.value, **changes)


def _parameter_names(template: Field, root: Field) -> list[str]:
    """Whatever the template declares or mentions, and is no variable."""
    texts = _texts([template.at("objective").value, template.at("constraints").value])
    texts += _texts(root.at("constraints").value)
    names = [*template.at("parameters").entries(), *(n for text in texts for n in names_in(text))]
    declared = (owner.at("variables") for owner in (template, root))
    variables = {
        name
        for block in declared
        for name in _texts(list(block.value) if block.is_mapping else block.value)
    }
    return [name for name in dict.fromkeys(names) if name not in variables and "." not in name]


def _texts(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return [text for item in value for text in _texts(item)]
    return [value] if isinstance(value, str) else []


def _columns(table: Table, name: str) -> list[int]:
    """That of a scalar, or else those headed name[0], name[1] and so on."""
    find, columns = column_finder(table.first.cells), list[int]()
    if (column := find(name)) is not None:
        return [column]
    while (column := find(f"{name}[{len(columns)}]")) is not None:
        columns.append(column)
    later = (find(f"{name}[{len(columns) + gap}]") for gap in range(1, 4))
    if any(column is not None for column in later):
        raise InputError(
            f"{table.path}:{table.first.line}: no column is headed {name}[{len(columns)}]; number "
            "a vector's columns from 0, with none left out"
        )
    return columns
