"""The exact law's round for whole teams at once, if all their variables are the team's.

Only what every agent does in every round is written again here, as array operations: the sums up
the tree, and ADMM. For all else, each row calls on its own Agent.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.analysis.trace import Trace, one_round
from moma_ros.arrays import EMPTY, Matrix, Vector, dense, largest
from moma_ros.errors import RunError
from moma_ros.laws import aggregation
from moma_ros.laws.base import Own
from moma_ros.laws.exact.agent import Agent
from moma_ros.laws.exact.copies import relaxed
from moma_ros.laws.exact.impasse import why_not
from moma_ros.laws.exact.messages import Answer, Request
from moma_ros.laws.exact.method import Context
from moma_ros.protocol.member import divergence
from moma_ros.simulation.meter import Meter
from moma_ros.simulation.stack import Stack
from moma_ros.solvers.constants import HUGE
from moma_ros.solvers.multipliers import Multipliers
from moma_ros.team.problem import Problem

_NO_PRICES = Multipliers(EMPTY, EMPTY)


class ExactTeams:
    """Each team stops in the round in which it would stop alone."""

    def __init__(self, teams: Sequence[Problem], trace: Trace | None = None):
        self._stack = stack = Stack(teams)
        problem, agents, rows = stack.problem, stack.agents, len(stack.agents)
        size = len(problem.variables)
        self._laws = [Agent(problem, index) for index in range(stack.team_size)] * len(teams)
        self._layout = layout = self._laws[0].layout
        states = [
            law.init(Own(agent.cost, agent.priorities))
            for law, agent in zip(self._laws, agents, strict=True)
        ]
        self._memories = [state.memory for state in states]
        self._w = np.array([state.priorities for state in states])
        self._x = np.array([state.decision for state in states])
        self._data = np.array([state.law_data[: layout.end] for state in states])
        self._own = self._data[:, layout.aggregate].copy()  # What each adds to the sums.

        # Each link, once from each end.
        is_link = stack.rows != stack.columns
        self._near, self._far = stack.rows[is_link], stack.columns[is_link]
        self._reverse = np.lexsort((self._near, self._far))
        self._bounds = np.searchsorted(self._near, np.arange(rows + 1))
        self._duals: Matrix = np.zeros((len(self._near), size))
        self._link_penalties = np.zeros((len(self._near), size, size))

        # Without a constraint, a quadratic's step takes one product.
        self._is_plain = np.array(
            [agent.cost.is_quadratic and not any(agent.cost.constraints) for agent in agents]
        )
        self._penalties, self._inverses, self._hessians = np.zeros((3, rows, size, size))
        self._gradients = np.zeros((rows, size))
        self._is_stale = np.ones(rows, bool)  # Those four may have to be worked out again.

        self._parents = np.arange(rows)  # A root is its own.
        self._own_weight = self._parents.copy(), self._parents % stack.team_size
        self._children: Any = None  # A matrix, once the tree has formed.
        self._answers = [Answer()] * rows
        self._for_children = [EMPTY] * rows
        self._answered = np.zeros(rows)  # The token of the last query that it is done with.
        self._is_paused, self._running = np.zeros(rows, bool), np.ones(rows, bool)
        self._is_news = np.zeros(rows, bool)  # Its impasse has changed in this round.
        self._residuals, self._calm = np.full(rows, np.inf), np.zeros(rows, int)
        self._x_sum, self._impasses = np.zeros_like(self._x), [""] * rows
        self._last_rounds = np.full(len(teams), problem.algorithm.iterations or np.inf)
        self._results: dict[int, Snapshot] = {}
        self.round = 0
        self._meter = Meter(problem.algorithm) if len(teams) == 1 else None
        self._trace = trace
        self._record_round()

    @property
    def finished(self) -> bool:
        return len(self._results) == len(self._last_rounds)

    @property
    def _now(self) -> float:
        return self.round * self._stack.problem.algorithm.period

    def snapshot(self, team: int = 0) -> Snapshot:
        by_row = self._calm, self._w, self._x, self._x_sum, np.zeros(len(self._x))
        finished = self.round >= self._last_rounds[team]
        if team in self._results:
            return self._results[team]
        reports = self._stack.snapshot(team, self.round, finished, *by_row, impasses=self._impasses)
        memories = self._memories[team * self._stack.team_size :]
        aged = {  # Nothing changes here, so no result grows old.
            index: report._replace(age=0.0 if memories[index].grants.granted else None)
            for index, report in reports.reports.items()
        }
        return Snapshot(aged, usage=self._meter.usage(self._now) if self._meter else None)

    def advance_to(self, k: int) -> None:
        while self.round < k and not self.finished:
            self.round += 1
            try:
                self._step()
            except np.linalg.LinAlgError as error:
                raise RunError(divergence(self._stack.problem, "the team", self.round)) from error
            self._stack.check(self._x[None], self.round - 1)
            self._record_round()
            self._count_round()

    def _record_round(self) -> None:
        """The messages are put together only to be counted."""
        if not (meter := self._meter):
            return
        for row, memory in enumerate(self._memories):
            children = memory.tree[1]
            parts = [self._data[row], self._duals[self._links(row)].ravel(), memory.for_parent]
            parts += [self._for_children[row], np.array(children)] if children else []
            message = self._stack.message(self._w[row], self._x[row], np.concatenate(parts))
            meter.count(row, len(memory.method.neighbours), message, self._now)
        if self._trace:
            self._trace.add(one_round(self._x, meter.usage(self._now)), self.snapshot)

    def _step(self) -> None:
        old_data, old_w, old_x, old_duals = self._data, self._w, self._x, self._duals
        self._x, self._duals = old_x.copy(), old_duals.copy()
        self._keep_tree(old_data)
        self._pass_queries(old_data)
        penalties = self._layout.penalties
        self._is_stale |= (self._data[:, penalties] != old_data[:, penalties]).any(axis=1)
        self._is_stale |= self._w[self._own_weight] != old_w[self._own_weight]
        self._iterate(old_data[:, penalties], old_x, old_duals)

    def _keep_tree(self, old: Matrix) -> None:
        layout, stack = self._layout, self._stack
        self._data = data = old.copy()
        if self._children is not None:
            self._own[:, layout.common] = self._x
            sums = slice(aggregation.COUNT, layout.aggregate.stop)
            data[:, sums] = self._own[:, sums] + self._children.dot(old[:, sums])
        else:
            for row, (law, memory) in enumerate(zip(self._laws, self._memories, strict=True)):
                first = row - law.index
                heard = {j: old[first + j] for j in memory.method.neighbours}
                memory.method.x = self._x[row].copy()
                parent = law.keep_tree(memory, memory.own, data[row], heard)
                self._parents[row] = row if parent is None else first + parent
            is_same = (data[:, : aggregation.STEADY] == old[:, : aggregation.STEADY]).all()
            if is_same and not any(m.is_interrupted * m.query.solve for m in self._memories):
                is_child = self._parents[stack.columns] == stack.rows
                self._children = stack.matrix(1.0 * (is_child & (stack.columns != stack.rows)))
        data[:, layout.from_root] = old[self._parents, layout.from_root]

    def _pass_queries(self, old: Matrix) -> None:
        layout, data, parents = self._layout, self._data, self._parents
        answers, for_children, answered = self._answers, self._for_children, self._answered
        self._answers, self._for_children = list(answers), list(for_children)
        self._answered = answered.copy()
        self._w = self._w[parents]
        self._is_news[:] = False
        tokens = data[:, layout.query.start]
        is_root = data[:, aggregation.PARENT] < 0
        is_awaited = (answered != tokens[parents]) & ~is_root
        may_answer = (np.bincount(parents, is_awaited, len(data)) == 0) & (answered != tokens)

        for row in np.flatnonzero(is_root & self._running).tolist():
            memory = self._memories[row]
            if may_answer[row]:
                self._answer(row, answers)
            if (mean := self._laws[row].lead(memory, data[row], self.round == 1)) is not None:
                self._w[row] = mean
        is_asked = tokens != old[:, layout.query.start]
        for row in np.flatnonzero((is_asked | may_answer & ~is_root) & self._running).tolist():
            if is_asked[row]:
                self._take(row, EMPTY if is_root[row] else for_children[parents[row]])
            if not is_asked[row] or not self._memories[row].tree[1]:
                self._answer(row, answers)
        if self._children is None:
            data[:, layout.interrupted] = [m.is_interrupted * m.query.solve for m in self._memories]
            self._is_paused[:] = [memory.is_paused for memory in self._memories]

    def _take(self, row: int, from_parent: Vector) -> None:
        law, memory = self._laws[row], self._memories[row]
        method, links = self._method(row), self._links(row)
        before = method.x
        law.take(memory, self._data[row], from_parent, self._w[row])
        self._x[row], self._duals[links] = method.x, method.duals
        self._for_children[row] = method.for_children
        self._is_paused[row] = memory.is_paused
        self._is_stale[row] |= method.x is not before or method.local is None
        if (query := memory.query).request == Request.STOP:
            self._answered[row] = query.token
            self._impasses[row] = why_not(query, law.problem)
            self._is_news[row] = bool(self._impasses[row])
            self._residuals[row] = 0.0 if self._is_news[row] else query.distance

    def _answer(self, row: int, answers: list[Answer]) -> None:
        law, memory = self._laws[row], self._memories[row]
        self._method(row)
        if memory.owes_answer:
            below = {child: answers[row - law.index + child] for child in memory.tree[1]}
            law.answer(memory, below, context := self._context(row))
            if self._meter and memory.answer and context.parent >= 0:
                memory.for_parent = np.append(memory.query.token, memory.answer.to_numbers())
        if answer := memory.answer:
            # As the parent would read it from a message.
            is_ordinary = largest(np.concatenate(answer)) < HUGE
            self._answers[row] = answer if is_ordinary else Answer.from_numbers(answer.to_numbers())
            self._answered[row] = memory.query.token
            self._is_stale[row] |= memory.query.measures > 0

    def _iterate(self, old_penalties: Matrix, old_x: Matrix, old_duals: Matrix) -> None:
        layout, near, far, x = self._layout, self._near, self._far, self._x
        penalties, weights = self._data[:, layout.penalties], self._w[self._own_weight]
        moving = (penalties[:, 0] > 0) & self._running & ~self._is_paused
        if not moving.any():
            return
        for row in np.flatnonzero(moving & self._is_stale).tolist():
            self._prepare(row)
        is_pulling = (penalties[near] == old_penalties[far]).all(axis=1)
        gaps = _products(self._link_penalties, old_x[far] - x[near])
        duals = relaxed(self._duals, old_duals[self._reverse], gaps)
        duals = np.where(is_pulling[:, None], duals, self._duals)
        damping = self._memories[0].method.damping
        pulls = damping * _products(self._penalties, self._data[:, layout.mean] - x)
        if len(duals):
            pulls += np.add.reduceat(duals, self._bounds[:-1])
        pulls /= weights[:, None]

        reach = self._stack.problem.far
        new_x = x + _products(self._inverses, pulls - self._gradients)
        for row in np.flatnonzero(moving & ~self._is_plain).tolist():
            method = self._memories[row].method
            local = method.local.solved(pulls[row], _NO_PRICES)
            new_x[row] = local.x
            if abs(local.x).max() < reach:
                method.local = local
        moving &= abs(new_x).max(axis=1) < reach
        self._x = np.where(moving[:, None], new_x, x)
        steps = self._x - x
        self._gradients += _products(self._hessians, steps)
        duals -= _products(self._penalties, steps)[near]
        self._duals = np.where(moving[near, None], duals, self._duals)

    def _prepare(self, row: int) -> None:
        method = self._method(row)
        before = method.local
        local = method.prepare(self._context(row), len(method.neighbours), method.copies)
        self._is_stale[row] = False
        if local is before:
            return
        self._penalties[row] = self._link_penalties[self._links(row)] = dense(method.penalty)
        if self._is_plain[row]:
            self._inverses[row] = dense(local.inverse)
            self._hessians[row] = dense(local.hessian)
            self._gradients[row] = local.gradient

    def _method(self, row: int) -> Any:
        """Brought up to date."""
        method = self._memories[row].method
        method.x = self._x[row].copy()
        method.duals = self._duals[self._links(row)].copy()
        return method

    def _context(self, row: int) -> Context:
        return self._laws[row].context(self._memories[row], self._data[row], self._w[row])

    def _links(self, row: int) -> slice:
        return slice(self._bounds[row], self._bounds[row + 1])

    def _count_round(self) -> None:
        stack, problem = self._stack, self._stack.problem
        self._x_sum = self._x_sum + self._x
        if problem.algorithm.tolerance:
            is_quiet = (self._residuals <= problem.algorithm.tolerance) & ~self._is_news
            self._calm = is_quiet * min(self.round, stack.calm_needed)
            at_rest = stack.settled_somewhere(self._calm)
            # The centre is the first to be at rest, and its proposal is the earliest.
            proposal = self.round + problem.topology.eccentricity(problem.topology.centre)
            self._last_rounds[at_rest & (self._last_rounds > proposal)] = proposal
        for team in np.flatnonzero(self._last_rounds == self.round).tolist():
            self._results[team] = self.snapshot(team)
            self._running[team * stack.team_size : (team + 1) * stack.team_size] = False


def _products(matrices: np.ndarray, vectors: Matrix) -> Matrix:
    return np.matmul(matrices, vectors[:, :, None])[:, :, 0]
