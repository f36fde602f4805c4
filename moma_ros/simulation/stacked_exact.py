"""laws/exact/consensus.py for whole teams at once.

Only what every agent does in every round is written again here, as array operations. For all
else, each row calls on its own ConsensusAgent.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Matrix, Vector, dense
from moma_ros.errors import RunError
from moma_ros.laws import census
from moma_ros.laws.base import Own
from moma_ros.laws.exact.consensus import ConsensusAgent
from moma_ros.laws.exact.exchange import RELAXATION
from moma_ros.laws.exact.survey import Ask, why_not
from moma_ros.protocol.member import divergence
from moma_ros.simulation.stack import Stack
from moma_ros.team.problem import Problem


class ExactTeams:
    """Each team stops in the round in which it would stop alone."""

    def __init__(self, teams: Sequence[Problem]):
        self._stack = stack = Stack(teams)
        problem, agents, rows = stack.problem, stack.agents, len(stack.agents)
        self._laws = [ConsensusAgent(problem, index) for index in range(stack.team_size)] * len(
            teams
        )
        self._layout, size = layout, _ = self._laws[0].layout, len(problem.variables)
        states = [
            law.init(Own(agent.cost, agent.priorities))
            for law, agent in zip(self._laws, agents, strict=True)
        ]
        self._memories = [state.memory for state in states]
        self._w = np.array([state.priorities for state in states])
        self._x = np.array([state.decision for state in states])
        self._data = np.array([state.law_data[: layout.duals.start] for state in states])
        self._own = self._data[:, layout.census].copy()  # What each adds to the census.
        self._gradients = np.array([memory.model.gradient for memory in self._memories])
        # Without a constraint, a quadratic's step takes one product.
        self._is_plain = np.array(
            [agent.cost.is_quadratic and not any(agent.cost.constraints) for agent in agents]
        )

        # Each link, once from each end.
        is_link = stack.rows != stack.columns
        self._near, self._far = stack.rows[is_link], stack.columns[is_link]
        self._reverse = np.lexsort((self._near, self._far))
        self._bounds = np.searchsorted(self._near, np.arange(rows + 1))
        self._duals = np.zeros((len(self._near), size))
        self._link_penalties = np.zeros((len(self._near), size, size))
        self._penalties, self._compliances = np.zeros((2, rows, size, size))
        self._hessians = np.array([dense(memory.model.hessian) for memory in self._memories])

        self._parents = np.arange(rows)  # A root is its own.
        self._own_weight = self._parents.copy(), self._parents % stack.team_size
        self._children: Any = None  # A matrix, once the tree has formed.
        self._is_held, self._running = np.zeros(rows, bool), np.ones(rows, bool)
        self._is_news = np.zeros(rows, bool)  # It has learnt of an impasse in this round.
        self._residuals, self._calm = np.full(rows, np.inf), np.zeros(rows, int)
        self._x_sum, self._impasses = np.zeros_like(self._x), [""] * rows
        self._last_rounds = np.full(len(teams), problem.algorithm.iterations or np.inf)
        self._results: dict[int, Snapshot] = {}
        self.round = 0

    @property
    def finished(self) -> bool:
        return len(self._results) == len(self._last_rounds)

    def snapshot(self, team: int = 0) -> Snapshot:
        by_row = self._calm, self._w, self._x, self._x_sum, np.zeros(len(self._x))
        finished = self.round >= self._last_rounds[team]
        return self._results.get(team) or self._stack.snapshot(
            team, self.round, finished, *by_row, impasses=self._impasses
        )

    def advance_to(self, k: int) -> None:
        while self.round < k and not self.finished:
            self.round += 1
            try:
                self._step()
            except np.linalg.LinAlgError as error:
                raise RunError(divergence(self._stack.problem, "the team", self.round)) from error
            self._stack.check(self._x[None], self.round - 1)
            self._count_round()

    def _step(self) -> None:
        old_data, old_w, old_x, old_duals = self._data, self._w, self._x, self._duals
        layout, near, far = self._layout, self._near, self._far
        self._take_census()
        data, weights = self._data, self._w[self._own_weight]
        self._x, self._duals = x, duals = old_x.copy(), old_duals.copy()
        self._is_news[:] = False
        is_asked = (data[:, layout.token] != old_data[:, layout.token]) & self._running
        for row in np.flatnonzero(is_asked).tolist():
            self._take_question(row, weights[row], old_data)

        packed, old_packed = data[:, layout.penalty], old_data[:, layout.penalty]
        moving = (packed[:, 0] > 0) & self._running & ~self._is_held
        if not moving.any():
            return
        changed = (packed != old_packed).any(axis=1) | (weights != old_w[self._own_weight])
        for row in np.flatnonzero(moving & changed).tolist():
            self._prepare(row, packed[row], weights[row])
        pulling = (packed[near] == old_packed[far]).all(axis=1) & moving[near]
        wanted = _products(self._link_penalties, old_x[far] - x[near]) - old_duals[self._reverse]
        duals += RELAXATION * pulling[:, None] * (wanted - duals)
        pulls = self._laws[0].damping * _products(self._penalties, data[:, layout.centre] - x)
        if len(duals):
            pulls += np.add.reduceat(duals, self._bounds[:-1])
        self._x = self._solve(pulls / weights[:, None], moving, packed, weights)
        duals -= _products(self._penalties, self._x - x)[near]

    def _take_census(self) -> None:
        """Renews the priorities and law_data."""
        layout, old = self._layout, self._data
        self._own[:, layout.decisions] = self._x
        self._data = data = old.copy()
        if self._children is None:
            self._form_tree(old)
        else:
            sums = slice(census.COUNT, layout.census.stop)
            data[:, sums] = self._own[:, sums] + self._children.dot(old[:, sums])
        data[:, layout.from_root] = old[self._parents, layout.from_root]
        self._w = self._w[self._parents]
        for row in np.flatnonzero((data[:, census.PARENT] < 0) & self._running).tolist():
            if (w := self._laws[row].lead(self._memories[row], data[row])) is not None:
                self._w[row] = w

    def _form_tree(self, old: Matrix) -> None:
        stack, data = self._stack, self._data
        for row, law in enumerate(self._laws):
            tally, own = data[row, law.layout.census], self._own[row, census.SUMS :]
            parent = census.advance(
                tally, law.index, stack.team_size, own, self._heard(row, old), rank=law.rank
            )
            self._parents[row] = row if parent is None else row - law.index + parent
        if (data[:, : census.STEADY] == old[:, : census.STEADY]).all():
            is_child = (self._parents[stack.columns] == stack.rows) & (stack.columns != stack.rows)
            self._children = stack.matrix(is_child.astype(float))

    def _heard(self, row: int, data: Matrix) -> dict[int, Vector]:
        law = self._laws[row]
        return {neighbour: data[row - law.index + neighbour] for neighbour in law.neighbours}

    def _links(self, row: int) -> slice:
        return slice(self._bounds[row], self._bounds[row + 1])

    def _take_question(self, row: int, weight: float, old: Matrix) -> None:
        law, memory, duals = self._laws[row], self._memories[row], self._duals[self._links(row)]
        model = memory.model
        self._x[row] = law.take_question(
            memory, self._data[row], self._x[row], weight, duals, self._heard(row, old)
        )
        self._own[row, self._layout.answers] = memory.answer
        if memory.model is not model:
            self._gradients[row] = memory.model.gradient
        if (verdict := memory.question).ask >= Ask.OPTIMAL:
            self._is_held[row], self._impasses[row] = (
                memory.is_held,
                why_not(verdict, law.tolerance, law.problem),
            )
            self._is_news[row] = bool(self._impasses[row])
            self._residuals[row] = 0

    def _prepare(self, row: int, packed: Vector, weight: float) -> None:
        law = self._laws[row]
        penalty, local = law.prepare(self._memories[row], packed, weight, len(law.neighbours))
        self._penalties[row] = self._link_penalties[self._links(row)] = dense(penalty.matrix)
        self._compliances[row] = dense(local.compliance)

    def _solve(self, pulls: Matrix, moving: np.ndarray, packed: Matrix, weights: Vector) -> Matrix:
        x = self._x
        steps = _products(self._compliances, pulls - self._gradients)
        new_x = x + (moving & self._is_plain)[:, None] * steps
        self._gradients += _products(self._hessians, new_x - x)
        for row in np.flatnonzero(moving & ~self._is_plain).tolist():
            law, memory = self._laws[row], self._memories[row]
            _, local = law.prepare(memory, packed[row], weights[row], len(law.neighbours))
            new_x[row], memory.model = local.solve(x[row], memory.model, pulls[row])
        return new_x

    def _count_round(self) -> None:
        stack, problem = self._stack, self._stack.problem
        self._x_sum = self._x_sum + self._x
        if problem.algorithm.tolerance:
            residuals = np.where(self._is_news, np.inf, self._residuals)
            self._calm = stack.next_calm(self._calm, residuals, problem.algorithm.tolerance)
            at_rest = stack.settled_somewhere(self._calm)
            proposal = self.round + problem.topology.diameter
            self._last_rounds[at_rest & (self._last_rounds > proposal)] = proposal
        for team in np.flatnonzero(self._last_rounds == self.round).tolist():
            self._results[team] = self.snapshot(team)
            self._running[team * stack.team_size : (team + 1) * stack.team_size] = False


def _products(matrices: np.ndarray, vectors: Matrix) -> Matrix:
    return np.matmul(matrices, vectors[:, :, None])[:, :, 0]
