"""Constraints and kinks as terms of an augmented Lagrangian.

Each is a function h of a vector u = rows @ x + shifts. With a multiplier y and a penalty s, it
becomes the smooth term  min over v of  h(v) + y'(u - v) + s |u - v|^2 / 2,  whose gradient
in u is the next multiplier: its `force`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, diagonal, times
from moma_ros.expr.norms import Norms
from moma_ros.model.constraints import Ball, Region

# A penalty grows if an update leaves more than this share of its residual.
_SLOW = 0.01
_MOST_GROWTH = 1e12


class Response(NamedTuple):
    """Terms at one point. Vectors have an entry for each entry of u."""

    forces: Vector
    is_active: np.ndarray  # The constraint binds, or the norm is on its kink.
    value: float
    gradient: Vector  # In x.
    share: Vector | float = 1.0  # Of the penalty, by which a round term curves across its force.
    at: tuple[Vector, Vector, Matrix] | None = None  # x, and the weights and Jacobian of rows.


class Multipliers(NamedTuple):
    values: Vector
    penalties: Vector
    most_penalties: Vector
    last_residuals: Vector

    @classmethod
    def first(
        cls, terms: Terms, compliance: Matrix, stiffness: float, growth: float = _MOST_GROWTH
    ) -> Multipliers:
        """`compliance` is the inverse of ADMM's penalty, and so the problem's own scale."""
        penalties = stiffness / np.maximum(terms.pooled(terms.give(compliance)), 1e-140)
        zeros = np.zeros(len(penalties))
        return cls(zeros, penalties, growth * penalties, zeros)

    def residuals(self, terms: Terms, forces: Vector) -> Vector:
        """How far u is from the v at which these forces would be right."""
        return terms.pooled(abs(forces - self.values) / self.penalties)

    def updated(
        self, terms: Terms, forces: Vector, negligible: Vector, growth: float
    ) -> Multipliers:
        residuals = self.residuals(terms, forces)
        is_slow = residuals > np.maximum(negligible, _SLOW * self.last_residuals)
        penalties = np.minimum(np.where(is_slow, growth, 1) * self.penalties, self.most_penalties)
        return Multipliers(forces, penalties, self.most_penalties, residuals)


class Terms(ABC):
    """All of an agent's terms of one kind."""

    rows: Matrix
    shifts: Vector
    is_linear = True
    importance: Vector | float = 1.0  # The force on u for each unit of its multiplier.

    def near(self, x: Vector, multipliers: Multipliers) -> Terms:
        """With `rows` and `shifts` that hold there."""
        return self

    @abstractmethod
    def respond(self, origin: Vector, offset: Vector, multipliers: Multipliers) -> Response:
        """At x = origin + offset. That sum is never formed: a penalty would magnify its error."""

    @abstractmethod
    def hessian(self, response: Response, multipliers: Multipliers) -> Matrix: ...

    def pooled(self, values: Vector) -> Vector:
        """The same figure for all entries of one term."""
        return values

    def gradient(self, forces: Vector) -> Vector:
        return forces.dot(self.rows)

    def magnitude(self, forces: Vector) -> Vector:
        return abs(forces).dot(abs(self.rows))

    def give(self, compliance: Matrix) -> Vector:
        """How far each entry of u moves under a unit force."""
        return (times(self.rows, compliance) * self.rows).sum(axis=1)

    @cached_property
    def lengths(self) -> Vector:
        return np.linalg.norm(self.rows, axis=1)

    def rounding(self, x: Vector) -> Vector:
        """About how far the last digits of the data move u."""
        return EPSILON / 4 * np.sqrt((self.rows**2).dot(x * x) + self.shifts**2)


