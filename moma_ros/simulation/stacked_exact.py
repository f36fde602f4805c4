"""laws/exact.py for whole teams at once.

Only what every agent does in every round is written again here, as array operations. For all
else, each row calls on its own ExactAgent.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import RunError
from moma_ros.laws import census
from moma_ros.laws.base import Own
from moma_ros.laws.exact import RELAXATION, REVIEW_EVERY, ExactAgent
from moma_ros.laws.penalty import ERA
from moma_ros.problem.arrays import Matrix, Vector, dense
from moma_ros.problem.team import Problem
from moma_ros.protocol.member import divergence
from moma_ros.simulation.stack import Stack, quadratic_gradients


class ExactTeams:
    """Each team stops in the round in which it would stop alone."""

    def __init__(self, teams: Sequence[Problem]):
        self._stack = stack = Stack(teams)
        problem, agents, rows = stack.problem, stack.agents, len(stack.agents)
        self._laws = [ExactAgent(problem, index) for index in range(stack.team_size)] * len(teams)
        self._layout = layout = self._laws[0]
        states = [
            law.init(Own(agent.cost, agent.priorities))
            for law, agent in zip(self._laws, agents, strict=True)
        ]
        self._memories = [state.memory for state in states]
        self._w = np.array([state.priorities for state in states])
        self._x = np.array([state.decision for state in states])
        self._data = np.array([state.law_data[: layout.forces_start] for state in states])
        self._own_tallies = self._data[:, census.COUNT : layout.census_part.stop].copy()
        self._own = self._own_tallies[:, census.SUMS - census.COUNT :]
        self._shares = self._own[:, -layout.rule.share_size :]
        self._gradients = np.array([memory.gradient for memory in self._memories])
        self._quadratic_gradients = quadratic_gradients([agent.cost for agent in agents])
        self._plain = np.array([not (agent.region or agent.cost.remainder) for agent in agents])

        # Each link, once from each end.
        is_link = stack.rows != stack.columns
        self._near, self._far = stack.rows[is_link], stack.columns[is_link]
        self._reverse = np.lexsort((self._near, self._far))
        self._bounds = np.searchsorted(self._near, np.arange(rows + 1))
        self._forces = np.zeros((len(self._near), layout.size))
        self._link_penalties = np.zeros((len(self._near), layout.size, layout.size))
        self._penalties, self._compliances = np.zeros((2, rows, layout.size, layout.size))

        self._parents = np.arange(rows)  # A root is its own.
        self._own_weight = self._parents.copy(), self._parents % stack.team_size
        self._children: Any = None  # A matrix, once the tree has formed.
        self._residuals, self._calm = np.full(rows, np.inf), np.zeros(rows, int)
        self._x_sum, self._running = np.zeros_like(self._x), np.ones(rows, bool)
        self._last_rounds = np.full(len(teams), problem.algorithm.iterations or np.inf)
        self._results: dict[int, Snapshot] = {}
        self.round = 0

    @property
    def finished(self) -> bool:
        return len(self._results) == len(self._last_rounds)

    def snapshot(self, team: int = 0) -> Snapshot:
        by_row = self._calm, self._w, self._x, self._x_sum, np.zeros(len(self._x))
        finished = self.round >= self._last_rounds[team]
        return self._results.get(team) or self._stack.snapshot(team, self.round, finished, *by_row)

    def advance_to(self, k: int) -> None:
        while self.round < k and not self.finished:
            self.round += 1
            try:
                self._step()
            except np.linalg.LinAlgError as error:
                raise RunError(divergence(self._stack.problem, "the team", self.round)) from error
            self._count_round()

    def _step(self) -> None:
        x, old_w, old_forces, part = self._x, self._w, self._forces, self._layout.penalty_part
        old_packed = self._data[:, part]
        counted = self._take_census()
        packed, weights = self._data[:, part], self._w[self._own_weight]
        ready = (packed[:, 0] > 0) & self._running
        changed = (packed != old_packed).any(axis=1) | (weights != old_w[self._own_weight])
        for row in np.flatnonzero(ready & changed).tolist():
            self._prepare(row, packed[row], weights[row])

        near, far = self._near, self._far
        pulling = (packed[near] == old_packed[far]).all(axis=1) & ready[near]
        wanted = _products(self._link_penalties, x[far] - x[near]) - old_forces[self._reverse]
        forces = old_forces * (packed[:, ERA] == old_packed[:, ERA])[near, None]
        forces += RELAXATION * pulling[:, None] * (wanted - forces)
        to_centre = _products(self._penalties, self._data[:, self._layout.centre_part] - x)
        pulls = self._layout.friction * to_centre
        if len(forces):
            pulls += np.add.reduceat(forces, self._bounds[:-1])
        self._x = self._solve(pulls / weights[:, None], ready, packed, weights)
        self._forces = forces - _products(self._penalties, self._x - x)[near]
        self._stack.check(self._x[None], self.round - 1)

        reviewed = self._running if self.round % REVIEW_EVERY == 0 else self._running & ~ready
        for row in np.flatnonzero(reviewed).tolist():
            law, memory, links = self._laws[row], self._memories[row], self._links(row)
            memory.gradient = self._gradients[row]
            if ready[row]:
                position = self._w[row], self._x[row], self._forces[links]
                self._residuals[row] = law.review(memory, *position)
            else:
                law.wait(memory, x[row], weights[row], len(law.neighbours))
            self._shares[row] = memory.share
        self._residuals[near[~pulling]] = self._residuals[~(counted & ready)] = np.inf

    def _take_census(self) -> np.ndarray:
        """Renews the priorities and law_data, and says at which rows the priorities are news."""
        layout, old = self._layout, self._data
        self._own[:, : layout.size] = self._x
        self._data = data = old.copy()
        if self._children is None:
            self._form_tree(old)
        else:
            sums = slice(census.COUNT, layout.census_part.stop)
            data[:, sums] = self._own_tallies + self._children.dot(old[:, sums])
        data[:, layout.from_parent] = old[self._parents, layout.from_parent]
        self._w, counted = self._w[self._parents], data[:, census.PARENT] >= 0
        for row in np.flatnonzero(~counted & self._running).tolist():
            self._memories[row].steps = self.round
            if (w := self._laws[row].lead(self._memories[row], data[row])) is not None:
                self._w[row], counted[row] = w, True
        return counted

    def _form_tree(self, old: Matrix) -> None:
        stack, data = self._stack, self._data
        for row, law in enumerate(self._laws):
            first = row - law.index
            heard = {neighbour: old[first + neighbour] for neighbour in law.neighbours}
            tally, own = data[row, law.census_part], self._own[row]
            parent = census.advance(tally, law.index, stack.team_size, own, heard)
            self._parents[row] = row if parent is None else first + parent
        if (data[:, : census.STEADY] == old[:, : census.STEADY]).all():
            is_child = (self._parents[stack.columns] == stack.rows) & (stack.columns != stack.rows)
            self._children = stack.matrix(is_child.astype(float))

    def _links(self, row: int) -> slice:
        return slice(self._bounds[row], self._bounds[row + 1])

    def _prepare(self, row: int, packed: Vector, weight: float) -> None:
        law = self._laws[row]
        springs, local = law.prepare(self._memories[row], packed, weight, len(law.neighbours))
        self._penalties[row] = self._link_penalties[self._links(row)] = dense(springs.penalty)
        self._compliances[row] = dense(local.compliance)

    def _solve(self, pulls: Matrix, ready: np.ndarray, packed: Matrix, weights: Vector) -> Matrix:
        """The new decisions. Without a constraint, a quadratic takes one product."""
        x, old_gradients = self._x, self._gradients
        steps = _products(self._compliances, pulls - old_gradients)
        new_x, self._gradients = x + (ready & self._plain)[:, None] * steps, np.empty_like(x)
        self._quadratic_gradients(new_x, self._gradients)
        self._gradients[~self._plain] = old_gradients[~self._plain]
        for row in np.flatnonzero(ready & ~self._plain).tolist():
            law, memory = self._laws[row], self._memories[row]
            _, local = law.prepare(memory, packed[row], weights[row], len(law.neighbours))
            solution = local.solve(x[row], old_gradients[row], pulls[row])
            new_x[row], self._gradients[row], memory.model = solution
        return new_x

    def _count_round(self) -> None:
        stack, problem = self._stack, self._stack.problem
        self._x_sum = self._x_sum + self._x
        if problem.algorithm.tolerance:
            self._calm = stack.next_calm(self._calm, self._residuals, problem.algorithm.tolerance)
            settled = stack.settled_somewhere(self._calm)
            proposal = self.round + problem.topology.diameter
            self._last_rounds[settled & (self._last_rounds > proposal)] = proposal
        for team in np.flatnonzero(self._last_rounds == self.round).tolist():
            self._results[team] = self.snapshot(team)
            self._running[team * stack.team_size : (team + 1) * stack.team_size] = False


def _products(matrices: np.ndarray, vectors: Matrix) -> Matrix:
    return np.matmul(matrices, vectors[:, :, None])[:, :, 0]
