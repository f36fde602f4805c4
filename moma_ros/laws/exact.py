"""A law that reaches the optimum: relaxed ADMM with a penalty that the team finds itself."""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.laws import census
from moma_ros.laws.base import Heard, Law, Own, State
from moma_ros.laws.penalty import PenaltyRule
from moma_ros.problem.arrays import Matrix, Vector, add, largest, negative_part, times
from moma_ros.problem.constraints import Region
from moma_ros.problem.newton import damped_step, newton_point
from moma_ros.problem.objectives import Cost
from moma_ros.problem.team import Problem

_RELAXATION = 0.8
_FRICTION = 0.4
_NEWTON_STEPS = 30


class _Model(NamedTuple):
    """The cost's derivatives at the decision, kept from one round to the next."""

    cost: Cost
    gradient: Vector
    hessian: Matrix
    concavity: Matrix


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
    return _Exact(problem, index).law()


class _Exact:
    """law_data is the census, the packed penalty, the mean decision and a force for each link."""

    def __init__(self, problem: Problem, index: int):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.size, self.team_size = size, team_size = len(problem.variables), len(problem.agents)
        self.rule = rule = PenaltyRule(problem, index)
        penalty_start = census.SUMS + size + team_size + rule.share_size
        self.penalty_part = slice(penalty_start, penalty_start + rule.packed_size)
        self.centre_part = slice(self.penalty_part.stop, self.penalty_part.stop + size)
        self.forces_start = self.centre_part.stop
        neighbours = problem.topology.neighbours
        self.rows = {neighbour: row for row, neighbour in enumerate(neighbours[index])}
        starts = {j: self.forces_start + size * neighbours[j].index(index) for j in self.rows}
        self.force_toward_me = {j: slice(start, start + size) for j, start in starts.items()}

    def law(self) -> Law:
        return Law(self.init, self.step, self.data_size)

    def data_size(self, index: int) -> int:
        return self.forces_start + self.size * len(self.problem.topology.neighbours[index])

    def init(self, own: Own) -> State:
        x, w = self.agent.initial, own.preference
        state = State(w, x, memory=_model(own.cost, x))
        data = np.zeros(self.data_size(self.index))
        data[: self.penalty_part.start] = census.start(self.index, self._share(state, own, 1))
        data[self.centre_part] = x
        return state._replace(law_data=data)

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        if state.memory.cost is not own.cost:
            state = state._replace(memory=_model(own.cost, state.decision))
        w, data, waiting = self._take_census(state, own, heard)
        x, model, packed = state.decision, state.memory, data[self.penalty_part]
        if packed[0] <= 0:  # No penalty has come yet.
            return State(w, x, data, math.inf, memory=model)

        penalty, stamp = self.rule.unpack(packed), packed.tobytes()
        forces = data[self.forces_start :].reshape(-1, self.size)
        living = np.zeros((len(forces), 1))
        for neighbour, theirs in heard.items():
            living[self.rows[neighbour]] = 1
            # Two ends with different penalties could excite each other: such a link rests.
            if theirs.law_data[self.penalty_part].tobytes() != stamp:
                waiting = True
                continue
            force, reaction = forces[self.rows[neighbour]], self.force_toward_me[neighbour]
            wanted = times(theirs.decision - x, penalty) - theirs.law_data[reaction]
            force += _RELAXATION * (wanted - force)
        forces *= living

        friction, weight = _FRICTION / self.rule.gain, w[self.index]
        pull = forces.sum(axis=0) + friction * times(data[self.centre_part] - x, penalty)
        stiffness = penalty * ((len(heard) + friction) / weight)
        new_x, model = _settle(model, x, stiffness, pull / weight, self.agent.region)
        forces -= living * times(new_x - x, penalty)

        new = State(w, new_x, data, math.inf, memory=model)
        if self.problem.algorithm.tolerance and not waiting:
            return new._replace(residual=self._residual(state, new, penalty))
        return new

    def _share(self, state: State, own: Own, degree: int) -> Vector:
        model = state.memory
        curvature = self.rule.share(model.gradient, model.hessian, model.concavity, max(1, degree))
        weight = state.priorities[self.index]
        return np.concatenate([state.decision, own.preference, weight * curvature])

    def _take_census(self, state: State, own: Own, heard: Heard) -> tuple[Vector, Vector, bool]:
        """The new priorities, new law_data with the old forces, and whether the root waits."""
        size, team_size, w, data = (
            self.size,
            self.team_size,
            state.priorities,
            state.law_data.copy(),
        )
        others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
        tally = census.advance(
            self.index, team_size, self._share(state, own, len(heard)), data, others
        )
        data[: len(tally)] = tally
        if (parent := census.parent(tally)) is not None:
            handed_down = slice(self.penalty_part.start, self.centre_part.stop)
            data[handed_down] = others[parent][handed_down]
            return heard[parent].priorities, data, False
        if (mean := census.mean(tally, team_size)) is None:
            return w, data, True
        data[self.centre_part] = mean[:size]
        data[self.penalty_part] = self.rule.revise(
            data[self.penalty_part], mean[size + team_size :]
        )
        return mean[size : size + team_size], data, False

    def _residual(self, old: State, new: State, penalty: Matrix) -> float:
        """A round's change, with forces as lengths, times the rounds that such change goes on."""
        before, after = (s.law_data[self.forces_start :].reshape(-1, self.size) for s in (old, new))
        both = np.vstack([after - before, after])
        lengths = abs(both / penalty if penalty.ndim == 1 else np.linalg.solve(penalty, both.T).T)
        change = largest(new.decision - old.decision) + largest(lengths[: len(after)])
        rounding = 1e-13 * (largest(new.decision) + largest(lengths))
        change = max(0.0, change - rounding) + largest(new.priorities - old.priorities)
        return 10 * (self.problem.topology.diameter + 1) * change


def _model(cost: Cost, x: Vector) -> _Model:
    hessian = cost.hessian(x)
    if not np.isfinite(hessian).all():  # As that of x^1.5 is at 0. The damping stands in.
        hessian = np.zeros(len(x))
    return _Model(cost, cost.gradient(x), hessian, negative_part(hessian))


def _settle(
    model: _Model, x: Vector, stiffness: Matrix, pull: Vector, region: Region | None
) -> tuple[Vector, _Model]:
    """Minimises cost(x + d) + d' stiffness d / 2 - pull' d, until the rest hardly matters."""
    cost, point, slope = model.cost, x, model.gradient - pull
    if cost.remainder is None:
        point = newton_point(x, add(model.hessian + model.concavity, stiffness), slope, region)
        return point, _Model(cost, cost.gradient(point), model.hessian, model.concavity)

    def gradient(y: Vector) -> Vector:
        return cost.gradient(y) + times(y - x, stiffness) - pull

    for _ in range(_NEWTON_STEPS):
        curvature, start, expected = add(model.hessian + model.concavity, stiffness), point, slope
        point, slope = damped_step(start, curvature, slope, gradient, region)
        model, pushed = _model(cost, point), times(point - start, curvature)
        surprise = largest(slope - expected - pushed)
        if surprise <= 0.01 * largest(pushed) or largest(point - start) <= 1e-9 * (1 + largest(x)):
            break
    return point, model
