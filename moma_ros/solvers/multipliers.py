"""Constraints and norms as terms of an augmented Lagrangian.

Each is a function h of a vector u = rows @ x + shifts. With a multiplier y and a penalty s, it
becomes the smooth term  min over v of  h(v) + y'(u - v) + s |u - v|^2 / 2,  whose gradient
in u is the next multiplier.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector
from moma_ros.expr.norms import Norms
from moma_ros.model.constraints import Ball, Region
from moma_ros.shallow import copy
from moma_ros.solvers.constants import TINY


class Multipliers(NamedTuple):
    """Vectors have an entry for each entry of u, here and in a Response."""

    values: Vector
    penalties: Vector


class Response(NamedTuple):
    """Terms at one point."""

    duals: Vector  # The next multipliers.
    is_active: np.ndarray  # The constraint binds, or the norm is at zero.
    value: float
    gradient: Vector  # In x.
    share: Vector | float = 1.0  # Of the penalty, by which a round term curves across its radius.
    at: tuple[Vector, Vector, Matrix] | None = None  # x, and the weights and Jacobian of rows.


class Terms(ABC):
    """All of an agent's terms of one kind."""

    rows: Matrix
    shifts: Vector
    is_linear = True
    importance: Vector | float = 1.0  # The slope in u for each unit of its multiplier.

    @abstractmethod
    def respond(self, origin: Vector, offset: Vector, held: Multipliers) -> Response:
        """At x = origin + offset. That sum is never formed: a penalty would magnify its error."""

    @abstractmethod
    def hessian(self, response: Response, held: Multipliers) -> Matrix: ...

    def first_multipliers(self, stiffness: Vector) -> Multipliers:
        """With penalties under which each term is about as stiff as its variables are."""
        penalties = 1 / np.maximum(self.pooled(self._compliance(stiffness)), TINY)
        return Multipliers(np.zeros(len(penalties)), penalties)

    def residuals(self, response: Response, held: Multipliers) -> Vector:
        """How far u is from the v at which the next multipliers would be right."""
        return self.pooled(abs(response.duals - held.values) / held.penalties)

    def near(self, x: Vector, held: Multipliers) -> Terms:
        """With `rows` and `shifts` that hold there."""
        return self

    def pinned(self, duals: Vector) -> Terms:
        """With equalities, where it can, in the place of the constraints that have a multiplier."""
        return self

    def pooled(self, values: Vector) -> Vector:
        """The same figure for all entries of one term."""
        return values

    def gradient(self, duals: Vector) -> Vector:
        return (self.importance * duals).dot(self.rows)

    def magnitude(self, duals: Vector) -> Vector:
        return abs(self.importance * duals).dot(abs(self.rows))

    @cached_property
    def lengths(self) -> Vector:
        return np.linalg.norm(self.rows, axis=1)

    def rounding(self, x: Vector) -> Vector:
        """About how far the last digits of the data move u."""
        return EPSILON / 4 * np.sqrt((self.rows**2).dot(x * x) + self.shifts**2)

    def _compliance(self, stiffness: Vector) -> Vector:
        """How far a unit multiplier moves each entry of u."""
        return (self.rows**2).dot(1 / stiffness)


class LinearTerms(Terms):
    """low <= rows @ x <= high."""

    def __init__(self, rows: Matrix, low: Vector, high: Vector):
        self.rows = rows
        self.shifts = np.zeros(len(low))
        self.equalities = low == high
        self.inequalities = np.isfinite(np.array([high, low])) & ~self.equalities
        self._low, self._high = low, high

    def slacks(self, origin: Vector, offset: Vector) -> tuple[Vector, Vector]:
        """How far each row is below its upper limit, and above its lower."""
        base, rise = self._heights(origin), self._heights(offset)
        return self._high - base - rise, base - self._low + rise

    def respond(self, origin: Vector, offset: Vector, held: Multipliers) -> Response:
        upper, lower = self.slacks(origin, offset)
        duals = np.maximum(held.values - held.penalties * upper, 0)
        duals += np.minimum(held.values + held.penalties * lower, 0)
        value = duals.dot(duals / held.penalties) / 2
        return Response(duals, (duals != 0) | self.equalities, value, self.gradient(duals))

    def hessian(self, response: Response, held: Multipliers) -> Matrix:
        return self.curvature(held.penalties * response.is_active)

    def pinned(self, duals: Vector) -> Terms:
        twin = copy(self)
        twin._low = np.where((duals > 0) & (self._high < np.inf), self._high, self._low)
        twin._high = np.where((duals < 0) & (self._low > -np.inf), self._low, self._high)
        return twin

    def curvature(self, weights: Vector) -> Matrix:
        return (self.rows.T * weights) @ self.rows

    def _heights(self, x: Vector) -> Vector:
        return self.rows.dot(x)


