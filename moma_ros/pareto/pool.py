"""The points found so far."""

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.pareto.point import Point, converged, costs_of, dominated, ranges_of
from moma_ros.pareto.trials import Trials

_BEATEN = 1e-4  # Of an objective's range.
# The ideal lies this share of each range below the best, so that an edge has finite priorities.
_BELOW = 0.01


class Pool:
    """Under the exact law it keeps only points of the front. Under another, the flaws of its
    points are the law's, and users must see them."""

    def __init__(self, trials: Trials, ends: list[Point], is_convex: bool = True):
        self.trials = trials
        self.points = list(ends)
        self._ends = list(ends)
        self.is_convex = is_convex  # Every objective is.
        self.has_holes = False  # Some part of the front is out of a sum's reach.

    @property
    def ideal(self) -> Vector:
        ranges = ranges_of(self.points)
        return costs_of(self.points).min(axis=0) - _BELOW * np.where(ranges < np.inf, ranges, 1)

    def add(self, found: list[Point | None]) -> None:
        self.points += [point for point in found if point]
        if not self.trials.is_exact:
            return
        self._mend_ends()
        checked = converged(self.points)
        is_sound = [
            is_checked or (point.settled and point.optimum is None)
            for point, is_checked in zip(self.points, checked, strict=True)
        ]
        if sum(is_sound) > 1:
            sound = [point for point, keep in zip(self.points, is_sound, strict=True) if keep]
            self.points = [p for p, lost in zip(sound, dominated(sound), strict=True) if not lost]

    def aim(self, mixers: list[list[Point]], parts: Matrix) -> None:
        """Adds the points that lie behind these blends of points, as seen from the ideal."""
        blends = list(zip(parts, mixers, strict=True))
        places = [part @ costs_of(points) for part, points in blends]
        starts = [part @ np.array([point.x for point in points]) for part, points in blends]
        starts += [point.x for point in self.points if not point.is_sum]
        self.has_holes |= bool(blends)
        self.add(self.trials.aim(self.ideal, places, starts))

    def _mend_ends(self) -> None:
        """An end that another point beats under its own priorities was a local minimum."""
        costs = costs_of(self.points)
        ranges = np.ptp(costs_of(self.points), axis=0)
        for place, end in enumerate(self._ends):
            sums = costs @ end.priorities
            if end.settled and sums.min() < end.objective - _BEATEN * ranges @ end.priorities:
                (again,) = self.trials.run([end.priorities], self.points[int(sums.argmin())].x)
                if again and again.objective < end.objective:
                    self._ends[place] = again
                    self.points = [again if point is end else point for point in self.points]
