"""Binary variables whose best values tie, so that the optimum from 0 to 1 lies between them.

The agents then perturb their costs at random, which leaves one best answer. That answer stands if
its true cost is no more than the fractional one's, since no whole answer can do better.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.model.objectives import Cost
from moma_ros.solvers.constants import PERTURBATIONS, TIED_SOLVES
from moma_ros.team.problem import Problem


class Ties(NamedTuple):
    perturbation: float = 0.0
    has_bound: bool = False  # The agents know their parts of the fractional optimum.
    fractional_solves: int = 0

    def renewed(self, query: Query) -> Ties:
        """For a new snapshot. ADMM may yet leave its fractions, but a result will not."""
        count = self.fractional_solves + 1 if query.unmet < 0 else 0
        is_tied = count > (0 if query.is_warm else TIED_SOLVES)
        return Ties(self.perturbation or PERTURBATIONS[0] * is_tied, False, count)

    def judged(self, query: Query, answer: Answer) -> tuple[Ties, Query]:
        """After PROPOSE. The answer's one sum is the rise in cost, less what rounding explains."""
        stop = query._replace(request=Request.STOP)
        again = Query(request=Request.BEGIN, snapshot=query.snapshot)
        if not query.is_solved:
            return self, stop
        if not self.has_bound and self.perturbation:
            return Ties(), again
        if not self.has_bound:
            return (Ties(PERTURBATIONS[0], True), again) if query.unmet else (self, stop)
        if not query.unmet and answer.sums[0] <= 0:
            return self, stop
        smaller = [each for each in PERTURBATIONS if each < self.perturbation]
        if smaller and not query.unmet:
            return Ties(smaller[0], True), again
        return self, query.ended(Status.NOT_WHOLE)


def perturbed(cost: Cost, x: Vector, share: float, problem: Problem, index: int) -> Cost:
    """Each binary variable's slope rises by up to that share of its own, and of the least."""
    holds = problem.agents[index].holds
    is_decided_here = problem.is_binary[holds] & np.isin(problem.owners[holds], (-1, index))
    slopes = abs(cost.gradient(x)) * is_decided_here
    least = slopes[slopes > 0].min() if slopes.any() else 1.0
    draws = np.random.default_rng(index).random(len(x))
    return cost.plus_linear(share * draws * is_decided_here * (slopes + least))
