"""A round of the exact law at one agent.

It is relaxed ADMM. Each link has a dual variable u_j at each end. With relaxation r and penalty
matrix R:

    v_j = (1 - r) u_j + r (R (x_j - x) - u_j as neighbour j has it)
    d   = argmin  w[index] f(x + d) + sum_j (d' R d / 2 - v_j' d) + damping(x + d)
    x  <- x + d,    u_j <- v_j - R d

with x + d within the agent's constraints. Here x is the *common* vector, which all agents hold:
the team's variables, and the prices of its totals. The damping is a spring to its mean. A census
gives that mean and the priorities w, and carries the root's surveys, which set R and judge x.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from moma_ros.arrays import Matrix, Vector, times
from moma_ros.laws import census
from moma_ros.laws.base import Heard, Own, State
from moma_ros.laws.exact.exchange import relaxed
from moma_ros.laws.exact.layout import Format, Layout
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.root import Lead, Root, Tally
from moma_ros.laws.exact.survey import Ask, Question, why_not
from moma_ros.team.problem import Problem

DEFAULT_TOLERANCE = 1e-8
_DAMPING = 0.4
# Of the layout of law_data. No message of another layout is likely to hold this number.
_VERSION = 2e9 + 0.5


class Penalty(NamedTuple):
    packed: bytes  # As the root sent it.
    matrix: Matrix


@dataclass
class Memory:
    """What an agent keeps to itself. Each round works on a copy."""

    question: Question
    answer: Vector
    own: Own  # As it was last round,
    partners: frozenset[int] = frozenset()  # and the neighbours that it heard.
    is_disturbed: bool = False  # Something has changed since the root last asked BEGIN.
    lead: Lead | None = None

    @property
    def is_held(self) -> bool:
        """By a verdict. ADMM could only add rounding errors to it."""
        return Ask.OPTIMAL <= self.question.ask <= Ask.NO_MINIMUM and not self.is_disturbed


M = TypeVar("M", bound=Memory)


class ExactAgent(ABC, Generic[M]):
    """The census, the surveys and the links. A subclass adds the local problem and the answers."""

    _root: Root

    def __init__(self, problem: Problem, index: int, format: Format):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.size, self.team_size = size, _ = format.size + format.prices, len(problem.agents)
        self.tolerance = problem.algorithm.tolerance or DEFAULT_TOLERANCE
        self.format, self.layout = format, Layout(format, self.team_size)
        # A root at the centre halves the trips on a line.
        self.rank = (index - problem.topology.centre) % self.team_size
        self._rule = PenaltyRule(problem, index, format)
        self.damping = _DAMPING / self._rule.gain
        neighbours = problem.topology.neighbours
        self.neighbours, self._ones = neighbours[index], np.ones(len(neighbours[index]))
        starts = (
            self.layout.duals.start + size * neighbours[j].index(index) for j in self.neighbours
        )
        self._their_duals = [slice(start, start + size) for start in starts]
        self._fixed_size = self.fixed_size(index)

    def fixed_size(self, index: int) -> int:
        """Of the part of law_data that `Layout` describes."""
        return self.layout.duals.start + self.size * len(self.problem.topology.neighbours[index])

    def can_read(self, data: Vector) -> bool:
        return data[self.layout.version :][:1].tolist() == [_VERSION]

    def init(self, own: Own) -> State:
        x, w, data = self.agent.initial, own.preference, np.zeros(self._fixed_size)
        blank = np.zeros(self.format.answer_size)
        memory = self._first_memory(self.format.blank_question(), blank, own)
        mine = np.concatenate([self._common(x, data), w, memory.answer])
        data[self.layout.census] = census.start(self.index, mine, self.rank)
        data[self.layout.version] = _VERSION
        return State(w, x, self._message(memory, data, x, w), math.inf, memory=memory)

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        x, data, layout = state.decision, state.law_data[: self._fixed_size].copy(), self.layout
        memory = object.__new__(type(state.memory))
        vars(memory).update(vars(state.memory))
        others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
        if own.cost is not memory.own.cost:
            x = self._take_cost(memory, x, own)
        self._notice_changes(memory, own, others)
        self._hear_children(memory, others)
        mine, tally = (
            np.concatenate([self._common(x, data), own.preference, memory.answer]),
            data[layout.census],
        )
        parent = census.advance(
            tally, self.index, self.team_size, mine, others, self.format.peaks, self.rank
        )
        if parent is None:
            # Round 0 lasts until the team has gathered. Early comers may have no optimum.
            mean = self.lead(memory, data, patient=k == 0)
        else:
            data[layout.from_root], memory.lead = others[parent][layout.from_root], None
            mean = heard[parent].priorities
        w = state.priorities if mean is None else mean
        weight, residual = w.item(self.index), math.inf
        duals = data[layout.duals].reshape(len(self.neighbours), self.size)
        if data[layout.token] != memory.question.token:
            x = self.take_question(memory, data, x, weight, duals, others)
        data[layout.overtaken] = memory.is_disturbed * memory.question.polish

        if not memory.is_held:
            if data[layout.penalty.start] > 0 or not self.size:
                x = self._admm(memory, data, x, weight, duals, heard)
        elif memory.question.ask is Ask.OPTIMAL and mean is not None:
            residual = memory.question.distance
        return State(w, x, self._message(memory, data, x, w), residual, 0.0, memory)

    def impasse(self, state: State) -> str:
        memory = state.memory
        return "" if memory.is_disturbed else why_not(memory.question, self.tolerance, self.problem)

    def lead(self, memory: M, data: Vector, patient: bool = False) -> Vector | None:
        """The root's work on a finished census. Returns the mean priorities, if it has them."""
        layout = self.layout
        if not census.is_complete(data, self.team_size, patient):
            return None
        count, roll = data[census.COUNT : census.SUMS].tolist()
        means = data[layout.decisions] / count, data[layout.preferences] / count
        answer = self._whole_answer(memory, data[layout.answers])
        tally, before = Tally(int(count), roll, *means, answer), memory.lead
        lead = self._root.lead(before, tally, data[layout.penalty], memory.is_disturbed)
        data[layout.centre], memory.lead = tally.decision, lead
        if lead is not before:
            data[layout.penalty] = lead.penalty
            data[layout.question] = self.format.write_question(lead.question)
        return tally.priorities

    def take_question(
        self,
        memory: M,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        """Works out the answer, and returns the decision, which a verdict may move."""
        before = memory.question
        memory.question = question = self.format.read_question(data[self.layout.question])
        if question.ask is Ask.BEGIN:
            memory.is_disturbed = False
        elif question.polish != before.polish:
            memory.is_disturbed = True  # It has come in halfway.
        return self._answer(memory, data, x, weight, duals, others)

    def _notice_changes(self, memory: M, own: Own, others: Mapping[int, Vector]) -> None:
        is_same = own.cost is memory.own.cost and own.preference is memory.own.preference
        if not is_same or others.keys() != memory.partners:
            memory.is_disturbed, memory.own, memory.partners = True, own, frozenset(others)
        polish, overtaken = memory.question.polish, self.layout.overtaken
        for theirs in others.values():
            if theirs[overtaken] == polish:
                memory.is_disturbed = True

    def _exchange(
        self, common: Vector, data: Vector, duals: Matrix, heard: Heard, penalty: Penalty
    ) -> Vector:
        """Turns each u_j in `duals` into v_j, and returns the pull of all links and the damping."""
        rows, copies, their_duals, layout = [], [], [], self.layout
        for row, neighbour in enumerate(self.neighbours):
            theirs = heard.get(neighbour)
            if theirs is None:
                duals[row] = 0
            # Two ends with different penalties could excite each other: such a link rests.
            elif theirs.law_data[layout.penalty].tobytes() == penalty.packed:
                rows.append(row)
                copies.append(self._common(theirs.decision, theirs.law_data))
                their_duals.append(theirs.law_data[self._their_duals[row]])
        if rows:
            pulling = slice(None) if len(rows) == len(duals) else rows
            stretch = times(np.array(copies) - common, penalty.matrix)
            duals[pulling] = relaxed(duals[pulling], np.array(their_duals), stretch)
        to_centre = times(data[layout.centre] - common, penalty.matrix)
        return self._ones.dot(duals) + self.damping * to_centre

    def _follow(self, step: Vector, duals: Matrix, heard: Heard, penalty: Penalty) -> None:
        """Turns each v_j into the next u_j."""
        duals -= times(step, penalty.matrix)
        if len(heard) < len(duals):
            duals[[neighbour not in heard for neighbour in self.neighbours]] = 0

    def _rest_duals(
        self, gradient: Vector, data: Vector, duals: Matrix, others: Mapping[int, Vector]
    ) -> None:
        """Sets those with which ADMM would rest at the verdict's point: each link of the census's
        tree carries the gradient of all that hangs from it."""
        duals[:], carried = 0, gradient
        for row, neighbour in enumerate(self.neighbours):
            theirs = others.get(neighbour)
            if theirs is not None and theirs[census.PARENT] == self.index:
                duals[row] = -self.format.gradient_in(theirs[self.layout.answers])
                carried = carried - duals[row]
        if data[census.PARENT] >= 0:
            duals[self.neighbours.index(int(data[census.PARENT]))] = carried

    def _hear_children(self, memory: M, others: Mapping[int, Vector]) -> None:
        """Completes an answer that had to wait for theirs."""

    def _whole_answer(self, memory: M, sums: Vector) -> Vector:
        """At the root: the team's answer, with any part that the census does not carry."""
        return sums

    def _common(self, x: Vector, data: Vector) -> Vector:
        return x

    def _message(self, memory: M, data: Vector, x: Vector, w: Vector) -> Vector:
        return data

    @abstractmethod
    def _first_memory(self, question: Question, answer: Vector, own: Own) -> M: ...

    @abstractmethod
    def _take_cost(self, memory: M, x: Vector, own: Own) -> Vector:
        """Follows a change of parameters, and returns a decision within the new region."""

    @abstractmethod
    def _answer(
        self,
        memory: M,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector: ...

    @abstractmethod
    def _admm(
        self, memory: M, data: Vector, x: Vector, weight: float, duals: Matrix, heard: Heard
    ) -> Vector: ...
