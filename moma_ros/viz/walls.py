"""A map's walls and unknown cells, in the forms that markers and plots draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.floor.grid import Grid
from moma_ros.floor.occupancy import OCCUPIED, UNKNOWN, OccupancyMap

_RIM = 0.3  # Metres around the free part, which hold its outer walls.


class Walls(NamedTuple):
    """The masks have the grid's rows and columns."""

    grid: Grid
    is_wall: np.ndarray
    is_unknown: np.ndarray

    @classmethod
    def of(cls, occupancy: OccupancyMap) -> Walls:
        """Only around the free part, since most of a map from SLAM is often unknown."""
        rim = math.ceil(_RIM / occupancy.resolution)
        is_free = ~occupancy.is_blocked
        rows = _span(np.flatnonzero(is_free.any(axis=1)), rim)
        columns = _span(np.flatnonzero(is_free.any(axis=0)), rim)
        cells = occupancy.cells[rows, columns]
        first = complex(columns.start, rows.start)
        corner, beside = occupancy.to_world(np.array([first, first + 1]) * occupancy.resolution)
        grid = Grid(complex(corner), complex(beside - corner), *cells.shape)
        return cls(grid, cells == OCCUPIED, cells == UNKNOWN)

    @property
    def corners(self) -> Matrix:
        return _corners(self.grid, np.array([[0, 0, self.grid.columns, self.grid.rows]]))[0]

    def coarser(self, factor: int) -> Walls:
        """A cell with any wall in it is a wall, so that no thin wall is lost."""
        if factor <= 1:
            return self
        is_wall = np.asarray(_blocks(self.is_wall, factor).any(axis=(1, 3)))
        is_unknown = _blocks(self.is_unknown, factor).mean(axis=(1, 3)) > 0.5
        grid = Grid(self.grid.corner, self.grid.step * factor, *is_wall.shape)
        return Walls(grid, is_wall, is_unknown & ~is_wall)


def rectangles(grid: Grid, mask: np.ndarray) -> np.ndarray:
    """Those that cover the mask's cells, as four corners each, anticlockwise.

    A run of cells in a row is merged with the same run in the rows above it.
    """
    rows, edges = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    runs = np.column_stack([edges[::2], edges[1::2], rows[::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    is_first = np.ones(len(runs), bool)
    is_first[1:] = (np.diff(runs, axis=0) != (0, 0, 1)).any(axis=1)
    left, right, bottom = runs[is_first].T
    top = runs[np.roll(is_first, -1), 2] + 1
    return _corners(grid, np.column_stack([left, bottom, right, top]))


def _corners(grid: Grid, boxes: np.ndarray) -> np.ndarray:
    """From rows of left, bottom, right and top, in cells."""
    places = grid.corner + grid.step * (boxes[:, [0, 2, 2, 0]] + 1j * boxes[:, [1, 1, 3, 3]])
    return np.stack([places.real, places.imag], axis=-1)


def _span(used: np.ndarray, rim: int) -> slice:
    return slice(max(0, int(used[0]) - rim), int(used[-1]) + 1 + rim)


def _blocks(mask: np.ndarray, factor: int) -> np.ndarray:
    padded = np.pad(mask, [(0, -size % factor) for size in mask.shape], mode="edge")
    return padded.reshape(len(padded) // factor, factor, -1, factor)
