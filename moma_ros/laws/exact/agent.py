"""A round of the exact law at one agent.

It is relaxed ADMM. Each link has a dual variable u_j at each end. With relaxation r and penalty
matrix R:

    v_j = (1 - r) u_j + r (R (x_j - x) - u_j as neighbour j has it)
    d   = argmin  w[index] f(x + d) + sum_j (d' R d / 2 - v_j' d) + damping(x + d)
    x  <- x + d,    u_j <- v_j - R d

with x + d in the agent's region. The damping is a spring to the team's mean decision. A census
gives that mean and the priorities w, and carries the root's surveys, which set R and polish x.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from moma_ros.laws import census
from moma_ros.laws.base import Heard, Own, State
from moma_ros.laws.exact.lagrangian import Lagrangian
from moma_ros.laws.exact.layout import Format, Layout
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.proximal import LocalProblem, Model
from moma_ros.laws.exact.root import Lead, Root, Tally
from moma_ros.laws.exact.survey import STEEP, Ask, Question, why_not
from moma_ros.problem.arrays import Matrix, Vector, inverse, largest, times
from moma_ros.problem.team import Problem

RELAXATION = 0.8
DEFAULT_TOLERANCE = 1e-8
_DAMPING = 0.4
# A step this many times the decision's size comes from a penalty that was made for another team.
_LEAP = 1e7
_ADOPTED = (Ask.OPTIMAL, Ask.FEW_DIGITS, Ask.ESCAPED)


class Springs(NamedTuple):
    """All that follows from the penalty, the agent's weight and its number of neighbours."""

    key: tuple[bytes, float, int]
    penalty: Matrix
    stiffness: Matrix  # Of all links and the damping, per unit of weight.


@dataclass(slots=True)
class Memory:
    """What an agent keeps to itself. Each round works on a copy."""

    model: Model
    question: Question
    answer: Vector
    own: Own  # As it was last round,
    partners: frozenset[int] = frozenset()  # and the neighbours that it heard.
    is_disturbed: bool = False  # Something has changed since the polish began.
    refused: bool = False
    lagrangian: Lagrangian | None = None
    lead: Lead | None = None
    springs: Springs | None = None
    local: LocalProblem | None = None

    def copy(self) -> Memory:
        return Memory(*_fields(self))

    @property
    def is_held(self) -> bool:
        """By a verdict. ADMM could only add rounding errors to it."""
        return Ask.OPTIMAL <= self.question.ask <= Ask.NO_MINIMUM and not self.is_disturbed


_fields = attrgetter(*Memory.__slots__)


