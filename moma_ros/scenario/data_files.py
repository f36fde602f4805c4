"""Parameters and fleets from CSV files. They are written into the document, which stands alone."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from moma_ros import limits
from moma_ros.scenario.agents import AGENT_KEYS
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.fleet import FleetTable
from moma_ros.scenario.notebook import is_data_frame
from moma_ros.scenario.number_table import read_numbers
from moma_ros.scenario.size import Budget, check_count
from moma_ros.scenario.table_report import TableReport
from moma_ros.scenario.task_table import read_task_table

_FILE = re.compile(r".*\.(csv|tsv|txt)\s*", re.IGNORECASE)


def with_data(
    root: Field, folder: Path | None
) -> tuple[Field, tuple[TableReport, ...], Field | None]:
    """The same scenario with no `fleet` and no file among its parameters or for its tasks.

    Then how each file was read, and any tasks from one, with that file's lines.
    """
    with closing(_Files(folder or Path(), Budget(root))) as files:
        return _with_data(root, files)


def _with_data(root: Field, files: "_Files") -> tuple[Field, tuple[TableReport, ...], Field | None]:
    agents = dict[str, Any]()
    for name, entry in root.at("agents").entries().items():
        if (read := files.inlined(entry)) is not entry.value:
            agents[name] = read
    document = files.inlined(root)
    inlined = root._replace(value=document)
    taken = set(root.at("agents").entries())
    for block in root.at("fleet").items():
        for name, entry in _fleet(block, inlined, files, taken):
            agents[name] = entry
            check_count(block, len(taken), limits.AGENTS, "agents")
    if agents:
        given = root.at("agents")
        document = amended(document, agents=amended(given.value if given else {}, **agents))
        document.pop("fleet", None)
    tasks = None
    if _names_a_file(root.at("tasks")) or is_data_frame(root.at("tasks").value):
        path = files.table_at(root.at("tasks"))
        with root.at("tasks").blamed():
            listed, report = read_task_table(path)
        files.reports.append(report)
        document = amended(document, tasks=listed)
        tasks = Field(listed, str(path), "tasks")
    return root._replace(value=document), tuple(files.reports), tasks


def _names_a_file(field: Field) -> bool:
    value = field.value
    return isinstance(value, Path) or bool(isinstance(value, str) and _FILE.fullmatch(value))


class _Files:
    def __init__(self, folder: Path, budget: Budget):
        self.folder = folder
        self.budget = budget
        self.reports: list[TableReport] = []
        self._read: dict[Path, list[Any]] = {}
        self._temporary: TemporaryDirectory[str] | None = None

    def close(self) -> None:
        if self._temporary:
            self._temporary.cleanup()

    def inlined(self, owner: Field) -> Any:
        block = owner.at("parameters")
        found = {
            name: self._numbers(field)
            for name, field in block.entries().items()
            if _names_a_file(field)
        }
        return (
            amended(owner.value, parameters=amended(block.value, **found)) if found else owner.value
        )

    def table_at(self, field: Field) -> Path:
        """A DataFrame is read as the CSV file that it would save."""
        if not is_data_frame(table := field.value):
            return self.folder / field.as_path()
        if table.index.name is None and all(isinstance(label, str) for label in table.index):
            table = table if "name" in table.columns else table.rename_axis("name")
        self._temporary = self._temporary or TemporaryDirectory()
        path = Path(self._temporary.name, "DataFrame")
        table.to_csv(path, index=table.index.name is not None)
        return path

    def _numbers(self, field: Field) -> list[Any]:
        path = self.folder / field.as_path()
        if path not in self._read:
            with field.blamed():
                self._read[path] = read_numbers(path, self.reports)
        return self._read[path]


def _fleet(block: Field, root: Field, files: _Files, taken: set[str]) -> Iterator[tuple[str, Any]]:
    block.section("table", "template").at("template").section(*AGENT_KEYS)
    if not block.at("template"):
        raise block.at("template").error("missing; give the entry that each row fills in")
    template = block.at("template")._replace(value=files.inlined(block.at("template")))
    path = files.table_at(block.at("table"))
    with block.at("table").blamed():
        fleet = FleetTable(path, template, root, files.budget)
        files.reports.append(fleet.report)
        yield from fleet.agents(taken)
