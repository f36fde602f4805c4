"""Which decision a robot may act on, while ADMM's own may still break a total.

With each answer an agent proposes its decision. If the proposals to one query are whole and meet
every total, the root's next query approves them. An agent gives up a grant before it proposes
other binary values. So by the time that a task is granted to one agent, every other that the root
counts has let go of it.
"""

from __future__ import annotations

import numpy as np

from moma_ros.arrays import EPSILON, Vector, largest
from moma_ros.laws.aggregation import checksum_of
from moma_ros.laws.base import Standing
from moma_ros.laws.exact.messages import Answer, Query, Request
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.solvers.constants import NEARLY_WHOLE, ROUNDING, TIE, WHOLE
from moma_ros.team.problem import Problem


class Grants:
    def __init__(self, problem: Problem, index: int):
        self._problem = problem
        self._index = index
        self._is_binary = problem.agents[index].is_binary
        self._granted: Vector | None = None
        self.proposal = self._unperturbed = problem.agents[index].initial
        self._token = -1.0  # Of the query that the proposal answers.

    def after(self, query: Query, x: Vector, is_interrupted: bool) -> Grants:
        new = copy(self)
        new._token = query.token
        new.proposal = x
        if has_binaries := self._is_binary.any():
            is_whole = abs(x - x.round()) <= (WHOLE if query.status else NEARLY_WHOLE)
            new.proposal = np.where(self._is_binary & is_whole, x.round() + 0.0, x)
        if query.request == Request.PROPOSE and not query.perturbation:
            new._unperturbed = new.proposal
        if query.approved == self._token:
            new._granted = self.proposal
        is_result = query.request == Request.STOP and query.is_solved and not query.unmet
        if is_result and not is_interrupted:
            new._granted = new.proposal
        if new._granted is not None and (new._granted != new.proposal)[self._is_binary].any():
            new._granted = None
        # A minority would rejoin the rest with a task that they have given away.
        if has_binaries and 2 * query.agents < len(self._problem.agents):
            new._granted = None
            new._token = -1.0
        return new

    def added_to(
        self, answer: Answer, query: Query, cost: Cost, true_cost: Cost, weight: float
    ) -> Answer:
        """Its `shares` are the proposal's terms of the totals, and then what they may miss by."""
        x = self.proposal
        answer = answer._replace(checksum=np.array([checksum_of(self._index)], float))
        if shares := cost.constraints.shares:
            values, jacobian = shares.exact(x)
            allowed = ROUNDING * (abs(values) + abs(jacobian) @ abs(x))
            allowed += self._problem.tolerance * abs(jacobian).max(axis=1) / query.agents
            answer = answer._replace(shares=np.append(values, allowed))
        if self._problem.is_binary.any():
            answer = answer._replace(fraction=np.array([largest((x - x.round())[self._is_binary])]))
        if query.request == Request.PROPOSE:
            value = true_cost.value(x)
            stake = abs(true_cost.gradient(x)) @ abs(x - self._unperturbed)
            rise = value - true_cost.value(self._unperturbed) - TIE * stake - EPSILON * abs(value)
            answer = answer._replace(sums=np.array([weight * rise]))
        return answer

    def standing(self, query: Query, prices: Vector) -> Standing:
        problem, team_size = self._problem, len(self._problem.agents)
        granted, caution = self._granted, ""
        if query.request == Request.NONE:
            caution = "the team has not yet checked its shares"
        elif 2 * query.agents < team_size or (2 * query.agents == team_size and not query.unmet):
            caution = (
                f"only {query.agents:.0f} of {team_size} agents are in reach, and the rest may be "
                "using the same shares"
            )
            # Half may go on, or the survivor of a pair could never take over.
            if problem.is_binary.any() and 2 * query.agents < team_size:
                granted, caution = None, f"{caution}, so no task is taken"
        elif query.unmet:
            what = problem.total_at(int(query.unmet) - 1) or "binary variables are whole"
            caution = f"not met yet: {what}"
        return Standing(granted, prices, caution)


def unmet_by(answer: Answer, problem: Problem) -> int:
    """What the team's proposals miss, as `Query.unmet` has it."""
    values, allowed = answer.shares.reshape(2, -1)
    excess = np.where(problem.is_equality, abs(values), values)
    if (excess > allowed).any():
        return 1 + int(np.argmax(excess / np.where(allowed > 0, allowed, EPSILON)))
    return -int(answer.fraction.any())