class ExactAgent:
    def __init__(self, problem: Problem, index: int):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.size, self.team_size = size, _ = len(problem.variables), len(problem.agents)
        self.tolerance = problem.algorithm.tolerance or DEFAULT_TOLERANCE
        self.format = Format(problem)
        self.layout, self._rule = (
            Layout(self.format, self.team_size),
            PenaltyRule(problem, index, self.format),
        )
        self._root = Root(problem, index, self.format, self._rule, self.tolerance)
        self.damping = _DAMPING / self._rule.gain
        neighbours = problem.topology.neighbours
        self.neighbours, self._ones = neighbours[index], np.ones(len(neighbours[index]))
        starts = (
            self.layout.duals.start + size * neighbours[j].index(index) for j in self.neighbours
        )
        self._their_duals = [slice(start, start + size) for start in starts]

    def data_size(self, index: int) -> int:
        return self.layout.duals.start + self.size * len(self.problem.topology.neighbours[index])

    def init(self, own: Own) -> State:
        x, w, data = self.agent.initial, own.preference, np.zeros(self.data_size(self.index))
        question = self.format.read_question(data[self.layout.question].copy())
        memory = Memory(Model.at(x, own.cost), question, np.zeros(self.format.answer_size), own)
        data[self.layout.census] = census.start(self.index, np.concatenate([x, w, memory.answer]))
        return State(w, x, data, math.inf, memory=memory)

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        x, data, memory, layout = (
            state.decision,
            state.law_data.copy(),
            state.memory.copy(),
            self.layout,
        )
        others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
        self._notice_changes(memory, x, own, others)
        mine = np.concatenate([x, own.preference, memory.answer])
        parent = census.advance(data[layout.census], self.index, self.team_size, mine, others)
        if parent is None:
            # Round 0 lasts until the team has gathered. Early comers may have no optimum.
            mean = self.lead(memory, data, patient=k == 0)
        else:
            data[layout.from_root], memory.lead = others[parent][layout.from_root], None
            mean = heard[parent].priorities
        w = state.priorities if mean is None else mean
        weight, duals = w.item(self.index), data[layout.duals].reshape(-1, self.size)
        if data[layout.token] != memory.question.token:
            x = self.take_question(memory, data, x, weight, duals, others)
        data[layout.overtaken] = memory.is_disturbed * memory.question.polish

        if memory.is_held:
            is_optimal = memory.question.ask is Ask.OPTIMAL and mean is not None
            return State(
                w, x, data, memory.question.distance if is_optimal else math.inf, 0.0, memory
            )
        if data[layout.penalty.start] > 0:
            x = self._admm(memory, data, x, weight, duals, heard)
        return State(w, x, data, math.inf, 0.0, memory)

    def impasse(self, state: State) -> str:
        memory = state.memory
        return "" if memory.is_disturbed else why_not(memory.question, self.tolerance)

    def lead(self, memory: Memory, data: Vector, patient: bool = False) -> Vector | None:
        """The root's work on a finished census. Returns the mean priorities, if it has them."""
        layout = self.layout
        if not census.is_complete(data, self.team_size, patient):
            return None
        count, roll = data[census.COUNT : census.SUMS].tolist()
        means = data[layout.decisions] / count, data[layout.preferences] / count
        tally, before = Tally(int(count), roll, *means, data[layout.answers]), memory.lead
        lead = self._root.lead(before, tally, data[layout.penalty], memory.is_disturbed)
        data[layout.centre], memory.lead = tally.decision, lead
        if lead is not before:
            data[layout.penalty] = lead.penalty
            data[layout.question] = self.format.write_question(lead.question)
        return tally.priorities

    def take_question(
        self,
        memory: Memory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        """Works out the answer, and returns the decision, which a verdict may move."""
        before, format = memory.question, self.format
        memory.question = question = format.read_question(data[self.layout.question])
        if question.ask is Ask.BEGIN:
            memory.is_disturbed, memory.lagrangian = False, None
        elif question.polish != before.polish:
            memory.is_disturbed = True  # It has come in halfway.
        gradient = format.gradient_in(memory.answer)
        if question.ask in _ADOPTED and not memory.is_disturbed:
            x = self._adopt(question.point, gradient, data, duals, others)
        if not Ask.CURVATURE < question.ask < Ask.OPTIMAL:
            rest = self._curvature(memory, x, weight, duals)
            memory.answer = format.write_answer(question.token, gradient, *rest)
        elif not memory.is_disturbed:
            if memory.lagrangian is None:
                compliance = inverse(format.unpack(data[self.layout.penalty]))
                memory.lagrangian = Lagrangian.first(
                    memory.own.cost,
                    weight,
                    self.agent.region,
                    compliance / question.stiffening,
                    self.tolerance,
                )
            with np.errstate(all="ignore"):  # The root's points may lie outside the domain.
                memory.lagrangian, memory.answer = memory.lagrangian.answer(question, format)
        return x

    def prepare(
        self, memory: Memory, packed: Vector, weight: float, degree: int
    ) -> tuple[Springs, LocalProblem]:
        """Inverts matrices again only when they have changed."""
        key, springs, local = (packed.tobytes(), weight, degree), memory.springs, memory.local
        if springs is None or springs.key != key:
            penalty = self.format.unpack(packed.copy())
            springs, local = Springs(key, penalty, (degree + self.damping) / weight * penalty), None
        if local is None or local.hessian is not memory.model.hessian:
            local = LocalProblem(memory.model.hessian, springs.stiffness, self.agent.region)
        memory.springs, memory.local = springs, local
        return springs, local

    def _notice_changes(
        self, memory: Memory, x: Vector, own: Own, others: Mapping[int, Vector]
    ) -> None:
        if own.cost is not memory.own.cost:
            memory.model = Model.at(x, own.cost)._replace(kink_forces=memory.model.kink_forces)
        is_same = own.cost is memory.own.cost and own.preference is memory.own.preference
        if not is_same or others.keys() != memory.partners:
            memory.is_disturbed, memory.own, memory.partners = True, own, frozenset(others)
        polish, overtaken = memory.question.polish, self.layout.overtaken
        for theirs in others.values():
            if theirs[overtaken] == polish:
                memory.is_disturbed = True

    def _curvature(self, memory: Memory, x: Vector, weight: float, duals: Matrix) -> list[Vector]:
        cost, _, _, kink_forces = old = memory.model
        memory.model = model = Model.at(x, cost)._replace(kink_forces=kink_forces)
        # Near a kink the Hessian is unbounded, and the gradient may be any of many.
        gradient = weight * (model.gradient if kink_forces is None else old.gradient)
        hessian = weight * (Model.at(x, cost.smooth).hessian if cost.kinks else model.hessian)
        imbalance = gradient - self._ones.dot(duals)
        found = self._rule.curvature(
            x, gradient, hessian, imbalance, not cost.is_quadratic, memory.refused
        )
        return [np.clip(part, -STEEP, STEEP).ravel() for part in map(np.asarray, found)]

    def _adopt(
        self,
        point: Vector,
        gradient: Vector,
        data: Vector,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        """Also sets the duals with which ADMM would rest there: each link of the census's tree
        carries the gradient of all that hangs from it."""
        duals[:], carried = 0, gradient
        for row, neighbour in enumerate(self.neighbours):
            theirs = others.get(neighbour)
            if theirs is not None and theirs[census.PARENT] == self.index:
                duals[row] = -self.format.gradient_in(theirs[self.layout.answers])
                carried = carried - duals[row]
        if data[census.PARENT] >= 0:
            duals[self.neighbours.index(int(data[census.PARENT]))] = carried
        region = self.agent.region
        return np.clip(point, region.lower, region.upper) if region else point

    def _admm(
        self, memory: Memory, data: Vector, x: Vector, weight: float, duals: Matrix, heard: Heard
    ) -> Vector:
        springs, local = self.prepare(memory, data[self.layout.penalty], weight, len(heard))
        self._exchange(x, duals, heard, springs)
        to_centre = times(data[self.layout.centre] - x, springs.penalty)
        pull = (self._ones.dot(duals) + self.damping * to_centre) / weight
        new_x, model = local.solve(x, memory.model, pull)
        if self.problem.algorithm.mode == "async":
            memory.refused = not largest(new_x - x) < _LEAP * (1 + largest(x))
            if memory.refused:
                return x
        memory.model = model
        duals -= times(new_x - x, springs.penalty)
        if len(heard) < len(duals):
            duals[[neighbour not in heard for neighbour in self.neighbours]] = 0
        return new_x

    def _exchange(self, x: Vector, duals: Matrix, heard: Heard, springs: Springs) -> None:
        """Turns each u_j in `duals` into v_j."""
        rows, decisions, their_duals = [], [], []
        for row, neighbour in enumerate(self.neighbours):
            theirs = heard.get(neighbour)
            if theirs is None:
                duals[row] = 0
            # Two ends with different penalties could excite each other: such a link rests.
            elif theirs.law_data[self.layout.penalty].tobytes() == springs.key[0]:
                rows.append(row)
                decisions.append(theirs.decision)
                their_duals.append(theirs.law_data[self._their_duals[row]])
        if rows:
            pulling = slice(None) if len(rows) == len(duals) else rows
            wanted = times(np.array(decisions) - x, springs.penalty) - np.array(their_duals)
            duals[pulling] += RELAXATION * (wanted - duals[pulling])
