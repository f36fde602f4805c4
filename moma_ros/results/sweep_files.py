"""sweep.csv, with a row for each run, and curves.csv, from which the figure is drawn."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.analysis.sweep import CURVE_KEYS, FIGURES, Run, Sweep
from moma_ros.errors import InputError
from moma_ros.results.folder import SUMMARY, Folder, csv_line
from moma_ros.scenario import Scenario
from moma_ros.scenario.cells import is_number
from moma_ros.scenario.table import table_with

SWEEP, CURVES = "sweep.csv", "curves.csv"
_FORMULA_SIGNS = ("=", "+", "-", "@")


class SweepRecorder:
    """Each run is on disk as soon as it has ended. At the end they are put in order."""

    def __init__(self, path: Path, scenario: Scenario, keys: Sequence[str]):
        self._folder = Folder(path, scenario, "sweep")
        self._headers = {
            SWEEP: _line(["run", *keys, "seed", "status", *FIGURES, "message"]),
            CURVES: csv_line(["run", *CURVE_KEYS]),
        }
        self._count = 0
        self._rewrite(())

    def add(self, run: Run) -> None:
        self._count += 1
        self._folder.append(CURVES, _curve_lines(self._count, run))
        self._folder.append(SWEEP, _run_line(self._count, run))

    def finish(self, sweep: Sweep) -> None:
        self._rewrite(sweep.finished)
        self._folder.summarise("interrupted" if sweep.interrupted else "finished", sweep.to_json())

    def _rewrite(self, runs: Sequence[Run]) -> None:
        for file, lines_of in ((SWEEP, _run_line), (CURVES, _curve_lines)):
            lines = (lines_of(number, run) for number, run in enumerate(runs, 1))
            self._folder.replace(file, [self._headers[file], *lines])


def _run_line(number: int, run: Run) -> str:
    figures = [run.figures.get(key, math.nan) for key in FIGURES]
    return _line([number, *run.labels, run.seed, run.status, *figures, run.message])


def _curve_lines(number: int, run: Run) -> str:
    rows = zip(*(column.tolist() for column in run.curve.values()), strict=True)
    return "".join(csv_line([number, *row]) for row in rows)


def _line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    writer = csv.writer(line, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_cell, cells))
    return line.getvalue()


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula follows a slash."""
    if isinstance(value, str):
        is_formula = value.lstrip().startswith(_FORMULA_SIGNS) and not is_number(value)
        return f"/{value}" if is_formula else value
    return "" if value != value else value


def read_sweep(folder: Path, name: str, summary: Mapping[str, Any]) -> Sweep:
    """`summary` is the sweep's JSON."""
    if not summary:
        raise InputError(f"{folder}: this sweep has not ended; {SWEEP} has its runs so far")
    table, columns = table_with(folder / CURVES, ("run", *CURVE_KEYS))
    numbers = table.numbers(columns, blank=math.nan)
    numbers = numbers[np.lexsort((numbers[:, 1], numbers[:, 0]))]
    try:
        runs = []
        for number, saved in enumerate(summary["runs"], 1):
            rows = numbers[numbers[:, 0] == number, 1:]
            curve = dict(zip(CURVE_KEYS, rows.T, strict=True)) if len(rows) else {}
            labels = tuple(map(str, saved["values"].values()))
            runs.append(Run(labels, saved["seed"], saved["status"], curve=curve))
        keys = tuple(summary["keys"])
        return Sweep(name, keys, summary["target"], tuple(runs), summary["interrupted"])
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / SUMMARY}: it is damaged; restore it, or run again") from error
