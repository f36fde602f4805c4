"""A CSV file of priorities, a row for each point."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moma_ros.errors import InputError, listing
from moma_ros.pareto.front import MOST_POINTS
from moma_ros.problem.team import normalised_priorities
from moma_ros.scenario.shipped import config_folder
from moma_ros.scenario.table import Table, column_finder, is_number


def read_priorities(source: str | Path, names: Sequence[str]) -> list[np.ndarray]:
    """Each item is one vector for the whole team, or one for each agent."""
    size = len(names)
    advice = (
        f"head the columns {listing(names)}, or give each agent its own priorities under "
        f"{names[0]}.{names[0]}, {names[0]}.{names[-1]} and so on"
    )
    cure = f"no column for each agent; {advice}"
    table = Table(_locate(source), lambda row: bool(_columns(row, names) or _bare(row, size)), cure)
    if columns := _columns(table.first.cells, names):
        table.refuse_twins(columns)
    elif odd := [row.line for row in table.preamble if any(row.cells[1:])]:
        # It may be a misspelt header, with the agents in another order.
        raise InputError(f"{table.path}:{odd[0]}: neither priorities nor a header; {advice}")
    else:
        columns = _bare(table.first.cells, size)
        table.rows.insert(0, table.first)
    if not 0 < len(table.rows) <= MOST_POINTS:
        raise InputError(f"{table.path}: {len(table.rows)} rows; give 1 to {MOST_POINTS}")
    cases = []
    for row, values in zip(table.rows, table.numbers(columns), strict=True):
        try:
            vectors = [normalised_priorities(part, names) for part in values.reshape(-1, size)]
        except InputError as error:
            raise InputError(f"{table.path}:{row.line}: {error}") from error
        cases.append(np.array(vectors) if len(vectors) > 1 else vectors[0])
    return cases


def _locate(source: str | Path) -> Path:
    shipped = {path.stem: path for path in config_folder().glob("*.csv")}
    path = os.path.expanduser(source)  # noqa: PTH111
    if os.path.exists(path):  # noqa: PTH110
        return Path(path)
    return shipped.get(path.removesuffix(".csv"), Path(path))


def _columns(header: list[str], names: Sequence[str]) -> list[int]:
    """Of each agent's own priorities or else of the team's. Empty unless all are there."""
    find, agents = column_finder(header), list(enumerate(names, 1))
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
