"""The columns of a table whose headings say what they give, as a fleet's and priorities' do."""

from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches

from moma_ros.errors import InputError, counted, quote
from moma_ros.scenario import cells
from moma_ros.scenario.table import Table, column_finder

_Finder = Callable[..., int | None]
_ANGLES = ("yaw", "theta", "heading")
_GAP = 3  # The most entries of a vector that are looked for after a missing one.


class ParameterColumns:
    """Finds each parameter's columns. `sizes` has the size of its default, if it has one."""

    def __init__(self, table: Table, sizes: Mapping[str, int | None]):
        self._table = table
        self._sizes = sizes
        self._header = table.first.cells

    def of(self, name: str) -> list[int]:
        """That of a scalar, or else those of a vector's entries. Empty if there are none."""
        # A heading that is another parameter's name is that parameter's alone.
        header = ["" if text != name and text in self._sizes else text for text in self._header]
        find = column_finder(header, with_units=True)
        if (column := find(name)) is not None:
            columns = [column]
        else:
            columns = self._numbered(name, find) or self._axes(name, find)
        size = self._sizes[name]
        if columns and size not in (None, len(columns)):
            self._table.report.warn(
                self._table.first.line,
                f"the table gives {name} {counted(len(columns), 'value')}, but its default has "
                f"{size}; give a column for each, or correct the default",
            )
        for column in columns:
            self._warn_of_remark(column, name)
        return columns

    def _numbered(self, name: str, find: _Finder) -> list[int]:
        columns: list[int] = []
        while (column := find(f"{name}[{len(columns)}]")) is not None:
            columns.append(column)
        later = (f"{name}[{len(columns) + gap}]" for gap in range(1, _GAP + 1))
        if find(*later) is not None:
            raise self._missing(
                f"{name}[{len(columns)}]", "number a vector's columns from 0, with none left out"
            )
        return columns

    def _axes(self, name: str, find: _Finder) -> list[int]:
        size = self._sizes[name]
        if size == 1:
            return []
        axes = [("x",), ("y",), _ANGLES] if name == "origin" else [("x",), ("y",), ("z",), _ANGLES]
        x, y, *more = (
            find(*(form for a in axis for form in (f"{name}_{a}", name + a, f"{a}_{name}")))
            for axis in axes
        )
        if x is None or y is None:
            if find(f"{name}_x", f"{name}_y") is None:
                return []  # One word that ends in x or y is chance, as `day` is beside `da`.
            raise self._missing(f"{name}_{'x' if x is None else 'y'}", "give both x and y a column")
        return [x, y, *(column for column in more if column is not None)][:size]

    def _missing(self, heading: str, hint: str) -> InputError:
        place = f"{self._table.path}:{self._table.first.line}"
        return InputError(f"{place}: no column is headed {heading}; {hint}")

    def _warn_of_remark(self, column: int, name: str) -> None:
        """Brackets may hold something other than a unit, as in mass (empty)."""
        heading = self._header[column]
        unit = cells.split_unit(heading)[1]
        if unit and not cells.is_known_unit(unit) and cells.loosely(heading) != cells.loosely(name):
            self._table.report.warn(
                self._table.first.line,
                f"the column {quote(heading)} is read as {name}; remove the brackets if that is "
                "right, or else rename it",
            )


def leave_out_unused(
    table: Table, columns: Iterable[int], known: Collection[str], hint: str
) -> None:
    """Warns of those that hold numbers, or whose headings are nearly one of the `known`."""
    by_loose_name = {cells.loosely(name): name for name in known}
    for column in columns:
        heading = table.first.cell(column)
        filled = [cell for row in table.rows if (cell := row.cell(column))]
        if not (heading or filled):
            continue
        name = cells.loosely(cells.split_unit(heading)[0])
        nearest = get_close_matches(name[:100], by_loose_name, n=1, cutoff=0.7)
        if _is_index(heading, filled):
            table.leave_out_column(column, heading, "an index")
        elif nearest and nearest[0] != name:
            suggestion = f"did you mean {by_loose_name[nearest[0]]!r}? If not, {hint}"
            table.leave_out_column(column, heading, "a column that nothing uses", suggestion)
        elif nearest or any(map(cells.starts_as_number, filled)):
            table.leave_out_column(column, heading, "a column that nothing uses", hint)
        else:
            table.leave_out_column(column, heading, "a column of text")


def _is_index(heading: str, filled: list[str]) -> bool:
    numbers = cells.whole_numbers(filled)
    return bool(numbers) and cells.is_index_heading(heading) if heading else cells.is_count(numbers)
