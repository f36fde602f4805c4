"""An assignment, which the root solves exactly from the robots' costs. It needs no ADMM.

The answers to BEGIN take the robots' bids up the tree, and the next query takes the pairs down.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.exact.matching import best_matching
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.method import Context, Leader, Method
from moma_ros.model.objectives import Cost
from moma_ros.solvers.constants import HUGE
from moma_ros.team.counts import Counts
from moma_ros.team.problem import OWN_PRIORITY, OWN_TASKS, Problem


class Assignment(Method, Leader):
    """A bid is a row: the robot, its costs, and bits for the tasks that it has."""

    def __init__(self, problem: Problem, index: int, counts: Counts):
        self.problem = problem
        self.index = index
        self._counts = counts
        self._size = len(counts.tasks)
        self._is_task = problem.agents[index].is_binary
        self._solution = EMPTY  # At the root: the prices, and then the pairs.
        self.x = problem.agents[index].initial
        self.prices: Vector = np.zeros(self._size)

    def leader(self) -> Leader:
        return self

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query:
        """A matching that misses the totals by as little as it can proves them infeasible."""
        return query.ended(Status.INFEASIBLE if answer.sums[0] else Status.OPTIMAL)

    def change(self, cost: Cost) -> None:
        """It keeps the tasks that it may, until the root has heard of the change."""
        assert cost.constraints.region
        self.cost = cost
        self._region = cost.constraints.region
        self._take_tasks(np.minimum(self.x, self._region.upper)[self._is_task])

    def take(self, query: Query, from_parent: Vector, context: Context) -> None:
        self.for_children = from_parent.copy() if context.parent >= 0 else self._solution
        self._solution = EMPTY
        if len(self.for_children):
            self.prices, pairs = np.split(self.for_children, [self._size])
            self._take_tasks(np.isin(self.index * self._size + np.arange(self._size), pairs))

    def answer(self, query: Query, below: Mapping[int, Answer], context: Context) -> Answer:
        if query.request != Request.BEGIN:
            return Answer()
        cost, priorities = self.snapshot
        assert cost.constraints.region
        is_allowed = cost.constraints.region.upper > 0.5
        if (agent := self.problem.agents[self.index]).is_worker:
            # These parameters follow only a trip later, and tasks would swap for ever on that lag.
            latest = {OWN_PRIORITY: priorities[self.index], OWN_TASKS: self.x[self._is_task]}
            cost = agent.objective.bind({**cost.parameters, **agent.scalars_of(latest)})
        costs = np.where(is_allowed, cost.gradient(self.x), HUGE)[self._is_task]
        own = np.r_[self.index, costs, np.packbits(self.x[self._is_task] > 0.5)]
        rows = np.concatenate([own, *(each.payload for each in below.values())])
        robots, costs, bits = np.hsplit(rows.reshape(-1, len(own)), [1, 1 + self._size])
        bids = dict(zip(robots.ravel().astype(int).tolist(), costs, strict=True))
        if context.parent >= 0 or len(bids) != query.agents:
            return Answer(sums=np.zeros(1), payload=rows)
        row, task = np.nonzero(np.unpackbits(bits.astype(np.uint8), axis=1))
        held = set(robots[row, 0] * self._size + task)
        prices, pairs, is_missed = best_matching(self._counts, bids, held, priorities)
        self._solution = np.append(prices, pairs)
        return Answer(sums=np.array([is_missed], float))

    def _take_tasks(self, tasks: Vector) -> None:
        """Its other variables follow from their equations."""
        self.x = np.zeros(len(self.x))
        self.x[self._is_task] = tasks
        if not self._is_task.all():
            rows, _, limits = self._region.walls
            row, place = np.nonzero(rows * ~self._is_task)
            self.x[place] = (limits - rows @ self.x)[row] / rows[row, place]
            self.x = self.x.clip(self._region.lower, self._region.upper)
