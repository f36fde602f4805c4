"""Rows and columns, such as Total or Mean, that only sum up the rest of a table."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import quote
from moma_ros.scenario.cells import is_label, loosely, split_unit
from moma_ros.scenario.table import Row, Table

_TOTAL = "total"
_COMMON = (_TOTAL, "mean")
_WORDS = {
    _TOTAL: "(grand_|sub_?)?totals?|sums?|summe|gesamt|somme|suma|totale|σ|合計|合计|итого",  # noqa: RUF001
    "mean": "mean|average|avg",
    "median": "median",
    "minimum": "min|minimum",
    "maximum": "max|maximum",
    "deviation": "std|sd|st_?dev|std_dev|standard_deviation",
    "count": "count",
}
_ANY_WORD = re.compile(
    "(?<![^_])(?:{})(?![^_])".format("|".join(f"(?P<{k}>{v})" for k, v in _WORDS.items()))
)
_STATISTICS: dict[str, Sequence[Callable[..., Any]]] = {
    _TOTAL: [np.sum, np.mean],  # A row of totals often has the mean of a column of prices.
    "mean": [np.mean],
    "median": [np.median],
    "minimum": [np.min],
    "maximum": [np.max],
    "deviation": [np.std, lambda parts, axis: np.std(parts, axis, ddof=1)],
    "count": [lambda parts, axis: np.full(parts.shape[1], len(parts))],
}
_RELATIVE_ERROR = 1e-3
_MOST_DECIMALS = 6
_RENAME = "rename it if it is data, or else delete it"


def drop_summary_rows(table: Table, columns: Sequence[int], names: int | None = None) -> None:
    """Judges by the labels, and by the numbers in `columns`. `names` is the column of names."""
    rows = table.rows
    others = sorted(set(range(len(table.first.cells))) - set(columns), key=lambda c: c != names)
    labels = [[cell for c in others if is_label(cell := row.cell(c))] for row in rows]
    words = [next(filter(_kind, cells), "") for cells in labels]
    kinds = [_kind(word) for word in words]
    if len(rows) < 2:
        return
    values = table.numbers(columns, blank=math.nan)
    agreeing = set(_agreeing(values, kinds, fewest=1))
    dropped = _dropped(agreeing, kinds)
    for place, (row, word, kind) in enumerate(zip(rows, words, kinds, strict=True)):
        if place in dropped:
            is_certain = kind in _COMMON and _is_only_the_word(word) and bool(columns)
            table.leave_out_row(row, f"the {kind} of other rows", "" if is_certain else _RENAME)
        elif place in agreeing and columns:
            table.report.warn(row.line, _kept("row", word, agrees=True))
        elif word and word == labels[place][0] and not all(kinds):
            # Higher up it may be a value of its own, as in a list of limits.
            if kind == _TOTAL and _is_only_the_word(word) and row is rows[-1]:
                reason = f"the row {quote(word)} is not the total of the other rows"
                raise table.error(row, row.cells.index(word), f"{reason}; {_RENAME}")
            if kind in _COMMON or place - 1 in dropped:
                table.report.warn(row.line, _kept("row", word, agrees=False))
    lacks_label = bool(labels[0]) and not labels[-1]
    # A label makes it likelier that the sum is chance, as it is in 1, 2, 3.
    if not any(kinds) and _ends_in_sum(values, fewest=2 if lacks_label else 3):
        table.report.warn(
            rows[-1].line,
            "this row is the sum of those above, and is read as data; if it is a total, delete it "
            "or label it Total",
        )
    table.rows = [row for place, row in enumerate(rows) if place not in dropped]


def without_summary_columns(table: Table, heading: Row, columns: Sequence[int]) -> list[int]:
    kinds = [_kind(heading.cell(column)) for column in columns]
    if not any(kinds) or kinds.count("") < 2:
        return list(columns)
    agreeing = set(_agreeing(table.numbers(columns, blank=math.nan).T, kinds, fewest=2))
    dropped = _dropped(agreeing, kinds)
    for place, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        text = heading.cell(column)
        if place in dropped:
            table.leave_out_column(column, text, f"the {kind} of other columns", _RENAME)
        elif place in agreeing or (kind in _COMMON and _is_only_the_word(text)):
            table.report.warn(heading.line, _kept("column", text, place in agreeing))
    return [column for place, column in enumerate(columns) if place not in dropped]


def _dropped(agreeing: set[int], kinds: Sequence[str]) -> set[int]:
    """Max alone may be a robot's name, and its numbers the largest by chance."""
    return agreeing if any(kinds[place] in _COMMON for place in agreeing) else set()


def _kept(part: str, label: str, agrees: bool) -> str:
    verb = "may be" if agrees else "is not"
    return (
        f"the {part} {quote(label)} {verb} the {_kind(label)} of the other {part}s, and is read as "
        f"data; {_RENAME}"
    )


@lru_cache(maxsize=1024)
def _kind(label: str) -> str:
    """The statistic that a word of the label names, if one does."""
    word = _ANY_WORD.search(loosely(label))
    return (word.lastgroup or "") if word else ""


def _is_only_the_word(label: str) -> bool:
    """As in Total or Total (kg), but not in total_power."""
    return bool(_ANY_WORD.fullmatch(loosely(split_unit(label)[0])))


def _agreeing(values: Matrix, kinds: Sequence[str], fewest: int) -> Iterator[int]:
    """The rows that are what their kind says, of all plain rows or of a group next to them.

    A total needs `fewest` rows to add up, and any other statistic needs two.
    """
    marked = [place for place, kind in enumerate(kinds) if kind]
    plain = np.delete(values, marked, axis=0)
    groups = [values[start + 1 : end] for start, end in pairwise([-1, *marked, len(values)])]
    of_all = {kind: _estimates(plain, kind, fewest) for kind in set(kinds) - {""}}
    for number, place in enumerate(marked):
        kind = kinds[place]
        near = groups[number : number + 2]
        if place == len(values) - 1 and kind == _TOTAL:
            near.append(values[:-1])  # A row above may be data, though it is called Max.
        candidates = [_estimates(group, kind, fewest) for group in near]
        if any(_agrees(values[place], each) for each in (of_all[kind], *candidates) if each):
            yield place


def _estimates(parts: Matrix, kind: str, fewest: int) -> list[tuple[Vector, Vector]]:
    """Each with how far the rounding of the parts may have moved it."""
    if len(parts) < (fewest if kind == _TOTAL else 2):
        return []
    errors = _rounding(parts) + _RELATIVE_ERROR * 2 * abs(parts)
    return [
        (statistic(parts, axis=0), errors.sum(axis=0) if statistic is np.sum else errors.mean(0))
        for statistic in _STATISTICS[kind]
    ]


def _agrees(row: Vector, estimates: Sequence[tuple[Vector, Vector]]) -> bool:
    """An empty cell agrees with anything."""
    own_error = _rounding(row[np.newaxis])
    differs = [abs(row - value) > error + own_error for value, error in estimates]
    return not np.all(differs, axis=0).any()


def _rounding(values: Matrix) -> Vector:
    """For each column, half a unit of the last decimal that it shows."""
    errors = np.zeros(values.shape[1])
    for decimals in range(_MOST_DECIMALS, -1, -1):
        errors[(values.round(decimals) == values).all(axis=0)] = 0.5 * 10.0**-decimals
    return errors


def _ends_in_sum(values: Matrix, fewest: int) -> bool:
    above = values[:-1]
    last = values[-1]
    if np.count_nonzero(above.any(axis=1)) < fewest or not last.any():
        return False
    return bool(np.allclose(above.sum(axis=0), last, rtol=1e-9, atol=0))
