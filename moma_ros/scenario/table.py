"""CSV files, as spreadsheets save them and people type them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.errors import InputError, listing, quote
from moma_ros.scenario.cells import (
    ROW_NUMBER,
    is_infinity,
    is_number,
    is_units,
    loosely,
    split_unit,
)
from moma_ros.scenario.table_report import LeftOut, TableReport
from moma_ros.scenario.text import parse_number, read_text

DELIMITERS = ",;\t| "
_PREAMBLE_LINES = 20
_COMMENT = re.compile(r"```|#(?!N/A$|[A-Z/0]+[!?]$|#+$)")  # Not a spreadsheet's #DIV/0!
_DECIMAL = re.compile(r"[^,.]*\d([,.])\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[^\d]?[1-9]\d{0,2}[,.]\d{3}")
# Thousands that cannot be read otherwise: 1 234, 1'234.5, 1,234.5 and 1.234,5.
_GROUPED = re.compile(
    r"[-+\u2212]?[1-9]\d{0,2}([\s'\u2019]|,(?=.*\.)|\.(?=.*,))\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
)


class NoStartError(InputError):
    """No row is what the table must start with."""


class _TooLongError(InputError):
    """A cell is longer than the csv module allows."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return max((column for column, cell in enumerate(self.cells, 1) if cell), default=0)


