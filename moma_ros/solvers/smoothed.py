"""Expressions as terms of an augmented Lagrangian: nested kinks, curved constraints and totals."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, times
from moma_ros.expr.rows import Rows
from moma_ros.model.objectives import Cost
from moma_ros.solvers.multipliers import Huber, Multipliers, Response, Terms
from moma_ros.solvers.sampler import wobble


class Smoothed(Terms):
    """u holds the vectors in its kinks and then, unless it is a cost, the rows themselves.

    A row is at most zero, or is zero where `is_equality`. u is not linear in x: `rows` and
    `shifts` hold near one point, and serve only to judge sizes and rounding.
    """

    is_linear = False

    def __init__(
        self,
        rows: Rows,
        x: Vector,
        weight: float | None = None,
        is_equality: np.ndarray | bool = False,
    ):
        self._rows, self._weight = rows, weight
        self._floors, count = np.where(is_equality, -np.inf, 0.0), 0 if weight else rows.length
        self.kinks = slice(int(rows.kink_sizes.sum()))
        self.limits = slice(self.kinks.stop, self.kinks.stop + count)
        self._sizes = np.append(rows.kink_sizes, np.ones(count, int))
        self._starts = np.cumsum(self._sizes) - self._sizes
        ones = np.ones(self.limits.stop)
        first = Multipliers(0 * ones, ones, ones, ones)
        # The slope of x^2 <= 1 says nothing of its scale at 0.
        self._linearise(x + wobble(len(x), 1), first)
        beside = self.rows
        self._linearise(x, first)
        self._typical = np.where(abs(beside) > abs(self.rows), beside, self.rows)

    def near(self, x: Vector, multipliers: Multipliers) -> Smoothed:
        if self._rows.is_linear:
            return self
        twin = copy(self)
        twin._linearise(x, multipliers)
        return twin

    def _linearise(self, x: Vector, multipliers: Multipliers) -> None:
        y, s = multipliers.values[self.kinks], multipliers.penalties[self.kinks]
        values, jacobian, _ = self._rows.smoothed(x, y, s)
        weights, self.importance = self._weights(values, multipliers), np.ones(self.limits.stop)
        if self._weight:
            values, jacobian = values[:0], jacobian[:0]
        if len(y):
            kinked = self._rows.kinked(x, y, s, weights)
            values, jacobian = (
                np.append(kinked.values, values),
                np.vstack([kinked.jacobian, jacobian]),
            )
            self.importance[self.kinks] = _finite(
                np.repeat(abs(kinked.weights), self._rows.kink_sizes)
            )
        self.rows = _finite(jacobian)
        self.shifts = _finite(values) - self.rows.dot(x)
        if self._rows.is_linear:
            self.shifts = self._rows.exact(0 * x)[0]
        self.lengths = np.linalg.norm(self.rows, axis=1)

    def _weights(self, values: Vector, multipliers: Multipliers) -> Vector:
        if self._weight:
            return np.full(1, self._weight)
        pushed = multipliers.values[self.limits] + multipliers.penalties[self.limits] * values
        return np.maximum(pushed, self._floors)

    def respond(self, origin: Vector, offset: Vector, multipliers: Multipliers) -> Response:
        x, held, penalties = origin + offset, multipliers.values, multipliers.penalties
        if self._rows.is_linear:  # Twice as fast, and that is the usual total.
            forces = np.maximum(held + penalties * (self.rows.dot(x) + self.shifts), self._floors)
            value, at = forces.dot(forces / penalties) / 2, (x, forces, self.rows)
            return Response(forces, forces > self._floors, value, forces.dot(self.rows), at=at)
        values, jacobian, y = self._rows.smoothed(x, held[self.kinks], penalties[self.kinks])
        weights = self._weights(values, multipliers)
        if self._weight:
            forces, value = y, self._weight * values.item()
        else:
            forces, value = np.append(y, weights), weights.dot(weights / penalties[self.limits]) / 2
        is_active = self.pooled(forces) < 1 - 1e-15 if len(y) else np.empty(len(forces), bool)
        if not self._weight:
            is_active[self.limits] = weights > self._floors
        return Response(forces, is_active, value, weights.dot(jacobian), at=(x, weights, jacobian))

    def hessian(self, response: Response, multipliers: Multipliers) -> Matrix:
        assert response.at is not None
        (x, weights, jacobian), (held, penalties, *_) = response.at, multipliers
        if self._weight:
            return _finite(self._rows.hessian(x, held, penalties, weights))
        walls = (jacobian.T * (penalties * response.is_active)[self.limits]) @ jacobian
        if self._rows.is_linear:
            return walls
        bends = self._rows.hessian(x, held[self.kinks], penalties[self.kinks], weights)
        return add(_finite(bends), walls)

    def pooled(self, values: Vector) -> Vector:
        return np.repeat(np.sqrt(np.add.reduceat(values * values, self._starts)), self._sizes)

    def gradient(self, forces: Vector) -> Vector:
        return (self.importance * forces).dot(self.rows)

    def magnitude(self, forces: Vector) -> Vector:
        return abs(self.importance * forces).dot(abs(self.rows))

    def give(self, compliance: Matrix) -> Vector:
        """A kink's multiplier has no unit of force, so a unit of x sets its scale."""
        give = (times(self._typical, compliance) * self._typical).sum(axis=1)
        give[self.kinks] = np.linalg.norm(self._typical[self.kinks], axis=1)
        return np.where(self.pooled(give) > 0, give, 1.0)


def soft_terms(cost: Cost, weight: float, x: Vector) -> list[Terms]:
    """What no step can take in exactly: the kinks of weight * cost, and curved constraints."""
    terms: list[Terms] = []
    if cost.kinks and (norms := cost.kinks.norms):
        terms.append(Huber(replace(norms, weights=weight * norms.weights)))
    if cost.kinks and cost.kinks.nested:
        terms.append(Smoothed(cost.kinks.nested, x, weight))
    if cost.constraints.curves:
        terms.append(Smoothed(cost.constraints.curves, x))
    return terms


def _finite(numbers: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(numbers), numbers, 0.0)
