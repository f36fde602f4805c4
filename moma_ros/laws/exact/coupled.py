"""The exact law where agents have variables of their own, or totals to meet.

A total is a price that every agent holds a copy of, and agrees on as it does on the team's
variables. That price's dual variables are the flows by which neighbours trade their shares.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, diagonal, largest
from moma_ros.laws import census
from moma_ros.laws.base import Heard, Own, Standing, State
from moma_ros.laws.exact.agent import ExactAgent, Memory, Penalty
from moma_ros.laws.exact.audit import AuditRoot
from moma_ros.laws.exact.copies import COLUMN, Copies, Router
from moma_ros.laws.exact.elimination import NO_MESSAGE, TRAILER, Elimination, Parts
from moma_ros.laws.exact.flows import Flows
from moma_ros.laws.exact.grants import Grants
from moma_ros.laws.exact.residuals import Iterate, Residuals, Step
from moma_ros.laws.exact.scales import Scales
from moma_ros.laws.exact.statement import LINKS, TOTALS, AuditFormat, Penalties
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.laws.exact.term import Term
from moma_ros.model.objectives import Cost
from moma_ros.solvers.augmented import Augmented
from moma_ros.solvers.descent import Spring
from moma_ros.solvers.sampler import wobble
from moma_ros.solvers.smoothed import Smoothed
from moma_ros.team.problem import Problem

_UPDATES = 3  # Of the local multipliers, in a round.
_SHAKE = 1e-3


class Springs(NamedTuple):
    """All that follows from the root's penalties, the agent's weight and its number of links."""

    made_for: tuple[bytes, float, int]
    scales: Scales
    penalties: Penalties
    common: Penalty
    stiffness: Vector  # Of its cost, weighted.
    drag: Vector  # The proximal term's stiffness.
    fixed: Matrix  # That, and the springs on the team's variables.
    give: Vector  # How far a unit of flow moves each price.


@dataclass(kw_only=True)
class CoupledMemory(Memory):
    copies: Copies
    scales: Scales
    grants: Grants
    tilt: Vector
    springs: Springs | None = None
    local: Augmented | None = None
    local_for: tuple[Cost, float] | None = None  # And the number of agents.
    latest: Step | None = None
    audited: Iterate | None = None
    elimination: Elimination | None = None


class CoupledAgent(ExactAgent[CoupledMemory]):
    format: AuditFormat

    def __init__(self, problem: Problem, index: int):
        super().__init__(problem, index, AuditFormat(problem))
        self._root = AuditRoot(problem, index, self.format, self._rule, self.tolerance)
        self._far = 1e-3 * problem.escape_radius
        holds = self.agent.holds
        self._router = Router(index, holds.tolist(), problem.routes[index])
        self._starts = {other: self.fixed_size(other) for other in self.neighbours}
        self._is_binary = problem.is_binary[holds]
        self._residuals = Residuals(problem, self.format, self._is_binary, self.damping)
        is_decided_here = self._is_binary & np.isin(problem.owners[holds], (-1, index))
        self._luck = is_decided_here * np.random.default_rng(index).random(len(holds))

    def data_size(self, index: int) -> int:
        return self.fixed_size(index) + COLUMN * len(self.problem.routes[index]) + TRAILER

    def standing(self, state: State) -> Standing:
        memory, prices = state.memory, state.law_data[self.layout.prices]
        if not self.problem.totals and not self.problem.is_binary.any():
            return Standing(state.decision)
        return memory.grants.standing(memory.question, prices, self.problem)

    def _first_memory(self, question: Question, answer: Vector, own: Own) -> CoupledMemory:
        x, copies = self.agent.initial, self._router.first()
        scales = Scales.at(x, own.cost, self._rule.lengths(x))
        return CoupledMemory(
            question, answer, own, copies=copies, scales=scales, grants=Grants(), tilt=0 * x
        )

    def _common(self, x: Vector, data: Vector) -> Vector:
        prices = data[self.layout.prices]
        return (
            np.concatenate([x[: self.format.size], prices]) if self.format.size else prices.copy()
        )

    def _message(self, memory: CoupledMemory, data: Vector, x: Vector, w: Vector) -> Vector:
        parts = [data]
        if memory.copies.plan.pairs:
            parts.append(memory.copies.message(x, w[self.index] * memory.scales.stiffness))
        elimination = memory.elimination
        return np.concatenate([*parts, elimination.message if elimination else NO_MESSAGE])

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
        springs, cost = self._springs(memory, data, weight, len(heard)), memory.own.cost
        may_be_saddle = memory.scales.is_concave or not cost.is_quadratic
        if memory.latest is None and may_be_saddle and not self.format.is_polished:
            x = self._shaken(x, cost)
        size, team = len(x), self.format.size
        stiffness, pull, prices = springs.fixed, -weight * memory.tilt, None

        parts = {
            other: Parts.of(theirs.law_data[self._starts[other] :]).copies
            for other, theirs in heard.items()
        }
        copies = self._router.renewed(memory.copies, parts, int(data[census.PARENT]))
        if copies.plan.pairs:
            typical, factor = springs.penalties.typical or weight, springs.penalties.factors[LINKS]
            copies = copies.exchanged(x, springs.stiffness, typical, factor, parts)
            links, pulls = copies.springs(size)
            stiffness, pull = add(stiffness, links[:size]), pull + pulls[:size]
        if self.size:
            common = self._common(x, data)
            forces = self._exchange(common, data, duals, heard, springs.common)
            pull[:team] += forces[:team]
            prices = (common[team:] + springs.give * forces[team:]) / weight, springs.give / weight

        spring = Spring(
            x, stiffness / weight, pull / weight, cost.constraints.region, 4 * memory.scales.noise
        )
        found, memory.local = self._local(memory, spring).solve(spring, _UPDATES, prices)
        if self.format.is_polished and not largest(found.x) < self._far:
            memory.local = None  # The penalties are too soft yet, or the polish finds no minimum.
            return x
        step, data[self.layout.prices] = found.x - x, weight * found.prices
        memory.latest = Step(found.violation, weight * found.imbalance, springs.drag * step)
        memory.copies = copies.moved(step, links, pulls) if copies.plan.pairs else copies
        if self.size:
            self._follow(self._common(found.x, data) - common, duals, heard, springs.common)
        return found.x

    def _springs(self, memory: CoupledMemory, data: Vector, weight: float, degree: int) -> Springs:
        packed, scales, team = data[self.layout.penalty], memory.scales, self.format.size
        key, known = (packed.tobytes(), weight, degree), memory.springs
        if known and known.made_for == key and known.scales is scales:
            return known
        penalties = self.format.read_penalties(packed)
        matrix = self.format.common_penalty(penalties)
        links = (degree + self.damping) * matrix
        drag = weight * penalties.drag * scales.drag(penalties.typical / weight or 1.0)
        drag[:team] = 0
        memory.springs = Springs(
            made_for=key,
            scales=scales,
            penalties=penalties,
            common=Penalty(key[0], matrix),
            stiffness=weight * scales.stiffness,
            drag=drag,
            fixed=add(drag, _padded(links, team, len(drag))),
            give=1 / diagonal(links)[team:],
        )
        return memory.springs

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
        if cost.estimate:  # A Hessian from differences is too dear for every round.
            hessian = memory.scales.hessian
            cost = cost._replace(hessian=lambda _: hessian)
        return Augmented.at(spring.x, cost, compliance, memory.local, shares)

    def _shaken(self, x: Vector, cost: Cost) -> Vector:
        """A start on a maximum or a saddle would pass the audit. The polish probes for those."""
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
        question, whole = memory.question, np.where(self._is_binary, np.round(x) + 0.0, x)
        memory.grants = memory.grants.after(question, whole, self._is_binary, self.team_size)
        elimination = memory.elimination
        if question.ask is Ask.BEGIN or question.ask >= Ask.OPTIMAL:
            memory.elimination = None
        if question.ask.is_for_polish:
            if not memory.is_disturbed:
                self._answer_polish(memory, data, x, weight, others)
        elif question.ask in (Ask.BEGIN, Ask.CURVATURE):
            with np.errstate(all="ignore"):
                self._audit(memory, data, x, weight, duals)
        elif question.ask in (Ask.INFEASIBLE, Ask.NO_MINIMUM):
            # What has run away would be a poor start once the team has changed.
            duals[:] = data[self.layout.prices] = 0
            memory.copies, memory.local, memory.audited = self._router.first(), None, None
            if question.ask is Ask.NO_MINIMUM:
                return self._take_cost(memory, self.agent.initial, memory.own)
        elif memory.is_held and question.ask <= Ask.FEW_DIGITS and not question.unmet:
            return self._adopt(memory, elimination, data, duals, others) if elimination else whole
        return x

    def _answer_polish(
        self,
        memory: CoupledMemory,
        data: Vector,
        x: Vector,
        weight: float,
        others: Mapping[int, Vector],
    ) -> None:
        question, parent = memory.question, int(data[census.PARENT])
        if question.ask is Ask.STRUCTURE:
            term = self._term(memory, data, x, weight, parent, self._children(others))
            memory.elimination = Elimination(self.problem, self.format, term, question)
        elif memory.elimination and parent != memory.elimination.term.flows.parent:
            memory.elimination = None
        elif memory.elimination:
            above = Parts.of(others[parent][self._starts[parent] :]).down if parent >= 0 else None
            with np.errstate(all="ignore"):  # The root's points may lie outside the domain.
                memory.elimination = memory.elimination.asked(question, above)
        memory.is_disturbed = memory.elimination is None
        self._hear_children(memory, others)

    def _term(
        self,
        memory: CoupledMemory,
        data: Vector,
        x: Vector,
        weight: float,
        parent: int,
        children: list[int],
    ) -> Term:
        penalties = self.format.read_penalties(data[self.layout.penalty])
        scale = weight * memory.scales.stiffness
        scale = np.where(scale > 0, scale, penalties.typical)
        scale[: self.format.size] = self.format.team_scale(penalties)
        rows = [total.rows.stop - total.rows.start for total in self.problem.totals]
        flow_scale = np.repeat(penalties.factors[TOTALS:], rows) / penalties.prices
        cost = memory.own.cost
        cost = cost._replace(constraints=cost.constraints.shared_among(memory.question.agents))
        flows = Flows(self.problem, self.index, parent, children)
        return Term(cost, weight, self.tolerance, flows, x, scale, flow_scale)

    def _children(self, others: Mapping[int, Vector]) -> list[int]:
        return [other for other, theirs in others.items() if theirs[census.PARENT] == self.index]

    def _hear_children(self, memory: CoupledMemory, others: Mapping[int, Vector]) -> None:
        if not memory.elimination or memory.is_disturbed:
            return
        flows = memory.elimination.term.flows
        if self._children(others) != flows.children:
            memory.is_disturbed = True
        elif memory.answer[0] != memory.question.token and memory.question.ask.is_for_polish:
            below = {
                child: Parts.of(others[child][self._starts[child] :]).up for child in flows.children
            }
            with np.errstate(all="ignore"):
                if found := memory.elimination.answered(below):
                    memory.elimination, memory.answer = found

    def _adopt(
        self,
        memory: CoupledMemory,
        elimination: Elimination,
        data: Vector,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        """Takes the polish's point, with the prices and the flows at which ADMM would rest."""
        term, team = elimination.term, self.format.size
        x, flows = np.split(elimination.point, [len(self.agent.holds)])
        self._rest_duals(self.format.gradient_in(memory.answer), data, duals[:, :team], others)
        floors = np.where(self.problem.is_equality, -np.inf, 0.0)
        data[self.layout.prices] = np.maximum(term.prices, floors)
        duals[:, team:] = 0
        for neighbour, inflow in term.flows.inflows(flows).items():
            duals[self.neighbours.index(neighbour), team:] = inflow
        region = memory.own.cost.constraints.region
        x = np.clip(x, region.lower, region.upper) if region else x
        memory.grants = memory.grants._replace(granted=x)
        return x

    def _audit(
        self, memory: CoupledMemory, data: Vector, x: Vector, weight: float, duals: Matrix
    ) -> None:
        question, cost = memory.question, memory.own.cost
        scales = Scales.at(x, cost, self._rule.lengths(x))
        changes = np.log2((scales.stiffness + 1e-300) / (memory.scales.stiffness + 1e-300))
        if cost.estimate:
            memory.scales, memory.local_for = scales, None
        # A kink's slope comes and goes, and says nothing new.
        if question.ask is Ask.BEGIN or not (cost.kinks or largest(changes) < 1):
            memory.scales = scales
        memory.tilt = question.tilt * self._luck * memory.scales.binary_slopes(self._is_binary)
        now = Iterate(x, self._common(x, data), duals.copy(), memory.copies, memory.latest)
        statement = self._residuals.statement(
            now,
            memory.audited or now,
            data[self.layout.centre],
            cost._replace(constraints=cost.constraints.shared_among(question.agents)),
            weight,
            scales._replace(flat=memory.scales.flat),
            self.format.read_penalties(data[self.layout.penalty]),
        )
        memory.audited, memory.answer = now, self.format.write_statement(question.token, *statement)


def _padded(symmetric: Matrix, count: int, size: int) -> Matrix:
    """Its first rows and columns, in a matrix of that size."""
    padded = np.zeros((size,) * symmetric.ndim)
    corner = (slice(count),) * symmetric.ndim
    padded[corner] = symmetric[corner]
    return padded
