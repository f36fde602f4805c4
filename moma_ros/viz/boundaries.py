"""The constraints that have a shape on the floor: those on a single point."""

from collections.abc import Iterator

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.model.constraints import Region


class Boundaries:
    def __init__(self) -> None:
        self.boxes: set[tuple[float, ...]] = set()  # Left, bottom, right and top.
        self._lines: set[tuple[float, ...]] = set()  # a x + b y <= c.
        self._circles: set[tuple[float, ...]] = set()  # x, y and radius.

    @property
    def extents(self) -> np.ndarray:
        """The two corners of each box and circle."""
        squares = ((x - r, y - r, x + r, y + r) for x, y, r in self._circles)
        return np.reshape([*self.boxes, *squares], (-1, 2, 2))

    def within(self, low: Vector, high: Vector) -> np.ndarray:
        """The boundaries that lie between two corners, as pairs of ends."""
        found = list(self._segments(low, high))
        return np.concatenate(found) if found else np.empty((0, 2, 2))

    def add(self, region: Region, point: np.ndarray) -> None:
        """`point` has the places of an x and a y among the region's variables."""
        lower, upper = region.lower[point], region.upper[point]
        if (lower < upper).any():
            self.boxes.add((*lower, *upper))
        is_own = ~np.delete(region.normals, point, axis=1).any(axis=1)
        rows = np.column_stack([region.normals[:, point], region.offsets])[is_own]
        self._lines.update(map(tuple, rows))
        for axes, center, radius in region.balls:
            if sorted(axes) == sorted(point):
                self._circles.add((*center[[list(axes).index(axis) for axis in point]], radius))

    def _segments(self, low: Vector, high: Vector) -> Iterator[np.ndarray]:
        middle = (low + high) / 2
        reach = float(np.hypot(*(high - low)))
        for box in self.boxes:
            left, bottom, right, top = np.clip(box, *np.tile([low - reach, high + reach], 2))
            corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
            yield _clipped(np.array(corners), low, high)
        for a, b, c in self._lines:
            normal = np.array([a, b]) / np.hypot(a, b)
            foot = middle + normal * (c / np.hypot(a, b) - normal @ middle)
            yield _clipped(foot + np.outer([-reach, reach], [-normal[1], normal[0]]), low, high)
        for x, y, radius in self._circles:
            facing = np.arctan2(middle[1] - y, middle[0] - x)
            span = min(np.pi, 2 * reach / radius)
            angles = facing + np.linspace(-span, span, 65)
            rim = (x, y) + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            yield _clipped(rim, low, high)


def _clipped(line: Matrix, low: Vector, high: Vector) -> np.ndarray:
    """The parts of a line's segments that lie in a box."""
    starts = line[:-1]
    steps = np.diff(line, axis=0)
    with np.errstate(all="ignore"):
        crossings = np.array([(low - starts) / steps, (high - starts) / steps])
    first = np.nan_to_num(crossings.min(axis=0), nan=0).max(axis=1).clip(0, None)
    last = np.nan_to_num(crossings.max(axis=0), nan=1).min(axis=1).clip(None, 1)
    kept = first < last
    shares = np.column_stack([first, last])[kept]
    return starts[kept, None] + shares[:, :, None] * steps[kept, None]
