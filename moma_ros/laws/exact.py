"""A law that reaches the optimum: relaxed ADMM with a penalty that the team finds itself."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moma_ros.laws import census
from moma_ros.laws.base import NO_DATA, Heard, Law, Own, State
from moma_ros.laws.penalty import ERA, SERIAL, Pace, PenaltyRule, Progress
from moma_ros.laws.proximal import LocalProblem, Model
from moma_ros.problem.arrays import Matrix, Vector, diagonal, inverse, largest, times
from moma_ros.problem.team import Problem

RELAXATION = 0.8
_FRICTION = 0.4
# Curvature and progress change slowly, and cost more to measure than a round does.
REVIEW_EVERY = 4
# A step this many times the decision's size comes from a penalty that was made for another team.
_LEAP = 1e7
_UNPACED = Pace()

_Position = tuple[Vector, Vector, Matrix]  # Priorities, decision and forces.


def exact(problem: Problem, index: int) -> Law:
    """Each link carries a force u_j on this agent. With relaxation r and penalty matrix R:

        v_j = (1 - r) u_j + r (R (x_j - x) - u_j as neighbour j has it)
        d   = argmin  w[index] f(x + d) + sum_j (d' R d / 2 - v_j' d) + friction(x + d)
        x  <- x + d,    u_j <- v_j - R d

    with x + d in the agent's region. At rest, whatever R is, neighbours agree on x, each
    link's two forces cancel, and each agent's forces balance its weighted gradient: so the
    weighted gradients sum to zero.

    A census gives the mean priorities w, the curvature that sets R, and the mean decision.
    The friction is a spring to that mean. It is slack at rest, and damps the waves that
    would otherwise run for long between agents with little curvature of their own.
    """
    law = ExactAgent(problem, index)
    return Law(law.init, law.step, law.data_size)


class Springs(NamedTuple):
    """All that follows from the penalty, the agent's weight and its number of neighbours."""

    key: tuple[bytes, float, int]
    penalty: Matrix
    compliance: Matrix  # The penalty's inverse.
    stiffness: Matrix  # Of all links and the friction, per unit of weight.
    precision: float  # The share of a length that is lost to rounding.
    serial: float


@dataclass(slots=True)
class Memory:
    """What an agent keeps to itself. Each round works on a copy."""

    gradient: Vector
    model: Model
    share: Vector
    pace: Pace
    reviewed: _Position
    steps: int = 0
    springs: Springs | None = None
    local: LocalProblem | None = None

    def next(self) -> Memory:
        kept = self.gradient, self.model, self.share, self.pace, self.reviewed
        return Memory(*kept, self.steps + 1, self.springs, self.local)


