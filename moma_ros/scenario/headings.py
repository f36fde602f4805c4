"""Where the headings of a table of numbers end, and its data begin."""

import re
from collections.abc import Sequence
from itertools import pairwise

from moma_ros.errors import quote
from moma_ros.scenario import cells
from moma_ros.scenario.table import Row, Table

NO_HEADING = Row(0, [])
_RULE = re.compile(r"[-=:][-=][-=:][-=+|: ]*")
_YEARS = range(1900, 2200)
_ROWS_COMPARED = 100


def number_columns(table: Table) -> list[int]:
    """Those in which any cell is neither empty nor a label."""
    return [
        column
        for column in range(len(table.first.cells))
        if any((cell := row.cell(column)) and not cells.is_label(cell) for row in table.rows)
    ]


def take_heading(table: Table) -> Row:
    """The row that names the columns, from the preamble or from the top of the rows."""
    columns = number_columns(table)
    heading, titles = _sorted_preamble(table, columns)
    if not _names_all(heading, columns) and (numbered := _take_numbered(table, columns)).cells:
        table.leave_out_titles([*titles, heading] if heading.cells else titles)
        return numbered
    if not heading.cells and titles and titles[-1].line == table.first.line - 1:
        _leave_out_near_title(table, titles.pop(), columns)
    table.leave_out_titles(titles)
    if any(cells.starts_as_number(heading.cell(column)) for column in columns):
        table.report.warn(
            heading.line,
            f"{quote(table.text_of(heading))} is read as the headings; if it is data, leave only "
            "the numbers in it, or else start each heading with a letter",
        )
    return heading


def _sorted_preamble(table: Table, columns: Sequence[int]) -> tuple[Row, list[Row]]:
    """The heading and the titles. Data with a slip joins the rows, where reading it names that."""
    table.leave_out_titles([row for row in table.preamble if row.is_comment])
    heading = NO_HEADING
    titles: list[Row] = []
    for row in (row for row in table.preamble if not row.is_comment):
        if all(map(_RULE.fullmatch, filter(None, row.cells))):
            table.leave_out_row(row, "a ruled line")
            continue
        if heading.cells and table.leave_out_units(row, columns):
            continue
        if _is_spoilt_data(row, table.first, columns, heading):
            table.rows.append(row)
        elif _heads(row, columns):
            if heading.cells:
                titles.append(heading)
                _warn_of_two_headings(table, heading, row)
            heading = row
        elif heading.width >= table.first.width or _names_all(heading, columns):
            table.rows.append(row)
        else:
            titles.append(row)
    table.rows.sort()
    return heading, titles


def _names_all(heading: Row, columns: Sequence[int]) -> bool:
    """A row of group names, which may stand above numbered headings, does not."""
    names = {heading.cell(column) for column in columns if column or heading.cell(column)}
    return bool(names) and "" not in names and len(names) >= len(columns) - (0 in columns)


def _heads(row: Row, columns: Sequence[int]) -> bool:
    """Whether it has text above the numbers. The corner above an index may be empty."""
    named = [column for column in columns if row.cell(column)]
    if len(columns) == 1:
        return bool(named)
    return len(named) > 1 or named == list(columns[1:]) or 1 < row.width == len(row.cells)


def _is_spoilt_data(row: Row, first: Row, columns: Sequence[int], heading: Row) -> bool:
    values = [row.cell(column) for column in columns]
    if len(row.cells) >= first.width and any(map(cells.is_number, row.cells)):
        return True
    if any(map(cells.is_missing, values)) and all(map(cells.is_missing, filter(None, values))):
        return True
    if not heading.cells:
        return False
    if len(columns) == 1 and cells.ends_as_number(values[0]):
        return True
    has_time = cells.is_time(row.cell(0)) and 0 not in columns
    return has_time or any(map(cells.starts_as_number, values))


