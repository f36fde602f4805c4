"""A law that reaches the optimum: relaxed ADMM with a penalty that the team finds itself."""

import math
from dataclasses import dataclass

import numpy as np

from moma_ros.laws import census
from moma_ros.laws.base import Heard, Law, Own, State
from moma_ros.laws.penalty import Pace, PenaltyRule, Progress
from moma_ros.laws.proximal import LocalProblem, Model
from moma_ros.problem.arrays import Matrix, Vector, inverse, largest, times
from moma_ros.problem.team import Problem

_RELAXATION = 0.8
_FRICTION = 0.4
# Curvature and progress change slowly, and cost more to measure than a round does.
_REVIEW_EVERY = 4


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
    law = _Exact(problem, index)
    return Law(law.init, law.step, law.data_size)


class _Springs:
    """All that follows from the penalty, the agent's weight and its number of neighbours."""

    def __init__(self, key: tuple[bytes, float, int], penalty: Matrix, friction: float):
        _, weight, degree = self.key = key
        self.penalty, self.compliance = penalty, inverse(penalty)
        self.to_centre = friction * penalty
        self.stiffness = (degree + friction) / weight * penalty


@dataclass(slots=True)
class _Memory:
    """What an agent keeps to itself. Each round works on a copy."""

    gradient: Vector
    model: Model
    share: Vector
    steps: int = 0
    pace: Pace = Pace()  # noqa: RUF009 - It is immutable.
    springs: _Springs | None = None
    local: LocalProblem | None = None

    def next(self) -> "_Memory":
        kept = (self.pace, self.springs, self.local)
        return _Memory(self.gradient, self.model, self.share, self.steps + 1, *kept)


class _Exact:
    """law_data is the census, the packed penalty, the mean decision and a force for each link."""

    def __init__(self, problem: Problem, index: int):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.size, self.team_size = size, team_size = len(problem.variables), len(problem.agents)
        self.rule = rule = PenaltyRule(problem, index)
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
        gradient, model = own.cost.gradient(x), Model.at(x, own.cost)
        slope = w[self.index] * gradient
        share = self.rule.share(x, slope, model, w[self.index], 1, Progress(slope, 0.0, 0.0))
        data = np.zeros(self.data_size(self.index))
        data[self.census_part] = census.start(self.index, np.concatenate([x, w, share]))
        data[self.centre_part] = x
        return State(w, x, data, math.inf, memory=_Memory(gradient, model, share))

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        x, data, memory = state.decision, state.law_data.copy(), state.memory.next()
        if memory.model.cost is not own.cost:
            memory.gradient, memory.model = own.cost.gradient(x), Model.at(x, own.cost)
        w, counted = self._take_census(state, own, heard, data, memory)
        weight = w.item(self.index)
        if data[self.penalty_part.start] <= 0:  # No penalty has come yet.
            slope = weight * memory.gradient
            idle = Progress(slope, 0.0, 0.0)
            memory.share = self.rule.share(x, slope, memory.model, weight, len(heard), idle)
            return State(w, x, data, math.inf, 0.0, memory)

        springs, local = self._prepare(memory, data[self.penalty_part], weight, len(heard))
        forces = data[self.forces_start :].reshape(len(self.neighbours), self.size)
        all_pull = self._exchange(x, forces, heard, springs)
        pull = self.ones.dot(forces) + times(data[self.centre_part] - x, springs.to_centre)
        new_x, memory.gradient, memory.model = local.solve(x, memory.gradient, pull / weight)
        forces -= times(new_x - x, springs.penalty)
        if len(heard) < len(forces):
            forces[[neighbour not in heard for neighbour in self.neighbours]] = 0

        residual = state.residual
        if memory.steps % _REVIEW_EVERY == 0:
            residual = self._review(state, State(w, new_x, data), memory, springs)
        steady = counted and all_pull
        return State(w, new_x, data, residual if steady else math.inf, 0.0, memory)

    def _take_census(
        self, state: State, own: Own, heard: Heard, data: Vector, memory: _Memory
    ) -> tuple[Vector, bool]:
        """Updates all of `data` but the forces. Returns the priorities, and if they are news."""
        others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
        mine = np.concatenate([state.decision, own.preference, memory.share])
        tally = data[self.census_part]
        parent = census.advance(tally, self.index, self.team_size, mine, others)
        if parent is not None:
            data[self.from_parent], memory.pace = others[parent][self.from_parent], Pace()
            return heard[parent].priorities, True
        if (mean := census.mean(tally, self.team_size)) is None:
            return state.priorities, False
        shares_start, packed = self.size + self.team_size, data[self.penalty_part]
        data[self.centre_part] = mean[: self.size]
        if memory.steps % _REVIEW_EVERY == 1 or packed[0] <= 0:
            packed[:], memory.pace = self.rule.revise(
                packed, mean[shares_start:], memory.pace, _REVIEW_EVERY
            )
        return mean[self.size : shares_start], True

    def _prepare(
        self, memory: _Memory, packed: Vector, weight: float, degree: int
    ) -> tuple[_Springs, LocalProblem]:
        """Inverts matrices again only when they have changed."""
        key, springs, local = (packed.tobytes(), weight, degree), memory.springs, memory.local
        if springs is None or springs.key != key:
            penalty = self.rule.unpack(packed.copy())
            springs, local = _Springs(key, penalty, _FRICTION / self.rule.gain), None
        if local is None or local.model is not memory.model:
            local = LocalProblem(memory.model, springs.stiffness, self.agent.region)
        memory.springs, memory.local = springs, local
        return springs, local

    def _exchange(self, x: Vector, forces: Matrix, heard: Heard, springs: _Springs) -> bool:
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
            forces[pulling] += _RELAXATION * (wanted - forces[pulling])
        return len(rows) == len(heard)

    def _review(self, old: State, new: State, memory: _Memory, springs: _Springs) -> float:
        """Renews the agent's share of the census, and returns the residual."""
        x, step, (_, weight, degree) = new.decision, new.decision - old.decision, springs.key
        before, after = (s.law_data[self.forces_start :].reshape(-1, self.size) for s in (old, new))
        rounding = 1e-13 * (largest(x) + largest(times(after, springs.compliance)))
        motion, strain = largest(step), largest(times(after - before, springs.compliance))
        push = weight * times(step, springs.stiffness)
        progress = Progress(push, motion, max(0.0, strain - rounding))
        if memory.model.cost.remainder is not None:
            memory.model = Model.at(x, memory.model.cost)
        slope = weight * memory.gradient
        memory.share = self.rule.share(x, slope, memory.model, weight, degree, progress)

        # A round's change, times the rounds for which such change goes on.
        change = max(0.0, motion + strain - rounding) + largest(new.priorities - old.priorities)
        return 10 * (self.problem.topology.diameter + 1) * memory.pace.excess * change
