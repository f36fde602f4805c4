"""Convex regions made of a box, half-spaces and balls, and quadratic steps within them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moma_ros.errors import RunError
from moma_ros.problem.arrays import Matrix, Vector, add, dense, largest


class EmptyRegionError(RunError):
    """No point meets all the constraints."""


class Ball(NamedTuple):
    """Limits the variables at `axes`, and leaves the others free."""

    axes: np.ndarray
    center: Vector
    radius: float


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
    def half_spaces(self) -> tuple[Matrix, Vector]:
        """The linear inequalities and the box's faces, together."""
        unit = np.eye(len(self.lower))
        offsets = np.concatenate([self.offsets, self.upper, -self.lower])
        finite = np.isfinite(offsets)
        return np.vstack([self.normals, unit, -unit])[finite], offsets[finite]

    def violation(self, x: Vector) -> float:
        """How far x lies beyond the constraint that it breaks most; the normals are unit."""
        beyond = [self.lower - x, x - self.upper, self.normals @ x - self.offsets]
        beyond += [np.linalg.norm(x[b.axes] - b.center) - b.radius for b in self.balls]
        return max(0.0, float(np.hstack(beyond).max()))

    def holds(self, x: Vector) -> bool:
        normals, offsets = self.normals, self.offsets
        if (x < self.lower).any() or (x > self.upper).any() or (normals.dot(x) > offsets).any():
            return False
        return all(math.dist(x[axes], center) <= radius for axes, center, radius in self.balls)

    def touched(self, x: Vector) -> Matrix:
        """The normals of the linear inequalities on whose boundary x lies."""
        return self.normals[self.normals.dot(x) > self.offsets - 1e-11 * (1 + largest(x))]

    def project(self, x: Vector) -> Vector:
        if self.is_box:
            return np.clip(x, self.lower, self.upper)
        if not np.isfinite(x).all() or self.holds(x):
            return x
        return self.minimise(x, np.ones(len(x)), np.zeros(len(x)))

    def minimise(self, x: Vector, curvature: Matrix, slope: Vector) -> Vector:
        """The x + d in the region with the least d' curvature d / 2 + slope' d.

        Each ball is replaced by a tangent plane, which is moved until the point stays put:
        sequential quadratic programming. The planes cut off no point of the region.
        """
        if self.is_box and curvature.ndim == 1:
            return np.clip(x - slope / curvature, self.lower, self.upper)
        curvature = dense(curvature)
        normals, offsets = self.half_spaces
        point, bend, before = x, np.zeros(len(x)), np.inf
        for _ in range(200):
            tangents, reaches = self._tangents(point)
            # Without this play, rounding could leave no room between two walls that touch.
            room = offsets - normals @ point + 1e-14 * (abs(offsets) + largest(point))
            step, forces = _quadratic_step(
                add(curvature, bend),
                slope + curvature @ (point - x),
                np.vstack([tangents, normals]),
                np.concatenate([reaches, room]),
            )
            point, bend = point + step, np.zeros(len(x))
            if not np.isfinite(point).all():
                return point
            for ball, force in zip(self.balls, forces, strict=False):
                bend[ball.axes] += force / ball.radius
            moved, scale = largest(step), max(largest(point), largest(x))
            if not self.balls or moved <= 1e-13 * scale:
                break
            if moved >= before and self.violation(point) <= 1e-13 * scale:  # Rounding noise.
                break
            before = moved
        beyond, scale = self.violation(point), max(1.0, largest(point))
        # A pull from very far away leaves few digits. The way back from here is short.
        if beyond > 1e-13 * scale and (slope.any() or beyond < 1e-6 * self.violation(x)):
            return self.project(point)
        if beyond > 1e-9 * scale:
            raise EmptyRegionError("no point meets all the constraints")
        return np.clip(point, self.lower, self.upper)

    def _tangents(self, x: Vector) -> tuple[Matrix, Vector]:
        """(|y - center|^2 - radius^2) / (2 radius) <= 0, made linear in the step from x."""
        normals, reaches = np.zeros((len(self.balls), len(x))), np.zeros(len(self.balls))
        for row, (axes, center, radius) in enumerate(self.balls):
            spoke = (x[axes] - center) / radius
            normals[row, axes], reaches[row] = spoke, radius * (1 - spoke @ spoke) / 2
        return normals, reaches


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


def _quadratic_step(
    curvature: Matrix, slope: Vector, normals: Matrix, reaches: Vector
) -> tuple[Vector, Vector]:
    """Minimises d' curvature d / 2 + slope' d where normals @ d <= reaches.

    Returns d and the multipliers. In coordinates where the curvature is the identity this is
    a least-distance problem, which Lawson and Hanson reduce to non-negative least squares.
    """
    from scipy.optimize import nnls  # Agents without constraints save its memory.

    whiten = np.linalg.inv(np.linalg.cholesky(curvature))
    free = -whiten.T @ (whiten @ slope)
    excess = normals @ free - reaches
    if not (excess > 0).any():
        return free, np.zeros(len(reaches))
    rows = normals @ whiten.T
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-150)
    scale = (excess / lengths).max()
    system = np.vstack([rows.T / lengths, excess / lengths / scale])
    if not np.isfinite(system).all():  # An overflow, which callers report as divergence.
        return free * np.nan, np.zeros(len(reaches))
    target = np.append(np.zeros(len(slope)), 1.0)
    weights = nnls(system, target, maxiter=100 + 30 * len(reaches))[0]
    shortfall = 1 - system[-1] @ weights
    if shortfall < 1e-13:
        raise EmptyRegionError("no point meets all the constraints")
    forces = weights * scale / (shortfall * lengths)
    step, active = free - whiten.T @ (rows.T @ forces), forces > 0
    if largest(free) > 1e3 * largest(step):  # The subtraction lost digits: land on the walls again.
        misses = normals[active] @ step - reaches[active]
        step -= whiten.T @ np.linalg.lstsq(rows[active], misses, rcond=None)[0]
    return step, forces