def _warn_of_two_headings(table: Table, upper: Row, lower: Row) -> None:
    if lower.line == upper.line + 1 and not table.text_of(upper).startswith("sep="):
        table.report.warn(
            lower.line,
            f"{quote(table.text_of(lower))} is read as a second row of headings; fill in its "
            "numbers if it is data, or else put an empty line above it",
        )


def _leave_out_near_title(table: Table, row: Row, columns: Sequence[int]) -> None:
    """With no heading between, a title could be a row that has only its label."""
    has_labels = 0 not in columns and not table.text_of(row).startswith("sep=")
    hint = "fill in its numbers if it is data, or else put an empty line below it"
    table.leave_out_row(row, "a title", hint if has_labels else "")


def _take_numbered(table: Table, columns: Sequence[int]) -> Row:
    """Takes the first row as the heading if it numbers the columns, as in robot,1,2,3.

    Where it only might, it stays data, with a warning.
    """
    first, *below = table.rows
    if not below:
        return NO_HEADING
    left = next(column for column, cell in enumerate(below[0].cells) if cell)
    corner = first.cell(left)
    labels = [row.cell(left) for row in below]
    has_labels = not cells.is_number(corner) and all(labels)
    if has_labels and _is_like_the_others(corner, labels[0]):
        return NO_HEADING
    names_labels = has_labels and bool(
        cells.LABEL_HEADING.fullmatch(cells.loosely(corner)) or cells.is_index_heading(corner)
    )
    numbered = [column for column in columns if cells.is_number(first.cell(column))]
    numbers = cells.whole_numbers([first.cell(column) for column in numbered])
    if any(a >= b for a, b in pairwise(numbers)):
        numbers = []
    values = [row.cell(column) for row in below[:_ROWS_COMPARED] for column in numbered]
    are_years = bool(numbers) and all(n in _YEARS for n in numbers) and not _are_years(values)
    is_run = cells.is_count(numbers) or (are_years and numbers[-1] - numbers[0] < len(numbers))
    text = quote(table.text_of(first))
    if has_labels and not corner and is_run:
        # Above numbers, an empty corner may be a cell that was left out by mistake.
        if left not in columns or numbers[0] != 1 or cells.is_count(cells.whole_numbers(labels)):
            return table.rows.pop(0)
    elif is_run and (names_labels or (are_years and len(numbers) > 1)):
        table.report.warn(
            first.line,
            f"{text} is read as the headings; if it is data, add a row of headings above it, or "
            "else start each heading with a letter",
        )
        return table.rows.pop(0)
    lacks_label = has_labels and not corner and left not in columns
    if names_labels or lacks_label or are_years or _may_be_a_scale(numbers, values, has_labels):
        table.report.warn(
            first.line,
            f"{text} is read as data; if it is the headings, start each with a letter, or else "
            "add a row of headings above it",
        )
    return NO_HEADING


def _is_like_the_others(label: str, other: str) -> bool:
    """As a is like b, and robot_1 like robot_2."""
    if len(label) == len(other) == 1 or (cells.is_time(label) and cells.is_time(other)):
        return cells.is_label(label) and cells.is_label(other)
    return bool(label) and re.sub(r"\d+", "0", label) == re.sub(r"\d+", "0", other)


def _are_years(values: Sequence[str]) -> bool:
    return all(re.match(r"(19|2[01])\d\d(?!\d)", value) for value in values)


def _may_be_a_scale(numbers: Sequence[int], values: Sequence[str], has_labels: bool) -> bool:
    """Whether the numbers rise evenly, in a way that the values below do not carry on."""
    if not numbers:
        return False
    following = cells.whole_numbers(values[: len(numbers)])
    if following and len({b - a for a, b in pairwise([*numbers, *following])}) == 1:
        return False
    if len(numbers) > 2:
        return len({b - a for a, b in pairwise(numbers)}) == 1
    are_decimals = all(re.search(r"[.,]\d", value) for value in values)
    if len(numbers) == 1:
        return numbers[0] == 0 and are_decimals
    return cells.is_count(numbers) and (numbers[0] == 0 or has_labels or are_decimals)
