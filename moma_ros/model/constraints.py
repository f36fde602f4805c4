"""Convex regions made of a box, half-spaces and balls."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense, largest
from moma_ros.errors import RunError
from moma_ros.fingerprint import array_digest, digest
from moma_ros.model.quadratic_step import Ball, Limits, quadratic_step


class NoPointError(RunError):
    """The solver found no point of a region. That does not prove it empty."""


@dataclass(frozen=True, eq=False)
class Region:
    """lower <= x <= upper, normals @ x <= offsets, and x in every ball."""

    lower: Vector
    upper: Vector
    normals: Matrix
    offsets: Vector
    balls: tuple[Ball, ...] = ()

    @property
    def is_box(self) -> bool:
        return not self.balls and not len(self.offsets)

    @cached_property
    def widths(self) -> Vector:
        """How far each variable can range, as far as the box and balls tell."""
        widths = self.upper - self.lower
        for ball in self.balls:
            widths[ball.axes] = np.minimum(widths[ball.axes], 2 * ball.radius)
        return widths

    @cached_property
    def walls(self) -> tuple[Matrix, Vector, Vector]:
        """The half-spaces as low <= rows @ x <= high. An equality, which is two, takes one row."""
        leading = self.normals[np.arange(len(self.offsets)), (self.normals != 0).argmax(axis=1)]
        signs = np.sign(leading)
        rows, places = np.unique(signs[:, None] * self.normals + 0.0, axis=0, return_inverse=True)
        low, high, places = np.full(len(rows), -np.inf), np.full(len(rows), np.inf), places.ravel()
        np.minimum.at(high, places[signs > 0], self.offsets[signs > 0])
        np.maximum.at(low, places[signs < 0], -self.offsets[signs < 0])
        # Two spellings of one plane may cross by a rounding error.
        crossed = (low > high) & (low - high <= 1e-15 * abs(high))
        return rows, np.where(crossed, high, low), high

    @classmethod
    def box(cls, lower: Vector, upper: Vector) -> Region:
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0))

    def widened(self, places: np.ndarray, size: int) -> Region:
        """The same limits on these entries of a longer vector, which are in rising order."""
        if len(places) == size:
            return self
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        normals = np.zeros((len(self.offsets), size))
        lower[places], upper[places], normals[:, places] = self.lower, self.upper, self.normals
        balls = tuple(ball._replace(axes=places[ball.axes]) for ball in self.balls)
        return Region(lower, upper, normals, self.offsets, balls)

    def violation(self, x: Vector) -> float:
        """How far x lies beyond the constraint that it breaks most; the normals are unit."""
        beyond = [self.lower - x, x - self.upper, self.normals @ x - self.offsets]
        beyond += [np.linalg.norm(x[b.axes] - b.center) - b.radius for b in self.balls]
        return float(np.hstack(beyond).max(initial=0.0))

    def holds(self, x: Vector) -> bool:
        normals, offsets = self.normals, self.offsets
        if (x < self.lower).any() or (x > self.upper).any() or (normals.dot(x) > offsets).any():
            return False
        return all(math.dist(x[axes], center) <= radius for axes, center, radius in self.balls)

    def project(self, x: Vector) -> Vector:
        """The nearest point of the region. Raises NoPointError if the solver finds none."""
        if self.is_box:
            return np.clip(x, self.lower, self.upper)
        if not largest(x) < 1e140:  # Its square would overflow. Callers report divergence.
            return x * np.nan
        if self.holds(x):
            return x
        point = x
        # From very far away a solution has few digits, but the way on from there is short.
        for _ in range(4):
            point = self._step(point, np.eye(len(x)), np.zeros(len(x)))
            if not self.violation(point) > 1e-13 * largest(point):
                break
        # The solver may miss a region of one point, though x is as good as there.
        for each in (point, x):
            if self.violation(each) <= 1e-9 * max(1.0, largest(each)):
                return np.clip(each, self.lower, self.upper)
        raise NoPointError("found no point that meets all the constraints")

    def minimise(self, x: Vector, curvature: Matrix, slope: Vector) -> Vector:
        """The x + d in the region with the least d' curvature d / 2 + slope' d.

        x lies in the region, and is the answer too where the solver fails.
        """
        if self.is_box and curvature.ndim == 1:
            return np.clip(x - slope / curvature, self.lower, self.upper)
        point = self._step(x, dense(curvature), slope)
        try:
            if self.violation(point) > 1e-13 * largest(point):
                return self.project(point)
        except NoPointError:
            return x
        return np.clip(point, self.lower, self.upper) if np.isfinite(point).all() else x

    def _step(self, x: Vector, curvature: Matrix, slope: Vector) -> Vector:
        rows, low, high = self.walls
        if (low > high).any():
            return x * np.nan
        heights, violation = rows.dot(x), self.violation(x)
        balls = [Ball(axes, center - x[axes], radius) for axes, center, radius in self.balls]
        # Without some play, rounding could leave no room between walls that touch.
        for play in (largest(x) + violation) * np.array([4e-15, 1e-12, 1e-10]):
            limits = Limits(
                self.lower - x,
                self.upper - x,
                rows,
                low - heights - play,
                high - heights + play,
                balls,
            )
            point = x + quadratic_step(curvature, slope, limits, violation)
            if np.isfinite(point).all():
                break
        return point


def intersection(regions: Iterable[Region | None]) -> Region | None:
    """None stands for the whole space."""
    parts = list(dict.fromkeys(region for region in regions if region))
    if len(parts) <= 1:
        return parts[0] if parts else None
    # Agents' regions repeat the shared constraints.
    rows = np.unique(np.vstack([np.column_stack([p.normals, p.offsets]) for p in parts]), axis=0)
    return Region(
        np.max([part.lower for part in parts], axis=0),
        np.min([part.upper for part in parts], axis=0),
        rows[:, :-1],
        rows[:, -1],
        tuple({id(ball): ball for part in parts for ball in part.balls}.values()),
    )


def region_digest(region: Region) -> str:
    """Its planes were computed, and two maths libraries may differ in the last bit."""
    fractions, exponents = np.frexp(np.column_stack([region.normals, region.offsets]))
    planes = np.ldexp(np.round(fractions * 2**30), exponents - 30)
    return digest(region.lower, region.upper, sorted(map(array_digest, planes)), region.balls)
