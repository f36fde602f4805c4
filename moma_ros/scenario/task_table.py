"""Tasks from a CSV file, and stops as a person types them."""

import math
import re
from pathlib import Path
from typing import Any

from moma_ros.errors import InputError, counted, quote
from moma_ros.scenario.cells import is_units, loosely, split_unit
from moma_ros.scenario.document import Block, Items
from moma_ros.scenario.named_columns import leave_out_unused
from moma_ros.scenario.summaries import drop_summary_rows
from moma_ros.scenario.table import Table, column_finder
from moma_ros.scenario.table_report import TableReport
from moma_ros.scenario.tasks import TASK_KEYS

_HEADINGS = {"name": ("name", "task"), "via": ("via", "stops")}
_NUMBERS = ("work", "urgency", "at")
_SECONDS = {"": 1, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"[(\[]\s*({_NUMBER})\s*[,; ]\s*({_NUMBER})\s*[)\]]")
_BARE_POINT = re.compile(rf"({_NUMBER})\s*[,; ]\s*({_NUMBER})")
_BETWEEN = re.compile(r"[\s,;|>\[\]\"'\u2192]+|->")
_NO_NEEDS = ("-", "none", "n/a")


def stops_in(text: str) -> list[Any]:
    """Names, and points such as [4, 7], with spaces, commas, semicolons or arrows between them."""
    text = text.replace("\u2212", "-").strip()
    if point := _BARE_POINT.fullmatch(text):
        return [list(point.groups())]
    stops: list[Any] = []
    parts = _POINT.split(text)
    for first in range(0, len(parts), 3):
        names = words_in(parts[first])
        if not all(name[0].isidentifier() for name in names):
            raise InputError(
                f"{quote(text)} is not a list of stops; write names, and points with a decimal "
                "point and in brackets, as in stores [4.5, 7]"
            )
        stops += names
        stops += [parts[first + 1 : first + 3]] if first + 1 < len(parts) else []
    return stops


def words_in(text: str) -> list[str]:
    return [word for word in _BETWEEN.split(text) if word]


def read_task_table(path: Path) -> tuple[Items, TableReport]:
    """As the list that the `tasks` block would have, with the lines of this file."""
    hint = "it needs columns headed `name` and `via`; the others are work, urgency, needs and at"
    table = Table(path, lambda row: _columns(row).keys() >= _HEADINGS.keys(), hint)
    columns = _columns(table.first.cells)
    used = sorted(columns.values())
    numeric = [key for key in _NUMBERS if key in columns]
    places = [columns[key] for key in numeric]
    table.refuse_twins(used)
    table.leave_out_titles(table.preamble)
    table.sort_comments(may_be_numbered=0 not in places)
    units = {key: split_unit(table.first.cell(columns[key]))[1] for key in numeric}
    for row in table.rows[:1]:
        if not row.cell(columns["via"]) and is_units([row.cell(c) for c in places], []):
            table.leave_out_row(table.rows.pop(0), "a row of units")
            units = {key: row.cell(columns[key]).strip("()[]") for key in numeric}
    if any(not row.cell(columns["via"]) for row in table.rows):  # A task may be called Total.
        drop_summary_rows(table, places, columns["name"])
    scales = [_scale(table, key, units[key]) for key in numeric]
    numbers = table.numbers(places, blank=math.nan, infinite=True) * scales

    tasks = Items()
    for row, values in zip(table.rows, numbers.tolist(), strict=True):
        task = Block()
        try:
            task.update(name=row.cell(columns["name"]), via=stops_in(row.cell(columns["via"])))
        except InputError as error:
            raise table.error(row, columns["via"], str(error)) from error
        task.update({k: v for k, v in zip(numeric, values, strict=True) if not math.isnan(v)})
        if "needs" in columns and row.cell(columns["needs"]).lower() not in ("", *_NO_NEEDS):
            task["needs"] = words_in(row.cell(columns["needs"]))
        tasks.append(task)
        tasks.lines.append(row.line)

    unused = sorted(set(range(len(table.first.cells))) - set(used))
    leave_out_unused(table, unused, TASK_KEYS, "delete it")
    headings = [table.first.cell(column) for column in used]
    table.report.finish(counted(len(tasks), "task"), len(tasks), len(used), headings)
    return tasks, table.report


def _columns(header: list[str]) -> dict[str, int]:
    find = column_finder(header, with_units=True)
    found = {key: find(*_HEADINGS.get(key, (key,))) for key in TASK_KEYS}
    return {key: column for key, column in found.items() if column is not None}


def _scale(table: Table, key: str, unit: str) -> float:
    """From the column's unit to seconds."""
    word = loosely(unit)
    word = word if word == "s" else word.removesuffix("s")
    if key == "urgency":
        return 1.0
    if word not in _SECONDS:
        raise InputError(
            f"{table.path}:{table.first.line}: {key} is in {quote(unit)}; give it in s, min or h"
        )
    return _SECONDS[word]
