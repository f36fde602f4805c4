"""A vector or a matrix from a CSV file."""

import re
from pathlib import Path
from typing import Any

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.scenario.table import Row, Table, is_number

# With a delimiter in it, the row was split by another.
_WORDS = re.compile(r"(?!(nan|na|n/a|null|inf|infinity)$)[^\W\d][^;|\t]*", re.IGNORECASE)
_ENDS_IN_A_NUMBER = re.compile(r".*\s[-+]?[\d.,]+")


def read_numbers(path: Path) -> list[Any]:
    """Rows, or a list if there is one row or column. Headings and labels are left out."""
    table = Table(path, _is_data, "no row of numbers; save the values as CSV")
    first, heading = table.first, table.preamble[-1].cells if table.preamble else []
    if table.rows and _numbers_its_columns(first, table.rows[0]):
        heading = first.cells
    else:
        table.rows.insert(0, first)
    # To skip a row with a slip in it as a heading would lose data. Reading it names the slip.
    for place, row in reversed(list(enumerate(table.preamble))):
        if len(row.cells) >= len(first.cells) and _is_spoilt_data(row.cells, place > 0):
            table.rows.insert(0, row)

    columns = [
        column
        for column in range(len(first.cells))
        if any(c and not _WORDS.fullmatch(c) for row in table.rows for c in row.cells[column:][:1])
    ]
    if len(columns) > 1 and len(heading) > columns[-1] and not heading[columns[0]]:
        columns = columns[1:] if heading[columns[1]] else columns  # An index, with no heading.
    axes = ["".join(heading[column:][:1]).lower() for column in columns]
    if sorted(axes) in (["x", "y"], ["x", "y", "z"]):
        columns = [column for _, column in sorted(zip(axes, columns, strict=True))]
    if len(columns) * len(table.rows) > limits.PARAMETERS:
        raise InputError(f"{path}: over the limit of {limits.PARAMETERS:,} numbers; use fewer")
    table.drop_sums(columns)
    numbers = table.numbers(columns)
    return (numbers.ravel() if 1 in numbers.shape else numbers).tolist()


def _is_data(cells: list[str]) -> bool:
    rest = [cell for cell in cells if cell and not _WORDS.fullmatch(cell)]
    return bool(rest) and all(map(is_number, rest))


def _is_spoilt_data(cells: list[str], is_below_another: bool) -> bool:
    if len(cells) > 1:
        return any(map(is_number, cells))
    cell = cells[0]
    is_missing = cell.isascii() and cell.lower().strip("#-") in ("nan", "na", "n/a", "null", "inf")
    is_slip = cell[0].isdigit() or cell.endswith(("!", "?")) or _ENDS_IN_A_NUMBER.fullmatch(cell)
    return is_missing or bool(is_below_another and is_slip)


def _numbers_its_columns(row: Row, below: Row) -> bool:
    """As pandas does: an empty corner above the index, and then 0, 1, 2."""
    return bool(below.cells[0]) and row.cells == ["", *map(str, range(len(row.cells) - 1))]
