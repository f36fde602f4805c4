"""A front of two objectives: equal steps along the curve."""

from itertools import pairwise

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.pareto.point import Point, coincide, normalised, ranges_of, shares_of
from moma_ros.pareto.pool import Pool

_PASSES = 10
_CLOSE_ENOUGH = 0.1  # Of a step.
_SPLIT = 0.02  # A point splits a stretch if it is this share of it from both ends.


class Curve:
    """A stretch lies between neighbouring points. It is a hole if no sum ends inside it, and a gap
    if the least worst does not either."""

    def __init__(self, pool: Pool, due: Vector, count: int):
        self._pool = pool
        self._due = due
        self._count = count
        self._holes: set[tuple[Point, Point]] = set()
        self._gaps: set[tuple[Point, Point]] = set()

    @property
    def gaps(self) -> int:
        return len(self._gaps.intersection(pairwise(self._in_order())))

    def fill(self) -> list[Point]:
        self._find_holes(1 / 4)
        for turn in range(_PASSES + 1):
            points = self._in_order()
            if coincide(points):
                return points[:1]
            lengths = self._lengths(points)
            # The first pass only learns the shape.
            marks = np.linspace(0, lengths[-1], self._count if turn else min(self._count, 9))
            misses = abs(marks[:, None] - lengths)
            empty = marks[misses.min(axis=1) > _CLOSE_ENOUGH * marks[1]]
            positions = np.interp(empty, lengths, np.arange(len(points)))
            stretches = list(pairwise(points))
            positions = positions[[stretches[int(at)] not in self._gaps for at in positions]]
            if turn == _PASSES or (turn and not len(positions)):
                break
            is_hole = np.array([self._is_hole(stretches[int(at)]) for at in positions], bool)
            self._guess(points, positions[~is_hole], logarithmic=turn >= 2 and turn % 2 == 0)
            self._aim(points, positions[is_hole])
            if turn:
                self._find_holes(1.5 / (self._count - 1))
        nearest = {0, *misses.argmin(axis=1)[1:-1].tolist(), len(points) - 1}
        return [points[position] for position in sorted(nearest)]

    def _in_order(self) -> list[Point]:
        points = self._pool.points
        return [points[k] for k in np.argsort(normalised(points) @ [1, -1], kind="stable")]

    def _lengths(self, points: list[Point]) -> Vector:
        """Along the curve, with no gap wider than a step."""
        steps = np.linalg.norm(np.diff(normalised(points), axis=0), axis=1)
        is_gap = np.array([stretch in self._gaps for stretch in pairwise(points)])
        if step := steps[~is_gap].sum() / max(1, self._count - 1 - int(is_gap.sum())):
            steps[is_gap] = np.minimum(steps[is_gap], step)
        return np.concatenate([[0], np.cumsum(steps)])

    def _is_hole(self, stretch: tuple[Point, Point]) -> bool:
        return stretch in self._holes or not all(point.is_sum for point in stretch)

    def _guess(self, points: list[Point], positions: Vector, logarithmic: bool) -> None:
        """A smooth stretch is near linear in the shares, and a steep one in their logarithms."""
        shares = shares_of(points, self._due)
        known = np.log(shares) if logarithmic else shares
        places = np.arange(len(points))
        guesses = np.column_stack([np.interp(positions, places, column) for column in known.T])
        priorities = self._due * (np.exp(guesses) if logarithmic else guesses)
        self._pool.add(self._pool.trials.run(priorities))

    def _aim(self, points: list[Point], positions: Vector) -> None:
        if not len(positions):
            return
        stretches = [(points[int(at)], points[int(at) + 1]) for at in positions]
        parts = np.column_stack([1 - positions % 1, positions % 1])
        self._pool.aim([list(stretch) for stretch in stretches], parts)
        # A run that is aimed at a gap ends on its edge.
        now = self._in_order()
        widths = np.diff(self._along(now))
        for stretch in set(stretches):
            low, high = self._along(list(stretch))
            middle = np.searchsorted(self._along(now), (low + high) / 2) - 1
            if 0 <= middle < len(widths) and widths[middle] > (1 - _SPLIT) * (high - low):
                self._gaps.add((now[middle], now[middle + 1]))

    def _find_holes(self, share: float) -> None:
        """Tries each stretch that is longer than this share of the curve, with the priorities under
        which its ends tie. If a sum can end inside it, this one does."""
        for _ in range(_PASSES * self._pool.trials.is_exact):
            points = self._in_order()
            chords = abs(np.diff([point.objectives for point in points], axis=0)).reshape(-1, 2)
            steps = np.linalg.norm(chords / ranges_of(points), axis=1)
            is_wide = (steps > share * steps.sum()) & chords.all(axis=1)
            untried = [
                (stretch, chord[::-1])
                for stretch, chord, wide in zip(pairwise(points), chords, is_wide, strict=True)
                if wide and not self._is_hole(stretch)
            ]
            if not untried:
                return
            fresh: list[Point | None] = []
            found = self._pool.trials.run([priorities for _, priorities in untried])
            for (stretch, _), point in zip(untried, found, strict=True):
                self._holes.add(stretch)  # Unless the point now splits it.
                low, high = self._along(list(stretch))
                if point:
                    room = abs(self._along(points) - self._along([point])).min()
                    fresh += [point] * bool(room > _SPLIT * (high - low))
            self._pool.add(fresh)

    def _along(self, points: list[Point]) -> Matrix:
        """A coordinate that rises along the front."""
        costs = np.array([point.objectives for point in points])
        return (costs / ranges_of(self._pool.points)) @ [1, -1]
