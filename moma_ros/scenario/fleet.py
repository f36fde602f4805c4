"""A `fleet` block: an agent for each row of a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from moma_ros import limits
from moma_ros.errors import InputError, counted, quote
from moma_ros.expr.parser import names_in
from moma_ros.scenario.agents import AGENT_KEYS
from moma_ros.scenario.cells import is_number, is_units
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.named_columns import ParameterColumns, leave_out_unused
from moma_ros.scenario.names import check_agent_name
from moma_ros.scenario.size import Budget
from moma_ros.scenario.summaries import drop_summary_rows
from moma_ros.scenario.table import Table, column_finder

_NAME_COLUMNS = ("name", "agent", "robot")
_ORIGIN = "origin"
# What people expect a column to set, though only the template can.
_TEMPLATE_KEYS = (*AGENT_KEYS, "namespace", _ORIGIN)


class FleetTable:
    """A column gives the parameter of its name, or the robot's origin."""

    def __init__(self, path: Path, template: Field, root: Field, budget: Budget):
        self._template = template
        hint = "no column is headed `name`; give each robot's name in one"
        table = Table(path, lambda row: column_finder(row)(*_NAME_COLUMNS) is not None, hint)
        self._table = table
        self.report = table.report
        self._name_column = column_finder(table.first.cells)(*_NAME_COLUMNS) or 0
        sizes = {name: _default_size(name, template, root) for name in _names(template, root)}
        found = ParameterColumns(table, sizes)
        wanted = {name: found.of(name) for name in sizes}
        wanted = {
            name: each for name, each in wanted.items() if each not in ([], [self._name_column])
        }
        with_origin = ParameterColumns(table, {**sizes, _ORIGIN: 3})
        origin = with_origin.of(_ORIGIN) if template.at("robot") else []
        numeric = [column for columns in wanted.values() for column in columns]
        used = sorted({self._name_column, *origin, *numeric})
        table.refuse_twins(used)

        table.leave_out_titles(table.preamble)
        table.sort_comments(may_be_numbered=0 not in (*origin, *numeric))
        self._drop_units([*numeric, *origin])
        if not table.rows:
            raise InputError(f"{path}: it has no rows; give one for each robot")
        budget.spend(len(table.rows) * len(numeric), limits.PARAMETERS, "parameters")
        drop_summary_rows(table, numeric, self._name_column)
        self._values = {
            name: table.numbers(columns, infinite=True) for name, columns in wanted.items()
        }
        self._origins = table.numbers(origin).tolist()

        unused = sorted(set(range(len(table.first.cells))) - set(used))
        known = [*sizes, *_TEMPLATE_KEYS]
        leave_out_unused(table, unused, known, "delete it, or name it in the template's parameters")
        headings = [table.first.cell(column) for column in used]
        self.report.finish(counted(len(table.rows), "agent"), len(table.rows), len(used), headings)

    def _drop_units(self, columns: Sequence[int]) -> None:
        """A first row with no number holds units, unless it names a robot."""
        table = self._table
        for row in table.rows[:1]:
            name = row.cell(self._name_column)
            has_units = is_units([row.cell(column) for column in columns], [name])
            if (has_units or not name) and not any(map(is_number, row.cells)):
                table.leave_out_row(table.rows.pop(0), "a row of units")

    def agents(self, taken: set[str]) -> Iterator[tuple[str, Any]]:
        """Each one's name and entry. Adds the names to those that are `taken`."""
        template = self._template
        given = template.at("parameters")
        for place, row in enumerate(self._table.rows):
            name = row.cells[self._name_column]
            try:
                if check_agent_name(name) in taken:
                    raise InputError(f"there is another agent called {quote(name)}; rename one")
            except InputError as error:
                raise InputError(f"{self._table.path}:{row.line}: {error}") from error
            taken.add(name)
            own = {key: rows[place].squeeze().tolist() for key, rows in self._values.items()}
            changes = {"parameters": amended(given.value if given else {}, **own)}
            if origin := self._origins[place]:
                changes["robot"] = amended(template.at("robot").value, origin=origin)
            yield name, amended(template.value, **changes)


def _default_size(name: str, template: Field, root: Field) -> int | None:
    default = template.at("parameters").at(name) or root.at("parameters").at(name)
    return default.length or None


def _names(template: Field, root: Field) -> list[str]:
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
