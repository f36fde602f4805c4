"""Square cells over a part of the floor."""

from typing import NamedTuple

import numpy as np

_AT_ONCE = 50_000  # Cells.


class Grid(NamedTuple):
    corner: complex  # The lower left one.
    step: complex  # From one cell to the next in its row.
    rows: int
    columns: int

    @property
    def cell(self) -> float:
        return abs(self.step)

    def centres(self, rows: slice = slice(None)) -> np.ndarray:
        lowest = self.corner + (np.arange(self.columns) + 0.5 + 0.5j) * self.step
        return np.asarray(lowest + 1j * self.step * np.arange(self.rows)[rows, None])

    def strips(self) -> list[slice]:
        """Of its rows. Work that is done a strip at a time needs little memory."""
        height = 1 + _AT_ONCE // max(1, self.columns)
        return [slice(first, first + height) for first in range(0, max(1, self.rows), height)]

    def centres_of(self, chosen: np.ndarray) -> np.ndarray:
        return np.concatenate([self.centres(rows)[chosen[rows]] for rows in self.strips()])

    def cells_of(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns. A place outside gets those of the nearest cell."""
        local = (places - self.corner) / self.step
        rows = local.imag.clip(0, self.rows - 1).astype(int)
        return rows, local.real.clip(0, self.columns - 1).astype(int)

    def cell_of(self, place: complex) -> tuple[int, int]:
        """The same for one place, and much quicker."""
        local = (place - self.corner) / self.step
        row = min(max(local.imag, 0), self.rows - 1)
        column = min(max(local.real, 0), self.columns - 1)
        return int(row), int(column)

    def window(self, place: complex, reach: float) -> tuple[slice, slice]:
        """The cells within so many metres of a place, and a few more."""
        local = (place - self.corner) / self.step
        cells = reach / self.cell
        return _span(local.imag, cells, self.rows), _span(local.real, cells, self.columns)


def _span(middle: float, reach: float, count: int) -> slice:
    return slice(
        int(min(count, max(0, middle - reach))), int(min(count, max(0, middle + reach + 1)))
    )