class BoundTerms(LinearTerms):
    """lower <= x <= upper. Its rows, the identity, are never written out."""

    def __init__(self, lower: Vector, upper: Vector):
        super().__init__(np.empty((0, len(lower))), lower, upper)
        self.lengths = np.ones(len(lower))

    def curvature(self, weights: Vector) -> Matrix:
        return weights

    def gradient(self, duals: Vector) -> Vector:
        return duals

    def magnitude(self, duals: Vector) -> Vector:
        return abs(duals)

    def rounding(self, x: Vector) -> Vector:
        return np.zeros(len(x))

    def _heights(self, x: Vector) -> Vector:
        return x

    def _compliance(self, stiffness: Vector) -> Vector:
        return 1 / stiffness


class NormTerms(Terms):
    """Weighted norms. Their term is Huber's function, about a centre that the multiplier sets."""

    def __init__(self, norms: Norms):
        self._norms = norms
        self.rows, self.shifts = norms.matrix, norms.shifts

    def pooled(self, values: Vector) -> Vector:
        return self._norms.spread(self._norms.lengths(values))

    def respond(self, origin: Vector, offset: Vector, held: Multipliers) -> Response:
        u = self.rows.dot(origin) + self.shifts + self.rows.dot(offset)
        shifted = held.values + held.penalties * u
        share = self._norms.spread(self._norms.shrinkage(shifted))
        duals = share * shifted
        value = duals.dot((shifted - duals / 2) / held.penalties)
        return Response(duals, share == 1, value, self.gradient(duals), share)

    def hessian(self, response: Response, held: Multipliers) -> Matrix:
        across = held.penalties * response.share
        return self._norms.curvature(response.duals, across, held.penalties * response.is_active)


class BallTerms(NormTerms):
    """|x[axes] - center| <= radius: the same geometry as a norm's, with the roles exchanged."""

    def __init__(self, balls: Sequence[Ball], size: int):
        rows = np.vstack([np.eye(size)[ball.axes] for ball in balls])
        shifts = -np.concatenate([ball.center for ball in balls])
        sizes, radii = np.array([(len(ball.axes), ball.radius) for ball in balls]).T
        super().__init__(Norms(rows, shifts, sizes.astype(int), radii))

    def respond(self, origin: Vector, offset: Vector, held: Multipliers) -> Response:
        norms, radii = self._norms, self._norms.weights
        spokes = self.rows.dot(origin) + self.shifts
        moves = self.rows.dot(offset) + held.values / held.penalties
        lengths = norms.lengths(spokes + moves)
        # |spoke + move| - radius, written so that a small move keeps its digits.
        excess = norms.totals(spokes**2) - radii**2 + norms.totals((2 * spokes + moves) * moves)
        beyond = np.maximum(excess, 0) / (lengths + radii)
        share = norms.spread(beyond / np.maximum(lengths, radii))
        duals = held.penalties * share * (spokes + moves)
        value = duals.dot(duals / held.penalties) / 2
        return Response(duals, share > 0, value, self.gradient(duals), share)


def region_terms(region: Region | None) -> list[Terms]:
    terms: list[Terms] = []
    if region and np.isfinite(np.array([region.lower, region.upper])).any():
        terms.append(BoundTerms(region.lower, region.upper))
    if region and len(region.offsets):
        terms.append(LinearTerms(*region.walls))
    if region and region.balls:
        terms.append(BallTerms(region.balls, len(region.lower)))
    return terms
