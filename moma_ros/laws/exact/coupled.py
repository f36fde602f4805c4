"""The exact law where agents have variables of their own, or totals to meet.

A total is a price that every agent holds a copy of, and agrees on as it does on the team's
variables. That price's dual variables are the flows by which neighbours trade their shares.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from moma_ros.laws import census
from moma_ros.laws.base import Heard, Own, Standing, State
from moma_ros.laws.exact.agent import ExactAgent, Memory, Penalty
from moma_ros.laws.exact.audit import AuditRoot
from moma_ros.laws.exact.augmented import Augmented, Solution
from moma_ros.laws.exact.copies import COLUMN, Copies, Router
from moma_ros.laws.exact.descent import Spring
from moma_ros.laws.exact.grants import Grants
from moma_ros.laws.exact.residuals import Iterate, Residuals
from moma_ros.laws.exact.sampler import wobble
from moma_ros.laws.exact.scales import Scales
from moma_ros.laws.exact.smoothed import Smoothed
from moma_ros.laws.exact.statement import LINKS, AuditFormat, Penalties
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.problem.arrays import Matrix, Vector, add, diagonal
from moma_ros.problem.objectives import Cost
from moma_ros.problem.team import Problem

_UPDATES = 3  # Of the local multipliers, in a round.
_TIE = 1e-8  # Binary variables' costs are raised at random by up to this share, to break ties.
_SHAKE = 1e-3


@dataclass(kw_only=True)
class CoupledMemory(Memory):
    copies: Copies
    scales: Scales
    grants: Grants
    tie_break: Vector
    local: Augmented | None = None
    local_for: tuple[Cost, float] | None = None  # And the number of agents.
    penalties: tuple[Penalty, Penalties] | None = None
    solution: Solution | None = None  # Of the last round,
    drag: Vector | None = None  # and the force of its proximal term.
    audited: Iterate | None = None


class CoupledAgent(ExactAgent[CoupledMemory]):
    format: AuditFormat

    def __init__(self, problem: Problem, index: int):
        super().__init__(problem, index, AuditFormat(problem))
        self._root = AuditRoot(problem, index, self.format, self._rule, self.tolerance)
        holds = self.agent.holds
        self._router = Router(index, holds.tolist(), problem.routes[index])
        self._starts = {other: self.fixed_size(other) for other in self.neighbours}
        self._is_binary = problem.is_binary[holds]
        self._residuals = Residuals(problem, self.format, self._is_binary, self.damping)
        is_decided_here = self._is_binary & np.isin(problem.owners[holds], (-1, index))
        self._luck = is_decided_here * np.random.default_rng(index).uniform(0, _TIE, len(holds))

    def data_size(self, index: int) -> int:
        return self.fixed_size(index) + COLUMN * len(self.problem.routes[index])

    def standing(self, state: State) -> Standing:
        memory, prices = state.memory, state.law_data[self.layout.prices]
        if not self.problem.totals and not self.problem.is_binary.any():
            return Standing(state.decision)
        return memory.grants.standing(memory.question, prices, self.problem)

    def _first_memory(self, question: Question, answer: Vector, own: Own) -> CoupledMemory:
        x = self.agent.initial
        scales = Scales.at(x, own.cost, self._rule.lengths(x))
        return CoupledMemory(
            question,
            answer,
            own,
            copies=self._router.first(),
            scales=scales,
            grants=Grants(),
            tie_break=self._tie_break(scales),
        )

    def _tie_break(self, scales: Scales) -> Vector:
        slopes = scales.slopes[self._is_binary & (scales.slopes > 0)]
        return self._luck * (scales.slopes + (slopes.min() if len(slopes) else 1.0))

    def _common(self, x: Vector, data: Vector) -> Vector:
        return np.concatenate([x[: self.format.size], data[self.layout.prices]])

    def _message(self, memory: CoupledMemory, data: Vector, x: Vector, w: Vector) -> Vector:
        if not memory.copies.plan.pairs:
            return data
        return np.append(data, memory.copies.message(x, w[self.index] * memory.scales.stiffness))

    def _take_cost(self, memory: CoupledMemory, x: Vector, own: Own) -> Vector:
        region = own.cost.constraints.region
        return region.project(x) if region and region is not self.agent.relations.fixed else x

    def _admm(
        self,
        memory: CoupledMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        heard: Heard,
    ) -> Vector:
        (penalty, penalties), team, cost = (
            self._penalties(memory, data),
            self.format.size,
            memory.own.cost,
        )
        scales, typical = memory.scales, penalties.typical or weight
        if memory.solution is None and (scales.is_concave or not cost.is_quadratic):
            x = self._shaken(x, cost)
        drag = weight * penalties.drag * scales.drag(typical / weight)
        drag[:team] = 0

        parts = {other: theirs.law_data[self._starts[other] :] for other, theirs in heard.items()}
        copies = self._router.renewed(memory.copies, parts, int(data[census.PARENT]))
        stiffness, pull = drag, -weight * memory.tie_break
        if copies.plan.pairs:
            copies = copies.exchanged(
                x, weight * scales.stiffness, typical, penalties.factors[LINKS], parts
            )
            springs, pulls = copies.springs(len(x))
            stiffness, pull = stiffness + springs[: len(x)], pull + pulls[: len(x)]
        common, prices = self._common(x, data), None
        if self.size:
            forces = self._exchange(common, data, duals, heard, penalty)
            links = (len(heard) + self.damping) * penalty.matrix
            pull[:team] += forces[:team]
            stiffness = add(stiffness, _padded(links, team, len(x)))
            give = 1 / diagonal(links)[team:]
            prices = (common[team:] + give * forces[team:]) / weight, give / weight

        spring = Spring(x, stiffness / weight, pull / weight, cost.constraints.region)
        solution, memory.local = self._local(memory, spring).solve(spring, _UPDATES, prices)
        memory.solution, memory.drag = solution, drag * (solution.x - x)
        data[self.layout.prices] = weight * solution.prices
        if self.size:
            self._follow(self._common(solution.x, data) - common, duals, heard, penalty)
        memory.copies = (
            copies.moved(solution.x - x, springs, pulls) if copies.plan.pairs else copies
        )
        return solution.x

    def _penalties(self, memory: CoupledMemory, data: Vector) -> tuple[Penalty, Penalties]:
        packed = data[self.layout.penalty]
        if memory.penalties is None or memory.penalties[0].packed != packed.tobytes():
            read = self.format.read_penalties(packed)
            memory.penalties = Penalty(packed.tobytes(), self.format.common_penalty(read)), read
        return memory.penalties

    def _local(self, memory: CoupledMemory, spring: Spring) -> Augmented:
        cost, agents = memory.own.cost, memory.question.agents or self.team_size
        known = memory.local_for
        if memory.local and known and known[0] is cost and known[1] == agents:
            return memory.local
        memory.local_for, rows = (cost, agents), cost.constraints.shared_among(agents).shares
        shares = Smoothed(rows, spring.x, None, self.problem.is_equality) if rows else None
        stiffness = memory.scales.stiffness
        stiffness = np.where(stiffness > 0, stiffness, stiffness.max())
        compliance = 1 / (diagonal(spring.stiffness) + stiffness)
        return Augmented.at(spring.x, cost, compliance, memory.local, shares)

    def _shaken(self, x: Vector, cost: Cost) -> Vector:
        """A start on a maximum or a saddle would meet the conditions for an optimum."""
        point, region = x + _SHAKE * wobble(len(x), self.index), cost.constraints.region
        point = region.project(point) if region else point
        return point if np.isfinite(cost.gradient(point)).all() else x

    def _answer(
        self,
        memory: CoupledMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        question, cost = memory.question, memory.own.cost
        whole = np.where(self._is_binary, np.round(x) + 0.0, x)
        memory.grants = memory.grants.after(question, whole, self._is_binary)
        if question.ask in (Ask.INFEASIBLE, Ask.NO_MINIMUM):
            # What has run away would be a poor start once the team has changed.
            duals[:] = data[self.layout.prices] = 0
            memory.copies, memory.local, memory.audited = self._router.first(), None, None
            return (
                x
                if question.ask is Ask.INFEASIBLE
                else self._take_cost(memory, self.agent.initial, memory.own)
            )
        if question.ask >= Ask.OPTIMAL:
            return (
                whole
                if memory.is_held and question.ask <= Ask.FEW_DIGITS and not question.unmet
                else x
            )

        with np.errstate(all="ignore"):
            now = Scales.at(x, cost, self._rule.lengths(x))
            ratios = (now.stiffness + 1e-300) / (memory.scales.stiffness + 1e-300)
            if question.ask is Ask.BEGIN:
                memory.scales, memory.tie_break = now, self._tie_break(now)
            elif not (abs(np.log2(ratios)) < 1).all() and not cost.kinks:
                memory.scales = now
            iterate = Iterate(x, self._common(x, data), duals.copy(), memory.copies)
            statement = self._residuals.statement(
                iterate,
                memory.audited or iterate,
                data[self.layout.centre],
                cost._replace(constraints=cost.constraints.shared_among(question.agents)),
                weight,
                now._replace(flat=memory.scales.flat),
                self._penalties(memory, data)[1],
                memory.solution,
                memory.drag,
            )
        memory.audited, memory.answer = (
            iterate,
            self.format.write_statement(question.token, *statement),
        )
        return x


def _padded(symmetric: Matrix, count: int, size: int) -> Matrix:
    """Its first rows and columns, in a matrix of that size."""
    padded = np.zeros((size,) * symmetric.ndim)
    corner = (slice(count),) * symmetric.ndim
    padded[corner] = symmetric[corner]
    return padded
