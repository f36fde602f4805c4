"""CSV files, as spreadsheets save them and people type them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.errors import InputError, quote
from moma_ros.problem.arrays import Matrix
from moma_ros.scenario.text import parse_number, read_text

_DELIMITERS = ",;\t| "
_PREAMBLE_LINES = 20
_COMMENT = re.compile(r"```|#(?!N/A$|[A-Z/0]+[!?]$|#+$)")  # Not a spreadsheet's #DIV/0!
_SUM = re.compile("(grand )?(totals?|sum):?", re.IGNORECASE)
_DECIMAL = re.compile(r"[^,.]*\d([,.])\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[^\d]?[1-9]\d{0,2}[,.]\d{3}")
# Thousands that cannot be read otherwise: 1 234, 1'234.5, 1,234.5 and 1.234,5.
_GROUPED = re.compile(
    r"[-+\u2212]?[1-9]\d{0,2}([\s'\u2019]|,(?=.*\.)|\.(?=.*,))\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows from the first that `is_start` accepts, under whichever delimiter gives one.

    What comes before, such as a title, is skipped, as are empty rows and # comments.
    """

    def __init__(self, path: Path, is_start: Callable[[list[str]], bool], cure: str):
        self.path, text = path, read_text(path)
        self.ends_in_newline = text.endswith("\n")
        for delimiter in _DELIMITERS:
            rows = self._split(text, delimiter)
            self.preamble: list[Row] = []
            for first in islice(rows, _PREAMBLE_LINES):
                if is_start(first.cells):
                    self.first = first
                    header = None if any(map(is_number, first.cells)) else first.cells
                    rest = (row for row in rows if not _COMMENT.match(row.cells[0]))
                    self.rows = [row for row in rest if row.cells != header]
                    return
                self.preamble.append(first)
        raise InputError(f"{path}: {cure}")

    def _split(self, text: str, delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                cells = [_ungrouped(cell.strip().strip("'")) for cell in row]
                if any(cells):
                    yield Row(reader.line_num, cells)
        except csv.Error as error:
            if delimiter == "," and "limit" not in str(error):
                raise InputError(f"{self.path}: not CSV ({error}); save it as CSV") from error

    def refuse_twins(self, columns: Sequence[int]) -> None:
        header, counts = self.first.cells, Counter(self.first.cells)
        for name in (header[column] for column in columns if counts[header[column]] > 1):
            raise InputError(
                f"{self.path}:{self.first.line}: two columns are headed {quote(name)}; remove one"
            )

    def drop_units(self, name_column: int) -> None:
        """Leaves out a row below the header that has neither a name nor a number."""
        for row in self.rows[:1]:
            if not any(row.cells[name_column:][:1]) and not any(map(is_number, row.cells)):
                del self.rows[0]

    def drop_sums(self, columns: Sequence[int]) -> None:
        """Leaves out a last row that is called Total and is one, as spreadsheets add."""
        if len(self.rows) > 1 and any(map(_SUM.fullmatch, self.rows[-1].cells)):
            values = self.numbers(columns, blank=math.nan)
            if not (
                abs(values[:-1].sum(axis=0) - values[-1]) > 1e-3 * abs(values).sum(axis=0)
            ).any():
                self.rows.pop()

    def numbers(self, columns: Sequence[int], blank: float | None = None) -> Matrix:
        """A row for each row. An empty cell is an error, unless `blank` stands for it."""
        width = len(self.first.cells)
        for row in self.rows:
            if any(row.cells[width:]):
                raise InputError(
                    f"{self.path}:{row.line}: {len(row.cells)} cells, but line {self.first.line} "
                    f"has {width}; write decimals with a point, and remove what is extra"
                )
            row.cells.extend([""] * (width - len(row.cells)))
        commas = "," in self._decimal_marks(columns) or self._marks == {","}
        values = [[self._number(row, c, commas, blank) for c in columns] for row in self.rows]
        return np.array(values, float).reshape(len(self.rows), len(columns))

    @cached_property
    def _marks(self) -> set[str]:
        return self._decimal_marks(range(len(self.first.cells)))

    def _decimal_marks(self, columns: Sequence[int]) -> set[str]:
        """Those that cannot be marks of thousands. One settles what 1,234 and 1.234 mean."""
        cells = {row.cells[column] for row in self.rows for column in columns}
        decimals = (_DECIMAL.fullmatch(c) for c in cells if not _MAYBE_THOUSANDS.fullmatch(c))
        return {decimal[1] for decimal in decimals if decimal}

    def _number(self, row: Row, column: int, commas: bool, blank: float | None) -> float:
        text = row.cells[column]
        if blank is not None and text.lower() in ("", "nan", "na", "n/a", "#n/a", "null"):
            return blank
        try:
            if not text:
                raise InputError("the cell is empty; fill it in, or remove the row")
            if commas and _MAYBE_THOUSANDS.fullmatch(text) and "." in text:
                raise InputError(f"{quote(text)} stands among decimal commas; use one style")
            digits = text.removesuffix("%").rstrip()
            value = parse_number(digits.replace(",", ".") if commas and is_number(text) else digits)
            if math.isinf(value):
                if blank is None:
                    raise InputError(f"{quote(text)} is not finite; give a number")
                return blank
        except InputError as error:
            raise InputError(f"{self.path}:{row.line}: column {column + 1}: {error}") from error
        return value / 100 if text.endswith("%") else value


def is_number(text: str) -> bool:
    try:
        return math.isfinite(parse_number(text.removesuffix("%").replace(",", ".")))
    except InputError:
        return False


def _ungrouped(text: str) -> str:
    match = _GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match else text


def column_finder(header: Sequence[str]) -> Callable[..., int | None]:
    """A function that gives the column of the first of its names that the header has."""
    exact = {cell: column for column, cell in enumerate(header)}
    loose = {_loosely(cell): column for column, cell in enumerate(header)}

    def find(*names: str) -> int | None:
        columns = (exact.get(name, loose.get(_loosely(name))) for name in names)
        return next((column for column in columns if column is not None), None)

    return find


def _loosely(text: str) -> str:
    """The same for Agent1_W1, agent1 w1 and agent1.w1."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")