class Table:
    """The rows from the first that `is_start` accepts, under whichever delimiter gives one.

    The rows above it are the `preamble`. Below it, `comments` and repeated headings are kept apart
    from the `rows`. Whoever reads a table notes in its `report` all that it leaves out.
    """

    def __init__(
        self,
        path: Path,
        is_start: Callable[[list[str]], bool],
        hint: str,
        delimiters: str = DELIMITERS,
    ):
        self.path = path
        self.report = TableReport(path)
        self._text = read_text(path)
        self.ends_in_newline = self._text.endswith("\n")
        for self.delimiter in delimiters:
            rows = self._split()
            self.preamble: list[Row] = []
            if first := self._start(rows, is_start):
                self.first = first
                self._sort(rows)
                return
        raise NoStartError(f"{path}: {hint}")

    def _start(self, rows: Iterator[Row], is_start: Callable[[list[str]], bool]) -> Row | None:
        room = _PREAMBLE_LINES
        try:
            for row in rows:
                if is_start(row.cells):
                    return row
                self.preamble.append(row)
                room -= not row.is_comment
                if not room:
                    break
        except _TooLongError:
            pass  # Another delimiter may cut the line into shorter cells.
        return None

    def _split(self) -> Iterator[Row]:
        lines = io.StringIO(self._text)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        self._of_many_lines: list[Row] = []
        try:
            for row in reader:
                if reader.line_num > line:
                    self._of_many_lines.append(Row(line, row))
                cells = [_ungrouped(cell.strip().strip("'")) for cell in row]
                if any(cells):
                    yield Row(line, cells, bool(_COMMENT.match(cells[0])))
                line = reader.line_num + 1
        except csv.Error as error:
            kind = _TooLongError if "limit" in str(error) else InputError
            raise kind(f"{self.path}:{line}: not CSV ({error}); save it as CSV") from error

    def _sort(self, rest: Iterator[Row]) -> None:
        header = None if any(map(is_number, self.first.cells)) else self.first.cells
        self.rows: list[Row] = []
        self.comments: list[Row] = []
        for row in rest:
            if row.is_comment:
                self.comments.append(row)
            elif row.cells == header:
                self.leave_out_row(row, "the headings again")
            else:
                self.rows.append(row)
        for row in self._of_many_lines:
            self._refuse_open_quote(row)

    def _refuse_open_quote(self, row: Row) -> None:
        """It makes one cell of the rows below it."""
        for column, cell in enumerate(row.cells):
            for cells in (line.split(self.delimiter) for line in cell.split("\n")[1:]):
                if len(cells) >= len(row.cells) and any(map(is_number, cells)):
                    raise self.error(
                        row, column, "a quotation mark is not closed in its row; close or remove it"
                    )

    @cached_property
    def lines(self) -> list[str]:
        return self._text.split("\n")

    def text_of(self, row: Row) -> str:
        return self.lines[row.line - 1].strip()

    def error(self, row: Row, column: int, text: str) -> InputError:
        return InputError(f"{self.path}:{row.line}: column {column + 1}: {text}")

    def leave_out_row(self, row: Row, reason: str, hint: str = "") -> None:
        """Give a `hint` if the row could have been data. That makes it a warning."""
        self.report.leave_out(LeftOut(row.line, None, self.text_of(row), reason), hint)

    def leave_out_column(self, column: int, heading: str, reason: str, hint: str = "") -> None:
        self.report.leave_out(LeftOut(None, column + 1, heading, reason), hint)

    def leave_out_titles(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if row.is_comment:
                self._leave_out_comment(row)
            elif any(map(is_number, row.cells)):
                self.leave_out_row(row, "a row above the table", "move it down if it is data")
            else:
                self.leave_out_row(row, "a title")

    def sort_comments(self, may_be_numbered: bool) -> None:
        """A row that starts as #1 does is data, if the first column may hold such labels."""
        numbered = []
        for row in self.comments:
            if may_be_numbered and ROW_NUMBER.fullmatch(row.cell(0)) and self._has_shape(row):
                numbered.append(row)
            else:
                self._leave_out_comment(row)
        if numbered and any(is_number(row.cell(0)) for row in self.rows):
            self.report.warn(
                numbered[0].line,
                f"{quote(numbered[0].cell(0))} is read as a row's number, though other rows have "
                "no #; number all rows alike, and start a comment with # and a space",
            )
        self.rows = sorted([*self.rows, *numbered]) if numbered else self.rows

    def _has_shape(self, row: Row) -> bool:
        """Whether it could be a row of this table, with some cells left empty."""
        if len(row.cells) >= self.first.width > 1:
            return True
        return any(map(is_number, row.cells[1:]))

    def _leave_out_comment(self, row: Row) -> None:
        cells = [cell for cell in (row.cell(0).lstrip("# "), *row.cells[1:]) if cell]
        could_be_data = any(map(is_number, cells))
        if self.delimiter == " ":
            # Any sentence has many cells here, so their count must fit too. The # may be a label.
            could_be_data &= self.first.width - len(cells) in (0, 1)
        elif self.first.width == 1 and row.line > self.first.line:
            could_be_data |= bool(re.fullmatch(r"#\w+", row.cell(0)))  # A list of names.
        hint = "remove the # if it is data, or else delete the line"
        self.leave_out_row(row, "a comment", hint if could_be_data else "")

    def refuse_twins(self, columns: Sequence[int]) -> None:
        header = self.first.cells
        counts = Counter(self.first.cells)
        for name in (header[column] for column in columns if counts[header[column]] > 1):
            raise InputError(
                f"{self.path}:{self.first.line}: two columns are headed {quote(name)}; remove one"
            )

    def leave_out_units(self, row: Row, columns: Sequence[int]) -> bool:
        """Leaves out the row if it gives the units of these columns, and says whether it did."""
        values = [row.cell(column) for column in columns]
        if not is_units(values, labels=[] if 0 in columns else [row.cell(0)]):
            return False
        # With nothing else in the row, a dash may as well mean "no value".
        is_unsure = set(values) <= {"-", ""}
        self.leave_out_row(row, "a row of units", "fill it in if it is data" if is_unsure else "")
        return True

    def numbers(
        self, columns: Sequence[int], blank: float | None = None, infinite: bool = False
    ) -> Matrix:
        """A row for each row. An empty cell is an error, unless `blank` stands for it.

        The same holds for inf, unless `infinite` lets it stay.
        """
        width = len(self.first.cells)
        for row in self.rows:
            if any(row.cells[width:]):
                raise InputError(
                    f"{self.path}:{row.line}: {len(row.cells)} cells, but line {self.first.line} "
                    f"has {width}; write decimals with a point, put double quotes round a cell "
                    "that has a comma, and remove any extra cells"
                )
            row.cells.extend([""] * (width - len(row.cells)))
        commas = "," in self._decimal_marks(columns) or self._marks == {","}
        values = [
            [self._number(row, c, commas, blank, infinite) for c in columns] for row in self.rows
        ]
        return np.array(values, float).reshape(len(self.rows), len(columns))

    @cached_property
    def _marks(self) -> set[str]:
        return self._decimal_marks(range(len(self.first.cells)))

    def _decimal_marks(self, columns: Sequence[int]) -> set[str]:
        """Those that cannot be marks of thousands. One settles what 1,234 and 1.234 mean."""
        cells = {row.cell(column) for row in self.rows for column in columns}
        decimals = (_DECIMAL.fullmatch(c) for c in cells if not _MAYBE_THOUSANDS.fullmatch(c))
        return {decimal[1] for decimal in decimals if decimal}

    def _number(
        self, row: Row, column: int, commas: bool, blank: float | None, infinite: bool
    ) -> float:
        text = row.cells[column]
        if blank is not None and text.lower() in ("", "nan", "na", "n/a", "#n/a", "null"):
            return blank
        if infinite and is_infinity(text):
            return math.inf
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
            raise self.error(row, column, str(error)) from error
        return value / 100 if text.endswith("%") else value


def _ungrouped(text: str) -> str:
    match = _GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match else text


def column_finder(header: Sequence[str], with_units: bool = False) -> Callable[..., int | None]:
    """A function that gives the column of the first of its names that the header has.

    `with_units` lets a heading have a unit after the name.
    """
    exact = {cell: column for column, cell in enumerate(header)}
    loose = {loosely(cell): column for column, cell in enumerate(header)}
    if with_units:
        loose = {loosely(split_unit(cell)[0]): c for c, cell in enumerate(header)} | loose

    def find(*names: str) -> int | None:
        columns = (exact.get(name, loose.get(loosely(name))) for name in names)
        return next((column for column in columns if column is not None), None)

    return find


def table_with(path: Path, headings: Sequence[str]) -> tuple[Table, list[int]]:
    """One of a saved result, and where those columns are."""
    hint = f"it needs the columns {listing(headings)}; restore it, or run again"
    table = Table(path, lambda header: None not in map(column_finder(header), headings), hint)
    return table, [column_finder(table.first.cells)(heading) or 0 for heading in headings]
