"""The exact law for an assignment. It needs no ADMM.

With each answer the robots' costs and proposals go up the census's tree. The root solves the
assignment, and its next question takes the solution down. The verdict comes once the proposals
are the solution for the costs that came with them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.laws import census
from moma_ros.laws.base import Heard, Own, Standing, State
from moma_ros.laws.exact.agent import ExactAgent, Memory
from moma_ros.laws.exact.elimination import TRAILER, Parts
from moma_ros.laws.exact.grants import Grants
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.matching import Bid, Matching, best_matching, unmet_by
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.root import Lead, Root, Tally
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.team.counts import Counts
from moma_ros.team.problem import Problem

_EMPTY = np.empty(0)


class AssignmentFormat(Format):
    """The census sums only the answers' tokens. A bid is a row at the end of the message."""

    def __init__(self, problem: Problem):
        super().__init__(problem, is_polished=False)
        self.answer_size = 1
        self.tasks = len(problem.is_equality)
        self.bid_size = 1 + self.tasks + -(-2 * self.tasks // 8)

    def write_bid(self, robot: int, bid: Bid) -> Vector:
        flags = np.packbits(np.append(bid.is_allowed, bid.is_taken))
        return np.concatenate([[robot], bid.costs, flags])

    def read_bids(self, numbers: Vector) -> dict[int, Bid]:
        bids, end = {}, 1 + self.tasks
        for row in numbers.reshape(-1, self.bid_size):
            flags = np.unpackbits(row[end:].astype(np.uint8), count=2 * self.tasks).astype(bool)
            bids[int(row[0])] = Bid(row[1:end], *flags.reshape(2, -1))
        return bids


class Solved(NamedTuple):
    data: bytes  # The costs and priorities that it is best for.
    matching: Matching


class AssignmentRoot(Root):
    _format: AssignmentFormat

    def __init__(
        self,
        problem: Problem,
        index: int,
        format: AssignmentFormat,
        rule: PenaltyRule,
        counts: Counts,
    ):
        super().__init__(problem, index, format, rule, 0.0)
        self._counts = counts

    def _answered(self, lead: Lead, tally: Tally, is_disturbed: bool) -> Lead:
        bids, question = self._format.read_bids(tally.answer[1:]), lead.question
        if len(bids) != tally.agents:  # The tree is changing, and has counted somebody twice.
            return lead
        parts = [np.append(bid.costs, bid.is_allowed) for bid in bids.values()]
        data, solved = np.concatenate([lead.priorities, *parts]).tobytes(), lead.audit
        if not (isinstance(solved, Solved) and solved.data == data):
            solved = Solved(data, best_matching(self._counts, bids, lead.priorities))
        unmet = unmet_by(self._counts, bids)
        approved = question.approved if unmet else question.token
        question = question._replace(unmet=unmet, approved=approved)
        lead = replace(lead, question=question, audit=solved)
        if is_disturbed:
            return self._begin(lead, tally)
        if any((solved.matching.tasks_of(i) != bid.is_taken).any() for i, bid in bids.items()):
            return self._ask(lead, question._replace(ask=Ask.CURVATURE))
        verdict = question._replace(ask=Ask.INFEASIBLE if unmet else Ask.OPTIMAL)
        return replace(self._ask(lead, verdict), is_revised=True)


@dataclass(kw_only=True)
class AssignmentMemory(Memory):
    grants: Grants
    prices: Vector
    bid: Vector  # Its own, in answer to the question.
    up: Vector  # The token, and then the bids of its subtree.
    down: Vector  # The token, the prices and the pairs. Empty until the root has a solution.


class AssignmentAgent(ExactAgent[AssignmentMemory]):
    format: AssignmentFormat

    def __init__(self, problem: Problem, index: int, counts: Counts):
        super().__init__(problem, index, AssignmentFormat(problem))
        self._root = AssignmentRoot(problem, index, self.format, self._rule, counts)

    def data_size(self, index: int) -> int:
        return self.fixed_size(index) + TRAILER

    def standing(self, state: State) -> Standing:
        memory = state.memory
        return memory.grants.standing(memory.question, memory.prices, self.problem)

    def _first_memory(self, question: Question, answer: Vector, own: Own) -> AssignmentMemory:
        prices = np.zeros(self.format.tasks)
        return AssignmentMemory(
            question,
            answer,
            own,
            grants=Grants(),
            prices=prices,
            bid=_EMPTY,
            up=_EMPTY,
            down=_EMPTY,
        )

    def _common(self, x: Vector, data: Vector) -> Vector:
        return _EMPTY

    def _message(self, memory: AssignmentMemory, data: Vector, x: Vector, w: Vector) -> Vector:
        up = memory.up if memory.lead is None else _EMPTY  # The root has nobody to tell.
        return np.concatenate([data, up, memory.down, [len(up), len(memory.down)]])

    def _parts(self, other: int, others: Mapping[int, Vector]) -> Parts:
        return Parts.of(others[other][self.fixed_size(other) :])

    def _hear_children(self, memory: AssignmentMemory, others: Mapping[int, Vector]) -> None:
        if not len(memory.bid):
            memory.up = _EMPTY
            return
        token, numbers = memory.question.token, [memory.bid]
        for other, theirs in others.items():
            if theirs[census.PARENT] == self.index:
                up = self._parts(other, others).up
                numbers += [up[1:]] if up[:1].tolist() == [token] else []
        rows = np.concatenate(numbers).reshape(-1, self.format.bid_size)
        # While the tree changes, a bid may come by two ways, or round a loop.
        memory.up = np.append(token, rows[np.unique(rows[:, 0], return_index=True)[1]])

    def _whole_answer(self, memory: AssignmentMemory, sums: Vector) -> Vector:
        return np.append(sums, memory.up[1:])

    def _answer(
        self,
        memory: AssignmentMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        question, cost, end = memory.question, memory.own.cost, 1 + self.format.tasks
        memory.down = self._solution(memory, int(data[census.PARENT]), others)
        if len(memory.down):
            matching = Matching(memory.down[end:], memory.down[1:end])
            x, memory.prices = matching.tasks_of(self.index), matching.prices
        whole = np.round(x) + 0.0
        memory.grants = memory.grants.after(question, whole, self.agent.is_binary, self.team_size)
        memory.answer, memory.bid = np.array([question.token]), _EMPTY
        if Ask.NOTHING < question.ask < Ask.OPTIMAL:
            assert cost.constraints.region
            bid = Bid(cost.gradient(0 * x), cost.constraints.region.upper > 0.5, whole > 0)
            memory.bid = self.format.write_bid(self.index, bid)
        return x

    def _solution(
        self, memory: AssignmentMemory, parent: int, others: Mapping[int, Vector]
    ) -> Vector:
        """The part for its children, which comes in one message with the question."""
        if parent >= 0:
            return self._parts(parent, others).down.copy()
        if not (memory.lead and isinstance(memory.lead.audit, Solved)):
            return _EMPTY
        pairs, prices = memory.lead.audit.matching
        return np.concatenate([[memory.question.token], prices, pairs])

    def _take_cost(self, memory: AssignmentMemory, x: Vector, own: Own) -> Vector:
        """It keeps its tasks until the root has heard of the change."""
        return x

    def _admm(
        self,
        memory: AssignmentMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        heard: Heard,
    ) -> Vector:
        return x
