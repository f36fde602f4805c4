"""tasks.csv and batteries.csv, of a team of workers."""

import csv
import io
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.shift import Shift
from moma_ros.arrays import Matrix, Vector
from moma_ros.record.task_status import task_json
from moma_ros.results.folder import Folder, csv_line
from moma_ros.scenario.table import table_with
from moma_ros.work.task import Task, stop_name

TASKS, BATTERIES = "tasks.csv", "batteries.csv"
_TASK_COLUMNS = ("task", "state", "robot", "posted", "started", "ended", "urgency", "via", "why")
_BATTERY_COLUMNS = ("seconds", "agent", "charge")


class ShiftRecorder:
    def __init__(self, folder: Folder):
        self._folder = folder
        self._ended: list[str] = []  # Their lines.
        self._charges: dict[str, float] = {}
        folder.replace(TASKS, [csv_line(_TASK_COLUMNS)])
        folder.replace(BATTERIES, [csv_line(_BATTERY_COLUMNS)])

    def add(self, shift: Shift, is_last: bool = False) -> None:
        """A battery gets a line when it has changed by a percent."""
        charges = {name: round(charge, 2) for name, charge in shift.batteries.items()}
        news = [n for n, charge in charges.items() if is_last or charge != self._charges.get(n)]
        self._charges |= charges
        if news:
            lines = [csv_line([shift.clock, f"/{name}", charges[name]]) for name in news]
            self._folder.append(BATTERIES, "".join(lines))

    def write_tasks(self, shift: Shift) -> None:
        self._ended += map(_task_line, shift.ended[len(self._ended) :])
        lines = [csv_line(_TASK_COLUMNS), *self._ended, *map(_task_line, shift.open)]
        self._folder.replace(TASKS, lines)


def _task_line(task: Task) -> str:
    """Text that a user chose follows a slash, so that a spreadsheet leaves it as it is."""
    times = task_json(task)
    via = " ".join(map(stop_name, task.via))
    cells = [f"/{task.name}", task.state, task.robot and f"/{task.robot}", task.posted]
    cells += [
        times["started"],
        times["ended"],
        task.urgency,
        f"/{via}",
        task.why and f"/{task.why}",
    ]
    line = io.StringIO()
    # Text is quoted, or a semicolon in it would start a new cell where that is the delimiter.
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerow(cells)
    return line.getvalue()


class SavedShift(NamedTuple):
    """The lists and `times` have an entry for each task."""

    names: list[str]
    states: list[str]
    robots: list[str]
    times: Matrix  # Posted, started and ended. NaN if it has not.
    batteries: dict[str, tuple[Vector, Vector]]  # Each robot's times and charges.


def read_shift(folder: Path) -> SavedShift | None:
    if not (folder / TASKS).is_file():
        return None
    table, columns = table_with(folder / TASKS, _TASK_COLUMNS[:6])
    names, states, robots = (
        [row.cell(column).removeprefix("/") for row in table.rows] for column in columns[:3]
    )
    times = table.numbers(columns[3:], blank=math.nan)
    batteries = {}
    if (folder / BATTERIES).is_file():
        table, (seconds, agent, charge) = table_with(folder / BATTERIES, _BATTERY_COLUMNS)
        values = table.numbers([seconds, charge], blank=math.nan)
        agents = np.array([row.cell(agent).removeprefix("/") for row in table.rows])
        for name in dict.fromkeys(agents.tolist()):
            own = values[agents == name]
            own = own[np.argsort(own[:, 0], kind="stable")]
            batteries[name] = own[:, 0], own[:, 1]
    return SavedShift(names, states, robots, times, batteries)
