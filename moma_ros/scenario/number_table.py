"""A vector or a matrix from a CSV file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from moma_ros import limits
from moma_ros.errors import InputError, counted, quote
from moma_ros.expr.symbols import describe
from moma_ros.scenario import cells
from moma_ros.scenario.headings import NO_HEADING, number_columns, take_heading
from moma_ros.scenario.summaries import drop_summary_rows, without_summary_columns
from moma_ros.scenario.table import NoStartError, Row, Table
from moma_ros.scenario.table_report import LeftOut, TableReport
from moma_ros.scenario.text import read_text

_NO_NUMBERS = "no row of numbers; save the values as CSV"
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+(,\d+)?([eE][-+]?\d+)? ?%?")
_TRUTH = ("true", "false", "yes", "no")


def read_numbers(path: Path, reports: list[TableReport] | None = None) -> list[Any]:
    """Rows, or a list if there is one row or column. Adds how it was read to `reports`."""
    table = _with_decimal_commas(_opened(path))
    _gather_rows(table)
    heading = _fitted(table, take_heading(table))
    columns = _data_columns(table, heading)
    if len(columns) * len(table.rows) > limits.PARAMETERS:
        raise InputError(f"{path}: over the limit of {limits.PARAMETERS:,} numbers; use fewer")
    _leave_out_empty_rows(table, heading)
    drop_summary_rows(table, columns)
    columns = _in_order_of_axes(heading, without_summary_columns(table, heading, columns))
    numbers = table.numbers(columns, infinite=True)
    numbers = numbers.ravel() if 1 in numbers.shape else numbers
    read_as = describe(numbers.shape if numbers.size > 1 else ())
    headings = [heading.cell(column) for column in columns]
    table.report.finish(read_as, len(table.rows), len(columns), headings)
    if reports is not None:
        reports.append(table.report)
    return numbers.tolist()


def _opened(path: Path) -> Table:
    with suppress(NoStartError):
        table = Table(path, _is_data, _NO_NUMBERS)
        # Split at its space, a row such as `5 kg,9,4` would be a number and a label.
        labels = filter(cells.is_label, table.first.cells if table.delimiter == " " else [])
        if not any(re.search(r",\d", label) for label in labels):
            return table
    # Start at a row that is nearly one of numbers. Reading it names the cell that is not.
    text = read_text(path)
    delimiter = next((each for each in ";\t|" if each in text), ",")
    return Table(path, lambda row: any(map(cells.starts_as_number, row)), _NO_NUMBERS, delimiter)


def _is_data(row: list[str]) -> bool:
    # inf alone makes no row data, since a heading may be called that.
    rest = [cell for cell in row if cell and not (cells.is_label(cell) or cells.is_infinity(cell))]
    return bool(rest) and all(map(cells.is_number, rest))


def _with_decimal_commas(table: Table) -> Table:
    """Reads rows such as 4,5 as one column, if they stand under a heading of one cell."""
    rows = [row for row in (table.first, *table.rows) if not row.is_comment]
    if table.delimiter != "," or max((len(row.cells) for row in rows), default=0) != 2:
        return table
    # Anything else in a row, such as a space after the comma, shows that it has two cells.
    if not all(_DECIMAL_COMMA.fullmatch(table.text_of(row)) for row in rows):
        return table
    above = [row for row in table.preamble if not row.is_comment]
    if above and len(above[-1].cells) > 1:
        return table
    has_zero = any(re.match(r"0\d", row.cell(1)) for row in rows)
    is_certain = has_zero or any(len(row.cells) == 1 for row in rows)
    example = next(row for row in rows if len(row.cells) == 2)
    text = quote(table.text_of(example))
    hint = "write decimals with a point, or give each of two columns a heading"
    if above and (is_certain or _is_heading_of_one(above, rows[0])):
        column = Table(table.path, _is_data, _NO_NUMBERS, ";")
        if not is_certain:
            column.report.warn(example.line, f"{text} is read as one number; {hint}")
        return column
    if above or has_zero:
        table.report.warn(example.line, f"{text} is read as two numbers; {hint}")
    return table


def _is_heading_of_one(above: Sequence[Row], first: Row) -> bool:
    """A title has several words, or an empty line below it."""
    name, unit = cells.split_unit(above[-1].cell(0))
    return above[-1].line == first.line - 1 and (bool(unit) or " " not in name)


def _gather_rows(table: Table) -> None:
    (table.comments if table.first.is_comment else table.rows).insert(0, table.first)
    has_index = any(cells.is_index_heading(row.cell(0)) for row in table.preamble if row.width > 1)
    table.sort_comments(has_index or not any(cells.is_number(row.cell(0)) for row in table.rows))
    if not table.rows:
        raise InputError(f"{table.path}: {_NO_NUMBERS}")
    table.first = table.rows[0]
    # A first heading of # stands above the rows' numbers, and starts no comment.
    for place, row in enumerate(table.preamble):
        if row.cell(0) == "#" and table.delimiter != " " and row.width == table.first.width > 1:
            table.preamble[place] = row._replace(is_comment=False)


def _fitted(table: Table, heading: Row) -> Row:
    """Makes the table as wide as its heading, and deals with a heading that is too short."""
    first = table.first
    if not heading.cells or len(heading.cells) >= first.width:
        table.first = max(first, heading, key=lambda row: len(row.cells))
        return heading
    columns = number_columns(table)
    if heading.line < first.line - 1:
        table.leave_out_titles([heading])
        return NO_HEADING
    if not any(map(cells.is_number, first.cells[len(heading.cells) :])):
        return heading  # Remarks beside the table need no heading.
    sizes = f"{counted(first.width, 'cell')}, but line {heading.line} has {len(heading.cells)}"
    # R writes no heading above its row labels.
    lacks_corner = columns == list(range(1, len(heading.cells) + 1))
    names_labels = cells.LABEL_HEADING.fullmatch(cells.loosely(heading.cell(0)))
    if names_labels or not lacks_corner:
        if not _may_have_decimal_commas(table, heading):
            table.leave_out_row(heading, "a title", "give each column a heading if it is not one")
            return NO_HEADING
        raise InputError(
            f"{table.path}:{first.line}: {sizes}; write decimals with a point, and give each "
            "column a heading"
        )
    table.report.warn(
        first.line,
        f"{sizes}, so the labels are taken to have no heading; give them one, or write decimals "
        "with a point",
    )
    return Row(heading.line, ["", *heading.cells])


def _may_have_decimal_commas(table: Table, heading: Row) -> bool:
    """Not with a decimal point, nor under a title, whose commas alone have a space after them."""
    text = table.text_of(table.first)
    is_title = ", " in table.text_of(heading) and ", " not in text
    return table.delimiter == "," and "." not in text and not is_title


def _data_columns(table: Table, heading: Row) -> list[int]:
    columns = number_columns(table)
    if len(columns) > 1 and _is_left_out_as_index(table, heading, columns):
        index, *columns = columns
    else:
        index = -1
    for column in sorted(set(range(len(table.first.cells))) - {index, *columns}):
        _leave_out_text(table, heading.cell(column), column)
    return columns


def _is_left_out_as_index(table: Table, heading: Row, columns: Sequence[int]) -> bool:
    """Of the first column of numbers. Where it only might be an index, it stays, with a warning."""
    column = columns[0]
    text = heading.cell(column)
    name = cells.loosely(cells.split_unit(text)[0])
    filled = [row.cell(column) for row in table.rows if row.cell(column)]
    # A row of totals has its label among the rows' numbers.
    numbers = cells.whole_numbers(filled) or cells.whole_numbers(filled[:-1])
    counts = cells.is_count(numbers)
    hint = "give it another heading if it is data, or else delete it"
    if not text and heading.cell(columns[1]):
        table.leave_out_column(column, text, "an index", "" if counts else hint)
        return True
    is_index_heading = cells.is_index_heading(text)
    if counts and (is_index_heading or cells.LABEL_HEADING.fullmatch(name)):
        table.leave_out_column(column, text, "an index", hint)
        return True
    names_rows = cells.LABEL_HEADING.fullmatch(name) or cells.TIME_HEADING.fullmatch(name)
    if is_index_heading or (names_rows and numbers) or name in ("date", "time", "timestamp"):
        hint = "delete it if it only labels the rows, or else give it another heading"
        table.report.warn(heading.line, f"the column {quote(text)} is read as data; {hint}")
    elif not text and counts and len(numbers) > 2:
        hint = "delete it if it is an index, or else add a row of headings"
        table.report.warn(None, f"column {column + 1} counts the rows, and is read as data; {hint}")
    return False


def _leave_out_text(table: Table, heading: str, column: int) -> None:
    texts = {row.cell(column) for row in table.rows} - {""}
    if not texts:
        if heading or 0 < column < table.rows[0].width:
            table.leave_out_column(column, heading, "an empty column", "fill it in or delete it")
        return
    could_be_data = (
        all(map(cells.ends_as_number, texts))
        or all(text.lower() in _TRUTH or cells.is_missing(text) for text in texts)
        or all(map(cells.CLOCK.fullmatch, texts))
        or (len(texts) > 1 and not heading and all(map(cells.is_known_unit, texts)))
    )
    labels_rows = column == 0 or cells.TIME_HEADING.fullmatch(cells.loosely(heading))
    hint = "write plain numbers in it if it is data, or else delete it"
    reason = "a column of times" if all(map(cells.is_time, texts)) else "a column of text"
    table.leave_out_column(
        column, heading, reason, hint if could_be_data and not labels_rows else ""
    )


def _leave_out_empty_rows(table: Table, heading: Row) -> None:
    """A row of empty cells is a gap in the data. With one column, an empty line is one too."""
    has_one_column = len(table.first.cells) == 1
    taken = {part.line for part in table.report.left_out}
    lines = [row.line for row in (heading, *table.rows) if row.line]
    for above, below in pairwise([*lines, len(table.lines) + 1]):
        for line in range(above + 1, below):
            text = table.lines[line - 1].strip()
            if line in taken or text.strip(f'"{table.delimiter} '):
                continue
            is_gap = (text or has_one_column) if line < lines[-1] else text == '""'
            if is_gap:
                hint = "fill it in or delete it, since the rows below it move up"
                table.report.leave_out(LeftOut(line, None, text, "an empty row"), hint)


def _in_order_of_axes(heading: Row, columns: list[int]) -> list[int]:
    axes = [cells.split_unit(heading.cell(column))[0].lower() for column in columns]
    if sorted(axes) in (["x", "y"], ["x", "y", "z"]):
        return [column for _, column in sorted(zip(axes, columns, strict=True))]
    return columns
