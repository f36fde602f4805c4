"""A place on the map, which the root finds by branch and bound. It needs no ADMM.

A query takes blocks of cells down the tree, and the answers add up a summary of each agent's
weighted cost on them. The query's `target` is one more than the cell that the team is to take.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.floor.cells import Cells
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.method import Context, Leader, Method
from moma_ros.model.objectives import Cost
from moma_ros.solvers import constants
from moma_ros.solvers.branch_and_bound import SUMMARY_ROWS, Quadtree, Search
from moma_ros.solvers.constants import HUGE
from moma_ros.team.problem import Problem


class Verdict(NamedTuple):
    """What the root has made of the answers."""

    is_over: float = False
    best: float = -1  # A cell, if any is allowed.
    kept: float = -1  # The same, or the team's present cell if that is nearly as good.


class MapSearch(Method):
    def __init__(self, problem: Problem, index: int, cells: Cells):
        self.problem = problem
        self.index = index
        self._cells = cells
        self._tree = _quadtree(cells)
        self.x = problem.agents[index].initial
        self._cell = cells.at(self.x)  # Under a new roster, it starts at the team's last place.
        self._search: Search | None = None  # Only at the root.

    @property
    def has_decision(self) -> bool:
        return self._cell is not None

    def leader(self) -> Leader:
        return MapLeader(self.problem)

    def change(self, cost: Cost) -> None:
        self.cost = cost

    def take(self, query: Query, from_parent: Vector, context: Context) -> None:
        if query.target:
            self._cell = int(query.target) - 1
            self.x = self._cells.centre(self._cell)
        elif query.status == Status.INFEASIBLE:
            self._cell = None
        if context.parent >= 0:
            self._search = None
            self.for_children = from_parent.copy()
            return
        if query.request == Request.BEGIN:
            self._search = Search(self._tree.first_blocks())
        self.for_children = EMPTY
        if self._search and query.request in (Request.BEGIN, Request.SEARCH):
            present = -1 if self._cell is None else self._cell
            self.for_children = np.append(float(present), self._search.asked)

    def answer(self, query: Query, below: Mapping[int, Answer], context: Context) -> Answer:
        if not len(self.for_children):
            return Answer()
        sums = self._own_part()
        for each in below.values():
            if len(each.payload) != len(sums):
                return Answer()
            sums = sums + each.payload
        if context.parent >= 0:
            return Answer(payload=sums)
        if not self._search:
            return Answer()
        return Answer(sums=np.array(self._advance(sums, context), float))

    def _own_part(self) -> Vector:
        """Its least cost, its cost at the root's cell, and a summary of the blocks."""
        cost, priorities = self.snapshot
        assert cost.at_cells
        table = cost.at_cells()
        present, *blocks = self.for_children.astype(int).tolist()
        summary = self._tree.summary(table, np.array(blocks, int).reshape(-1, 2))
        at_present = table[present] if present >= 0 else HUGE
        part = np.r_[table.min(initial=HUGE), at_present, summary.ravel()]
        return np.where(part < HUGE, priorities[self.index] * part, HUGE)

    def _advance(self, sums: Vector, context: Context) -> Verdict:
        assert self._search
        ideal, present = sums[:2].tolist()
        search = self._search.read(self._tree, sums[2:].reshape(SUMMARY_ROWS, -1))
        # Measured from the ideal, a share of the cost does not depend on a constant in it.
        excess = max(0.0, search.value - ideal) if search.cell >= 0 else 0.0
        share = constants.ROUGH_COST if context.is_stale else constants.SAME_COST
        self._search = search = search.branched(self._tree, share * excess)
        if len(search.asked):
            return Verdict()
        own = int(self.for_children[0])
        loss = present - search.value if present < HUGE else math.inf
        best = own if loss <= constants.SAME_COST * excess else search.cell
        return Verdict(True, best, own if loss <= constants.NEAR_TIE * excess else best)


class MapLeader(Leader):
    """Noise and driving would move the team between near ties, so it waits before such a move."""

    def __init__(self, problem: Problem):
        trip = problem.algorithm.period * max(1, 2 * ((problem.topology.diameter + 1) // 2))
        self._waits = math.ceil(constants.QUIET_SECONDS / trip)
        self._verdict = Verdict()

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query:
        if query.request != Request.WAIT:
            if not len(answer.sums):  # The tree has changed under the search.
                return Query(request=Request.BEGIN)
            self._verdict = Verdict(*answer.sums.tolist())
        is_over, best, kept = self._verdict
        if not is_over:
            return query._replace(request=Request.SEARCH)
        if best < 0:
            return query.ended(Status.INFEASIBLE)
        if kept != best and not is_stale and self._waits:
            self._waits -= 1
            return query._replace(request=Request.WAIT, target=kept + 1)
        return query._replace(target=(kept if is_stale else best) + 1).ended(Status.OPTIMAL)


@lru_cache(maxsize=2)
def _quadtree(cells: Cells) -> Quadtree:
    return Quadtree(*np.nonzero(cells.building.ways(cells.clearance).is_free))
