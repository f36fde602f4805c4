"""A local problem with kinks, curved constraints or totals: the method of multipliers.

Each round carries on from the multipliers of the last, and so needs few updates of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, largest
from moma_ros.model.objectives import Cost
from moma_ros.solvers.descent import Spring, descend
from moma_ros.solvers.multipliers import Multipliers, Response, Terms
from moma_ros.solvers.smoothed import Smoothed, soft_terms

_STIFFNESS = 5.0  # Of a term's first penalty, in multiples of the spring.
_GROWTH, _MOST_GROWTH = 5.0, 1e6
_ENOUGH = 0.1  # A residual of this share of the step can wait for the next round.


class Solution(NamedTuple):
    x: Vector
    gradient: Vector  # Of the cost and all terms.
    prices: Vector  # The multipliers of the totals' terms.
    violation: float  # How far x is from fitting the other multipliers, as a length.
    imbalance: float  # The force that is left over.


class Augmented(NamedTuple):
    cost: Cost
    terms: list[Terms]  # That of the totals, if there is one, comes last.
    multipliers: list[Multipliers]
    shares: Smoothed | None = None

    @classmethod
    def at(
        cls,
        x: Vector,
        cost: Cost,
        compliance: Matrix,
        before: Augmented | None,
        shares: Smoothed | None = None,
    ) -> Augmented:
        """Takes over the multipliers from `before`, with penalties that suit `compliance`."""
        terms = [*soft_terms(cost, 1.0, x), *([shares] if shares else [])]
        multipliers = [
            Multipliers.first(each, compliance, _STIFFNESS, _MOST_GROWTH) for each in terms
        ]
        if before and [len(old.values) for old in before.multipliers] == [
            len(new.values) for new in multipliers
        ]:
            pairs = zip(multipliers, before.multipliers, strict=True)
            multipliers = [new._replace(values=old.values) for new, old in pairs]
        return cls(cost, terms, multipliers, shares)

    def solve(
        self, spring: Spring, updates: int, prices: tuple[Vector, Vector] | None = None
    ) -> tuple[Solution, Augmented]:
        """`prices` gives the totals' multipliers and penalties, which ADMM sets."""
        x, multipliers, last, shares = spring.x, list(self.multipliers), np.inf, self.shares
        for _ in range(updates):
            if shares and prices:
                values, penalties = multipliers[-1].values.copy(), multipliers[-1].penalties.copy()
                values[shares.limits], penalties[shares.limits] = prices
                multipliers[-1] = Multipliers(values, penalties, *multipliers[-1][2:])
            function = _Function(self.cost.smooth, self.terms, multipliers)
            x, gradient, _, imbalance = descend(function.cost, spring, x)
            responses, violation = function.responses(x), 0.0
            for place, terms in enumerate(self.terms):
                if terms is not shares or shares.kinks.stop:
                    multipliers[place], distance = self._updated(
                        terms, multipliers[place], responses[place], x, last
                    )
                    violation = max(violation, distance)
            if not violation or violation <= _ENOUGH * largest(
                x - spring.x
            ) + 16 * EPSILON * largest(x):
                break
            last = violation
        found = responses[-1].forces[shares.limits] if shares else np.empty(0)
        solution = Solution(x, gradient, found, violation, imbalance)
        return solution, Augmented(self.cost, self.terms, multipliers, shares)

    def _updated(
        self, terms: Terms, held: Multipliers, response: Response, x: Vector, last: float
    ) -> tuple[Multipliers, float]:
        """And the greatest residual, as a length. Where one has not halved, its penalty grows."""
        residuals = held.residuals(terms, response.forces)
        if terms is self.shares:
            residuals[self.shares.limits] = 0  # ADMM sees to those.
        if not residuals.any():
            return held, 0.0
        lengths = terms.pooled(terms.near(x, held).lengths)
        distances = residuals / np.where(lengths > 0, lengths, 1.0)
        is_slow = distances > max(last / 2, 1e3 * EPSILON * largest(x))
        penalties = np.minimum(np.where(is_slow, _GROWTH, 1) * held.penalties, held.most_penalties)
        return held._replace(values=response.forces, penalties=penalties), largest(distances)


class _Function:
    """The smooth part of a cost, plus terms under fixed multipliers."""

    def __init__(self, smooth: Cost, terms: list[Terms], multipliers: list[Multipliers]):
        self._smooth, self._pairs = smooth, list(zip(terms, multipliers, strict=True))
        self._last: tuple[Vector | None, list[Response]] = None, []
        self.cost = Cost(smooth.value, self._gradient, self._hessian)

    def responses(self, x: Vector) -> list[Response]:
        if self._last[0] is not x:
            still = np.zeros(len(x))
            self._last = x, [terms.respond(x, still, held) for terms, held in self._pairs]
        return self._last[1]

    def _gradient(self, x: Vector) -> Vector:
        return sum((response.gradient for response in self.responses(x)), self._smooth.gradient(x))

    def _hessian(self, x: Vector) -> Matrix:
        hessian = self._smooth.hessian(x)
        hessian = hessian if np.isfinite(hessian).all() else np.zeros(len(x))
        for (terms, held), response in zip(self._pairs, self.responses(x), strict=True):
            hessian = add(hessian, terms.hessian(response, held))
        return hessian
