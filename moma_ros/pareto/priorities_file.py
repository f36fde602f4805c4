"""A CSV file of priorities, a row for each point."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moma_ros.errors import InputError, counted, listing
from moma_ros.pareto.front import MOST_POINTS
from moma_ros.scenario.cells import is_count, is_number, loosely, whole_numbers
from moma_ros.scenario.named_columns import leave_out_unused
from moma_ros.scenario.shipped import config_folder
from moma_ros.scenario.summaries import drop_summary_rows
from moma_ros.scenario.table import Table, column_finder
from moma_ros.scenario.table_report import TableReport
from moma_ros.team.problem import normalised_priorities

# The other columns of a saved front.csv, and of the paper's table.
_RESULTS = re.compile(
    r"point|gap|disagreement|(decision|objective|optimum)(_\w+)?|wbar\d+|[xf]_(star|hat)"
)


def read_priorities(
    source: str | Path, names: Sequence[str], reports: list[TableReport] | None = None
) -> list[np.ndarray]:
    """Each item is one vector for the whole team, or one for each agent.

    Adds how the file was read to `reports`.
    """
    size = len(names)
    advice = (
        f"head the columns {listing(names)}, or give each agent its own priorities under "
        f"{names[0]}.{names[0]}, {names[0]}.{names[-1]} and so on"
    )
    hint = f"no column for each agent; {advice}"
    table = Table(_locate(source), lambda row: bool(_columns(row, names) or _bare(row, size)), hint)
    if columns := _columns(table.first.cells, names):
        table.refuse_twins(columns)
        if table.rows and table.leave_out_units(table.rows[0], columns):
            del table.rows[0]
        headings = [table.first.cell(column) for column in columns]
    elif odd := [row.line for row in table.preamble if any(row.cells[1:])]:
        # It may be a misspelt header, with the agents in another order.
        raise InputError(f"{table.path}:{odd[0]}: neither priorities nor a header; {advice}")
    else:
        columns = _bare(table.first.cells, size)
        headings = []
        table.rows.insert(0, table.first)
        _warn_of_numbered_header(table, columns, advice)
    table.leave_out_titles(table.preamble)
    table.sort_comments(may_be_numbered=0 not in columns)
    drop_summary_rows(table, columns)
    if not 0 < len(table.rows) <= MOST_POINTS:
        raise InputError(f"{table.path}: {len(table.rows)} rows; give 1 to {MOST_POINTS}")
    cases = []
    for row, values in zip(table.rows, table.numbers(columns), strict=True):
        try:
            vectors = [normalised_priorities(part, names) for part in values.reshape(-1, size)]
        except InputError as error:
            raise InputError(f"{table.path}:{row.line}: {error}") from error
        cases.append(np.array(vectors) if len(vectors) > 1 else vectors[0])
    _leave_out_others(table, columns, names)
    table.report.finish(counted(len(cases), "point"), len(cases), len(columns), headings)
    if reports is not None:
        reports.append(table.report)
    return cases


def _warn_of_numbered_header(table: Table, columns: Sequence[int], advice: str) -> None:
    if len(table.rows) > 1 and is_count(whole_numbers([table.first.cell(c) for c in columns])):
        table.report.warn(table.first.line, f"this row is read as priorities; to be sure, {advice}")


def _leave_out_others(table: Table, columns: Sequence[int], names: Sequence[str]) -> None:
    unused = []
    for column in sorted(set(range(len(table.first.cells))) - set(columns)):
        heading = table.first.cell(column)
        if _RESULTS.fullmatch(loosely(heading)):
            table.leave_out_column(column, heading, "a column of results")
        else:
            unused.append(column)
    leave_out_unused(table, unused, names, "delete it, or add that agent to the scenario")


def _locate(source: str | Path) -> Path:
    shipped = {path.stem: path for path in config_folder().glob("*.csv")}
    path = os.path.expanduser(source)  # noqa: PTH111
    if os.path.exists(path):  # noqa: PTH110
        return Path(path)
    return shipped.get(path.removesuffix(".csv"), Path(path))


def _columns(header: list[str], names: Sequence[str]) -> list[int]:
    """Of each agent's own priorities or else of the team's. Empty unless all are there."""
    find = column_finder(header, with_units=True)
    agents = list(enumerate(names, 1))
    shared = [find(name, f"priority.{name}", f"w{j}", f"wbar{j}") for j, name in agents]
    own = []
    if len(header) > len(names):
        pairs = ((i, a, j, b) for i, a in agents for j, b in agents)
        own = [find(f"{a}.{b}", f"agent{i}_w{j}") for i, a, j, b in pairs]
    columns = own if set(own) - {None, *shared} else shared
    found = [column for column in columns if column is not None]
    return found if len(set(found)) == len(columns) else []


def _bare(cells: list[str], size: int) -> list[int]:
    """The columns of a file with no header."""
    columns = [column for column, cell in enumerate(cells) if cell]
    numeric = len(columns) in (size, size**2) and all(is_number(cells[c]) for c in columns)
    return columns if numeric else []
