"""Square cells over a part of the floor."""

from typing import NamedTuple

import numpy as np


class Grid(NamedTuple):
    corner: complex  # The lower left one.
    step: complex  # From one cell to the next in its row.
    rows: int
    columns: int

    @property
    def cell(self) -> float:
        return abs(self.step)

    def centres(self) -> np.ndarray:
        local = np.arange(self.columns) + 1j * np.arange(self.rows)[:, None]
        return np.asarray(self.corner + (local + 0.5 + 0.5j) * self.step)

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