class ExactAgent:
    """law_data is the census, the packed penalty, the mean decision and a force for each link."""

    def __init__(self, problem: Problem, index: int):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.size, self.team_size = size, team_size = len(problem.variables), len(problem.agents)
        self.rule = rule = PenaltyRule(problem, index)
        self.team_may_change = problem.algorithm.mode == "async"
        self.reach = 1 + largest(self.agent.initial)
        self.friction = _FRICTION / rule.gain
        penalty_start = census.SUMS + size + team_size + rule.share_size
        self.census_part = slice(penalty_start)
        self.penalty_part = slice(penalty_start, penalty_start + rule.packed_size)
        self.centre_part = slice(self.penalty_part.stop, self.penalty_part.stop + size)
        self.from_parent = slice(penalty_start, self.centre_part.stop)
        self.forces_start = self.centre_part.stop
        neighbours = problem.topology.neighbours
        self.neighbours, self.ones = neighbours[index], np.ones(len(neighbours[index]))
        starts = (self.forces_start + size * neighbours[j].index(index) for j in self.neighbours)
        self.reaction_parts = [slice(start, start + size) for start in starts]

    def data_size(self, index: int) -> int:
        return self.forces_start + self.size * len(self.problem.topology.neighbours[index])

    def init(self, own: Own) -> State:
        x, w = self.agent.initial, own.preference
        data = np.zeros(self.data_size(self.index))
        position = w, x, self._forces(data)
        memory = Memory(own.cost.gradient(x), Model.at(x, own.cost), NO_DATA, _UNPACED, position)
        self.wait(memory, x, w[self.index], len(self.neighbours))
        data[self.census_part] = census.start(self.index, np.concatenate([x, w, memory.share]))
        data[self.centre_part] = x
        return State(w, x, data, math.inf, memory=memory)

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        x, data, memory = state.decision, state.law_data.copy(), state.memory.next()
        if memory.model.cost is not own.cost:
            memory.gradient, memory.model = own.cost.gradient(x), Model.at(x, own.cost)
        mean = self._take_census(memory, data, x, own, heard, k)
        w = state.priorities if mean is None else mean
        weight, packed = w.item(self.index), data[self.penalty_part]
        forces = self._forces(data)
        if packed[ERA] != state.law_data[self.penalty_part][ERA]:
            forces[:] = 0
        if packed[0] <= 0:
            self.wait(memory, x, weight, len(heard))
            return State(w, x, data, math.inf, 0.0, memory)

        springs, local = self.prepare(memory, packed, weight, len(heard))
        all_pull = self._exchange(x, forces, heard, springs)
        to_centre = times(data[self.centre_part] - x, springs.penalty)
        pull = (self.ones.dot(forces) + self.friction * to_centre) / weight
        new_x, gradient, model = local.solve(x, memory.gradient, pull)
        if self.team_may_change and not largest(new_x - x) < _LEAP * (self.reach + largest(x)):
            refusal = Progress(weight * (pull - memory.gradient), refused=True)
            self._share(memory, x, weight, len(heard), refusal)
            return State(w, x, data, math.inf, 0.0, memory)
        memory.gradient, memory.model = gradient, model
        forces -= times(new_x - x, springs.penalty)
        if len(heard) < len(forces):
            forces[[neighbour not in heard for neighbour in self.neighbours]] = 0

        residual = state.residual
        if memory.steps % REVIEW_EVERY == 0:
            residual = self.review(memory, w, new_x, forces)
        if mean is None or not all_pull:
            residual = math.inf
        return State(w, new_x, data, residual, 0.0, memory)

    def lead(self, memory: Memory, data: Vector, patient: bool = False) -> Vector | None:
        """The root's work on a finished census. Returns the mean priorities, if it has them."""
        if (mean := census.mean(data[self.census_part], self.team_size, patient)) is None:
            return None
        shares_start, packed = self.size + self.team_size, data[self.penalty_part]
        data[self.centre_part] = mean[: self.size]
        if memory.steps % REVIEW_EVERY == 1 or packed[0] <= 0:
            share = mean[shares_start:]
            packed[:], memory.pace = self.rule.revise(packed, share, memory.pace, REVIEW_EVERY)
        return mean[self.size : shares_start]

    def wait(self, memory: Memory, x: Vector, weight: float, degree: int) -> None:
        """Until a penalty comes, the agent stands still, and nothing balances its gradient."""
        self._share(memory, x, weight, degree, Progress(weight * memory.gradient))

    def prepare(
        self, memory: Memory, packed: Vector, weight: float, degree: int
    ) -> tuple[Springs, LocalProblem]:
        """Inverts matrices again only when they have changed."""
        key, springs, local = (packed.tobytes(), weight, degree), memory.springs, memory.local
        if springs is None or springs.key != key:
            penalty = self.rule.unpack(packed.copy())
            stiffness = (degree + self.friction) / weight * penalty
            compliance, local = inverse(penalty), None
            condition = largest(diagonal(penalty) * diagonal(compliance))
            precision = 1e-13 + 1e-15 * condition
            springs = Springs(key, penalty, compliance, stiffness, precision, packed[SERIAL])
        if local is None or local.model is not memory.model:
            local = LocalProblem(memory.model, springs.stiffness, self.agent.region)
        memory.springs, memory.local = springs, local
        return springs, local

    def review(self, memory: Memory, w: Vector, x: Vector, forces: Matrix) -> float:
        """Renews the agent's share of the census, and returns the residual."""
        assert memory.springs is not None
        (_, weight, degree), _, compliance, stiffness, precision, serial = memory.springs
        (old_w, old_x, old_forces), memory.reviewed = memory.reviewed, (w, x, forces)
        if memory.model.cost.remainder is not None:
            memory.model = Model.at(x, memory.model.cost)

        # Forces count as the lengths by which they would stretch a link.
        step, extent, stretches = x - old_x, largest(x), times(forces, compliance)
        motion, strain = largest(step), largest(times(forces - old_forces, compliance))
        load = largest(stretches)
        rounding = precision * (extent + load)
        progress = Progress(
            push=weight / REVIEW_EVERY * times(step, stiffness),
            held=largest(self.ones.dot(forces) - weight * memory.gradient),
            motion=motion,
            strain=max(0.0, strain - rounding),
            load=load,
            need=1 + extent + largest(self.ones.dot(stretches)),
            serial=serial,
        )
        self._share(memory, x, weight, degree, progress)

        # A round's change, times the rounds for which such change goes on.
        change = (max(0.0, motion + strain - rounding) + largest(w - old_w)) / REVIEW_EVERY
        return change * 10 * (self.problem.topology.diameter + 1) * memory.pace.excess

    def _share(self, memory: Memory, x: Vector, weight: float, degree: int, last: Progress) -> None:
        memory.share = self.rule.share(x, memory.gradient, memory.model, weight, degree, last)

    def _forces(self, data: Vector) -> Matrix:
        return data[self.forces_start :].reshape(len(self.neighbours), self.size)

    def _take_census(
        self, memory: Memory, data: Vector, x: Vector, own: Own, heard: Heard, k: int
    ) -> Vector | None:
        """Renews all of `data` but the forces. Returns the mean priorities, if there is news."""
        others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
        mine = np.concatenate([x, own.preference, memory.share])
        parent = census.advance(data[self.census_part], self.index, self.team_size, mine, others)
        if parent is None:
            # Round 0 lasts until the team has gathered. Early comers may have no optimum.
            return self.lead(memory, data, patient=k == 0)
        data[self.from_parent], memory.pace = others[parent][self.from_parent], _UNPACED
        return heard[parent].priorities

    def _exchange(self, x: Vector, forces: Matrix, heard: Heard, springs: Springs) -> bool:
        """Turns each u_j in `forces` into v_j, and says whether every living link took part."""
        rows, decisions, reactions = [], [], []
        for row, neighbour in enumerate(self.neighbours):
            theirs = heard.get(neighbour)
            if theirs is None:
                forces[row] = 0
            # Two ends with different penalties could excite each other: such a link rests.
            elif theirs.law_data[self.penalty_part].tobytes() == springs.key[0]:
                rows.append(row)
                decisions.append(theirs.decision)
                reactions.append(theirs.law_data[self.reaction_parts[row]])
        if rows:
            pulling = slice(None) if len(rows) == len(forces) else rows
            wanted = times(np.array(decisions) - x, springs.penalty) - np.array(reactions)
            forces[pulling] += RELAXATION * (wanted - forces[pulling])
        return len(rows) == len(heard)