class Walls(Terms):
    """low <= rows @ x <= high."""

    def __init__(self, rows: Matrix, low: Vector, high: Vector):
        self.rows, self._low, self._high = rows, low, high
        self.shifts = np.zeros(len(low))
        self.equalities = low == high
        self.inequalities = np.isfinite([high, low]) & ~self.equalities

    def margins(self, origin: Vector, offset: Vector) -> Matrix:
        """How far each row is below its upper limit, and above its lower."""
        base, rise = self._heights(origin), self._heights(offset)
        return np.array([self._high - base - rise, base - self._low + rise])

    def _heights(self, x: Vector) -> Vector:
        return self.rows.dot(x)

    def respond(self, origin: Vector, offset: Vector, multipliers: Multipliers) -> Response:
        (values, penalties, *_), base, rise = (
            multipliers,
            self._heights(origin),
            self._heights(offset),
        )
        above = values + penalties * (base - self._high + rise)
        below = values + penalties * (base - self._low + rise)
        forces = np.maximum(above, 0) + np.minimum(below, 0)
        is_active, value = (forces != 0) | self.equalities, forces.dot(forces / penalties)
        return Response(forces, is_active, value / 2, self.gradient(forces))

    def hessian(self, response: Response, multipliers: Multipliers) -> Matrix:
        rows = self.rows[response.is_active]
        return (rows.T * multipliers.penalties[response.is_active]) @ rows


class Box(Walls):
    """lower <= x <= upper. Its rows, the identity, are never written out."""

    def __init__(self, lower: Vector, upper: Vector):
        super().__init__(np.empty((0, len(lower))), lower, upper)
        self.lengths = np.ones(len(lower))

    def _heights(self, x: Vector) -> Vector:
        return x

    def hessian(self, response: Response, multipliers: Multipliers) -> Matrix:
        return multipliers.penalties * response.is_active

    def gradient(self, forces: Vector) -> Vector:
        return forces

    def magnitude(self, forces: Vector) -> Vector:
        return abs(forces)

    def give(self, compliance: Matrix) -> Vector:
        return diagonal(compliance)

    def rounding(self, x: Vector) -> Vector:
        return np.zeros(len(x))


class Huber(Terms):
    """Weighted norms. Their term is Huber's function, about a centre that the multiplier sets."""

    def __init__(self, norms: Norms):
        self._norms, self.rows, self.shifts = norms, norms.matrix, norms.shifts

    def pooled(self, values: Vector) -> Vector:
        return self._norms.spread(self._norms.lengths(values))

    def respond(self, origin: Vector, offset: Vector, multipliers: Multipliers) -> Response:
        u = self.rows.dot(origin) + self.shifts + self.rows.dot(offset)
        shifted = multipliers.values + multipliers.penalties * u
        share = self._norms.spread(self._norms.shrinkage(shifted))
        forces = share * shifted
        value = forces.dot((shifted - forces / 2) / multipliers.penalties)
        return Response(forces, share == 1, value, self.gradient(forces), share)

    def hessian(self, response: Response, multipliers: Multipliers) -> Matrix:
        penalties = multipliers.penalties
        return self._norms.curvature(
            response.forces, penalties * response.share, penalties * response.is_active
        )


class Balls(Huber):
    """|x[axes] - center| <= radius: the same geometry as a norm's, with the roles exchanged."""

    def __init__(self, balls: Sequence[Ball], size: int):
        rows = np.vstack([np.eye(size)[ball.axes] for ball in balls])
        shifts = -np.concatenate([ball.center for ball in balls])
        sizes, radii = np.array([(len(ball.axes), ball.radius) for ball in balls]).T
        super().__init__(Norms(rows, shifts, sizes.astype(int), radii))

    def respond(self, origin: Vector, offset: Vector, multipliers: Multipliers) -> Response:
        norms, penalties = self._norms, multipliers.penalties
        spokes = self.rows.dot(origin) + self.shifts
        moves = self.rows.dot(offset) + multipliers.values / penalties
        lengths, radii = norms.lengths(spokes + moves), norms.weights
        # |spoke + move| - radius, written so that a small move keeps its digits.
        excess = norms.totals(spokes**2) - radii**2 + norms.totals((2 * spokes + moves) * moves)
        beyond = np.maximum(excess, 0) / (lengths + radii)
        share = norms.spread(beyond / np.maximum(lengths, radii))
        forces = penalties * share * (spokes + moves)
        value = forces.dot(forces / penalties) / 2
        return Response(forces, share > 0, value, self.gradient(forces), share)


def constraint_terms(region: Region | None) -> list[Terms]:
    if region is None:
        return []
    terms: list[Terms] = []
    if np.isfinite([region.lower, region.upper]).any():
        terms.append(Box(region.lower, region.upper))
    if len(region.offsets):
        terms.append(Walls(*region.walls))
    if region.balls:
        terms.append(Balls(region.balls, len(region.lower)))
    return terms
