"""Expressions as terms of an augmented Lagrangian: nested norms, nonlinear constraints, totals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, beside, finite
from moma_ros.expr.rows import Formulas, Rows
from moma_ros.expr.trees import Sum, Variable
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.solvers.multipliers import LinearTerms, Multipliers, NormTerms, Response, Terms


class SmoothedTerms(Terms):
    """u holds the vectors in its norms and then, unless it is a cost, the rows themselves.

    u is not linear in x: `rows` and `shifts` hold near one point, to judge sizes and rounding.
    """

    is_linear = False

    def __init__(self, rows: Rows, x: Vector, weight: float = 0.0):
        """With a `weight`, its one row is a cost."""
        self._rows = rows
        self._weight = weight
        self._floors = np.where(rows.is_equality, -np.inf, 0.0)
        self._sizes = np.append(rows.kink_sizes, np.ones(0 if weight else rows.length, int))
        self._norms = slice(int(rows.kink_sizes.sum()))
        self._limits = slice(self._norms.stop, None)
        first = Multipliers(np.zeros(self._sizes.sum()), np.ones(self._sizes.sum()))
        # The slope of x^2 <= 1 says nothing of its scale at 0.
        self._typical = np.maximum(*(abs(self.near(at, first).rows) for at in (x, beside(x))))

    def near(self, x: Vector, held: Multipliers) -> SmoothedTerms:
        y, s = held.values[self._norms], held.penalties[self._norms]
        values, jacobian, _ = self._rows.smoothed(x, y, s)
        weights = self._weights(values, held)
        twin = copy(self)
        twin.importance = np.ones(len(held.values))
        if self._weight:
            values, jacobian = values[:0], jacobian[:0]
        if len(y):
            inner = self._rows.kinked(x, y, s, weights)
            values = np.append(inner.values, values)
            jacobian = np.vstack([inner.jacobian, jacobian])
            twin.importance[self._norms] = finite(abs(inner.weights)).repeat(self._rows.kink_sizes)
        twin.rows = finite(jacobian)
        twin.shifts = finite(values) - twin.rows.dot(x)
        return twin

    def respond(self, origin: Vector, offset: Vector, held: Multipliers) -> Response:
        x = origin + offset
        y, s = held.values[self._norms], held.penalties[self._norms]
        values, jacobian, next_y = self._rows.smoothed(x, y, s)
        weights = self._weights(values, held)
        duals = next_y if self._weight else np.append(next_y, weights)
        is_active = self.pooled(duals) < 1 - 1e-15  # Rounding aside, the others have length 1.
        if self._weight:
            value = self._weight * values.item()
        else:
            value = weights.dot(weights / held.penalties[self._limits]) / 2
            is_active[self._limits] = weights > self._floors
        return Response(duals, is_active, value, weights.dot(jacobian), at=(x, weights, jacobian))

    def hessian(self, response: Response, held: Multipliers) -> Matrix:
        assert response.at is not None
        x, weights, jacobian = response.at
        y, s = held.values[self._norms], held.penalties[self._norms]
        hessian = finite(self._rows.hessian(x, y, s, weights))
        if self._weight:
            return hessian
        penalties = (held.penalties * response.is_active)[self._limits]
        return add(hessian, (jacobian.T * penalties) @ jacobian)

    def pinned(self, duals: Vector) -> SmoothedTerms:
        twin = copy(self)
        twin._floors = np.where(duals[self._limits] > 0, -np.inf, self._floors)
        return twin

    def pooled(self, values: Vector) -> Vector:
        starts = np.cumsum(self._sizes) - self._sizes
        return np.sqrt(np.add.reduceat(values * values, starts)).repeat(self._sizes)

    def _weights(self, values: Vector, held: Multipliers) -> Vector:
        if self._weight:
            return np.full(1, self._weight)
        pushed = held.values[self._limits] + held.penalties[self._limits] * values
        return np.maximum(pushed, self._floors)

    def _compliance(self, stiffness: Vector) -> Vector:
        """A nested norm's multiplier has no unit, so a unit of x sets its scale."""
        compliance = (self._typical**2).dot(1 / stiffness)
        compliance[self._norms] = np.linalg.norm(self._typical[self._norms], axis=1)
        return np.where(self.pooled(compliance) > 0, compliance, 1.0)


def nonlinear_terms(cost: Cost, weight: float, x: Vector) -> list[Terms]:
    """The nonsmooth terms of weight * cost, and its nonlinear constraints."""
    terms: list[Terms] = []
    if cost.kinks and (norms := cost.kinks.norms):
        terms.append(NormTerms(replace(norms, weights=weight * norms.weights)))
    if cost.kinks and cost.kinks.nested:
        terms.append(SmoothedTerms(cost.constraints.bounded(cost.kinks.nested), x, weight))
    if cost.constraints.curves:
        terms.append(SmoothedTerms(cost.constraints.bounded(cost.constraints.curves), x))
    return terms


def total_terms(shares: Rows, x: Vector, signs: Vector) -> Terms:
    """An agent's terms of the totals, plus each sign times a flow for each row.

    The flows follow the decision in x. The last multipliers are the prices.
    """
    size, count = shares.formulas.size, shares.length
    if shares.is_linear:
        values, jacobian = shares.exact(np.zeros(size))
        rows = np.hstack([jacobian, *(sign * np.eye(count) for sign in signs)])
        return LinearTerms(rows, np.where(shares.is_equality, -values, -np.inf), -values)
    trees = []
    for row, tree in enumerate(shares.formulas.trees):
        flows = map(Variable, range(size + row, len(x), count))
        trees.append(Sum(((1.0, tree), *zip(signs.tolist(), flows, strict=True))))
    with_flows = Formulas(tuple(trees), len(x)).bind(shares.parameters)
    with_flows = with_flows._replace(is_equality=shares.is_equality, bounds=shares.bounds)
    return SmoothedTerms(with_flows, x)
