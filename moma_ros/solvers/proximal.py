"""ADMM's local problem. For a quadratic cost that no constraint stops, it takes one product."""

from __future__ import annotations

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, diagonal, finite, inverse, largest, times
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.solvers.constants import HUGE, LOCAL_STIFFNESS
from moma_ros.solvers.descent import ProximalTerm, convex_sum, descend, is_predicted
from moma_ros.solvers.multipliers import Multipliers, Response
from moma_ros.solvers.smoothed import nonlinear_terms, total_terms


class LocalProblem:
    """Minimises cost(x + d) + d' weight d / 2 - pull' d, under the cost's constraints.

    Nonsmooth terms and nonlinear constraints get one update of their multipliers in each round.
    """

    def __init__(
        self, cost: Cost, x: Vector, weight: Matrix, stiffness: Vector, before: LocalProblem | None
    ):
        """`stiffness` is that of the cost's own variables."""
        self._cost = cost
        self._weight = weight
        self.x = x
        self.gradient = cost.gradient(x)
        self.hessian = finite(cost.smooth.hessian(x))
        self.prices: Vector = np.empty(0)
        self.residual = 0.0  # About how far the last step fell short.
        self.terms = nonlinear_terms(cost, 1.0, x)
        if shares := cost.constraints.shares:
            self.terms.append(total_terms(shares, x, np.empty(0)))
        scale = LOCAL_STIFFNESS * (diagonal(weight) + stiffness)
        self._held = [terms.first_multipliers(scale) for terms in self.terms]
        for place, old in enumerate(before._held[: len(self._held)] if before else ()):
            if len(old.values) == len(self._held[place].values):
                self._held[place] = self._held[place]._replace(values=old.values)
        if not self.terms:
            self._curvature = convex_sum(self.hessian, weight)
            self.inverse = inverse(self._curvature)

    def solved(self, pull: Vector, prices: Multipliers) -> LocalProblem:
        """At x + d. ADMM sets the multipliers and penalties of the totals."""
        new = copy(self)
        proximal = ProximalTerm(self.x, self._weight, pull, self._cost.constraints.region)
        if self.terms:
            new._solve_with_terms(proximal, prices)
        else:
            new._solve_smooth(proximal)
        return new

    def _solve_smooth(self, proximal: ProximalTerm) -> None:
        x, _, pull, region = proximal
        cost, before = self._cost, self.gradient
        self.x = x + times(pull - before, self.inverse)
        if region is not None and not region.holds(self.x):
            self.x = region.minimise(x, self._curvature, before - pull)
        self.residual = HUGE if self.x is x else 0.0
        step = self.x - x
        if cost.is_quadratic:
            self.gradient = before + times(step, self.hessian)
            return
        self.gradient = cost.gradient(self.x)
        if not is_predicted(step, before, self.gradient, self.hessian, self._curvature, x):
            found = descend(cost.gradient, lambda point: finite(cost.hessian(point)), proximal)
            self.x, self.gradient, self.hessian, self.residual = found
            self._curvature = convex_sum(self.hessian, self._weight)
            self.inverse = inverse(self._curvature)

    def _solve_with_terms(self, proximal: ProximalTerm, prices: Multipliers) -> None:
        smooth, all_held = self._cost.smooth, list(self._held)
        count = len(prices.values)
        if count:
            all_held[-1] = Multipliers(*np.hstack([np.array(all_held[-1])[:, :-count], prices]))
        pairs = list(zip(self.terms, all_held, strict=True))
        last: list = [None, []]

        def responses(x: Vector) -> list[Response]:
            if x is not last[0]:
                last[:] = x, [terms.respond(x, 0 * x, held) for terms, held in pairs]
            return last[1]

        def gradient(x: Vector) -> Vector:
            return sum((response.gradient for response in responses(x)), smooth.gradient(x))

        def hessian(x: Vector) -> Matrix:
            # A Hessian from differences is too dear for every round.
            is_kept = smooth.is_quadratic or smooth.estimate
            total = self.hessian if is_kept else finite(smooth.hessian(x))
            for (terms, held), response in zip(pairs, responses(x), strict=True):
                total = add(total, terms.hessian(response, held))
            return total

        self.x, self.gradient, _, self.residual = descend(gradient, hessian, proximal)
        self._held = []
        for (terms, held), response in zip(pairs, responses(self.x), strict=True):
            self._held.append(held._replace(values=response.duals))
            residuals = terms.residuals(response, held)
            if count and terms is self.terms[-1]:
                self.prices = response.duals[-count:]
                residuals = residuals[:-count]  # ADMM sees to the rest.
            self.residual = max(self.residual, largest(residuals))
