"""The least of a sum of tables over the cells of a grid, from short summaries of each table.

The cells are put in Z-order, so that each square of a quadtree is a run of them. Such a *block* is
a row of two numbers: its first cell, and the one after its last. Each table gives a plane that lies
below it on a block. Planes add up, so their sum lies below the sum of the tables.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.solvers.constants import BLOCKS_AT_ONCE, HUGE

# The rows of a summary, which has a column for each block. HUGE or more stands for infinity.
SAMPLE, LEAST, HEIGHT, SLOPE_X, SLOPE_Y = range(5)
SUMMARY_ROWS = 5


class Quadtree:
    def __init__(self, rows: np.ndarray, columns: np.ndarray):
        codes = np.zeros(len(rows), np.int64)
        for bit in range(int(max(rows.max(initial=0), columns.max(initial=0))).bit_length()):
            codes |= (columns >> bit & 1) << 2 * bit
            codes |= (rows >> bit & 1) << 2 * bit + 1
        self.order = np.argsort(codes)
        self._codes = codes[self.order]
        self._x = columns[self.order].astype(np.int32)
        self._y = rows[self.order].astype(np.int32)

    def first_blocks(self) -> np.ndarray:
        """They cover all cells."""
        blocks = [(0, len(self.order))] if len(self.order) else []
        while len(blocks) < len(finer := [part for each in blocks for part in self.split(*each)]):
            if len(finer) > BLOCKS_AT_ONCE:
                break
            blocks = finer
        return np.array(blocks, int).reshape(-1, 2)

    def split(self, start: int, end: int) -> list[tuple[int, int]]:
        """Into the quarters of the least square around it. A single cell stays as it is."""
        first, last = self._codes[[start, end - 1]].tolist()
        shift = max(0, (first ^ last).bit_length() - 1) // 2 * 2
        corners = np.arange((first >> shift) + 1, (last >> shift) + 1) << shift
        cuts = sorted({start, end, *np.searchsorted(self._codes, corners).tolist()})
        return list(pairwise(cuts))

    def summary(self, table: Vector, blocks: np.ndarray) -> Matrix:
        summary = np.zeros((SUMMARY_ROWS, len(blocks)))
        for column, (start, end) in enumerate(blocks.tolist()):
            values = table[self.order[start:end]]
            summary[SAMPLE, column] = values[len(values) // 2]
            summary[LEAST, column] = values.min()
            if end - start > 1 and (is_finite := values < HUGE).any():
                x, y = self._offsets(start, end)
                summary[HEIGHT:, column] = _plane_below(
                    values[is_finite], x[is_finite], y[is_finite]
                )
            else:
                summary[HEIGHT, column] = summary[LEAST, column]
        return np.minimum(summary, HUGE)

    def bounds(self, summary: Matrix, blocks: np.ndarray) -> Vector:
        """No cell of a block has a lower sum."""
        bounds = summary[LEAST].copy()
        for column, (start, end) in enumerate(blocks.tolist()):
            x, y = self._offsets(start, end)
            height, slope_x, slope_y = summary[HEIGHT:, column]
            bounds[column] = max(bounds[column], height + (slope_x * x + slope_y * y).min())
        return bounds

    def _offsets(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        return self._x[start:end] - self._x[start], self._y[start:end] - self._y[start]


def _plane_below(values: Vector, x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """Its height and its slopes: a fit by least squares, lowered until no value is below it."""
    dx, dy = x - x.mean(), y - y.mean()
    # The ridge gives a row of cells, which has no slope across it, a fit too.
    xx, xy, yy = dx @ dx + 1e-6, dx @ dy, dy @ dy + 1e-6
    along_x, along_y = dx @ values, dy @ values
    determinant = max(xx * yy - xy * xy, 1e-12)
    slope_x = (yy * along_x - xy * along_y) / determinant
    slope_y = (xx * along_y - xy * along_x) / determinant
    rises = slope_x * x + slope_y * y
    rounding = 1e-13 * abs(rises).max()
    return (values - rises).min() - rounding, slope_x, slope_y


class Search(NamedTuple):
    """Blocks that are asked about next, those that wait, and the best cell so far."""

    asked: np.ndarray
    waiting: tuple[tuple[float, int, int], ...] = ()  # Each after its bound.
    cell: int = -1  # In the tables' own order.
    value: float = HUGE

    def read(self, tree: Quadtree, summary: Matrix) -> Search:
        """Takes the sum of the tables' summaries for the blocks that were asked about."""
        cell, value = self.cell, self.value
        if len(self.asked) and summary[SAMPLE].min() < value:
            start, end = self.asked[summary[SAMPLE].argmin()]
            cell, value = int(tree.order[(start + end) // 2]), float(summary[SAMPLE].min())
        rows = zip(tree.bounds(summary, self.asked).tolist(), self.asked.tolist(), strict=True)
        found = [(bound, start, end) for bound, (start, end) in rows if end - start > 1]
        return Search(self.asked[:0], tuple(sorted([*self.waiting, *found])), cell, value)

    def branched(self, tree: Quadtree, slack: float) -> Search:
        """Splits the most promising blocks. None is asked about if none could gain `slack`."""
        waiting = [row for row in self.waiting if row[0] < self.value - slack]
        asked: list[tuple[int, int]] = []
        count = 0
        while count < len(waiting) and len(asked) + 4 <= BLOCKS_AT_ONCE:
            asked += tree.split(*waiting[count][1:])
            count += 1
        blocks = np.array(asked, int).reshape(-1, 2)
        return self._replace(asked=blocks, waiting=tuple(waiting[count:]))
