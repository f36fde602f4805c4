"""The root's work: it sends the next query when all have answered the last."""

import numpy as np

from moma_ros.arrays import Vector, largest
from moma_ros.laws.aggregation import COUNT, SUMS
from moma_ros.laws.exact.grants import unmet_by
from moma_ros.laws.exact.messages import Answer, Query, Request
from moma_ros.laws.exact.method import Context, Method
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.ties import Ties
from moma_ros.shallow import copy
from moma_ros.solvers.constants import MEASURE_PERIOD, SAME_PRIORITIES


class Root:
    def __init__(self, method: Method, query: Query, penalties: Vector):
        """It carries on from the `query` and the `penalties` of the root before it."""
        self.query = query
        self.penalties = penalties.copy()
        self._method = method
        self._problem = problem = method.problem
        self._rule = PenaltyRule(problem)
        self._ties = Ties()
        self._leader = method.leader()
        self._checksum = 0.0  # Of the team for which this solve began,
        self._priorities = np.ones(len(problem.agents))  # and its priorities.
        self._is_new_team = True
        self._unmeasured_rounds = 0

    def advance(self, aggregate: Vector, context: Context, answer: Answer | None) -> None:
        """Once in each round."""
        self._unmeasured_rounds += 1
        agents, checksum = aggregate[COUNT:SUMS].tolist()
        has_changed = largest(context.priorities / self._priorities - 1) > SAME_PRIORITIES
        is_interrupted = context.is_interrupted or has_changed
        query = None
        if checksum != self._checksum:
            self._is_new_team = True
        # A change waits for the answers to BEGIN, or a moving team would never hear any.
        elif not answer and (not is_interrupted or self.query.request == Request.BEGIN):
            return
        # While the tree changes, an answer may miss an agent or count one twice.
        elif answer and answer.checksum[0] == checksum:
            self._read(answer, is_interrupted)
            query = None if is_interrupted else self._next(answer)
        if query is None:
            self._ties = self._ties.interrupted(self.query)
            query = Query(request=Request.BEGIN)
        if query.request == Request.BEGIN:
            self._leader = self._method.leader()
            self._checksum = checksum
            self._priorities = context.priorities
        self._send(query._replace(agents=agents))

    def _read(self, answer: Answer, is_interrupted: bool) -> None:
        query = self.query
        unmet = unmet_by(answer, self._problem)
        self.query = query._replace(unmet=unmet, approved=query.approved if unmet else query.token)
        if query.measures:
            self.penalties = self._rule.revised(
                self.penalties, answer.statistics, query, self._is_new_team, is_interrupted
            )
            self._is_new_team = False

    def _next(self, answer: Answer) -> Query:
        if self.query.request == Request.PROPOSE:
            self._ties, query = self._ties.judged(self.query, answer)
            return query
        self._leader = copy(self._leader)
        query = self._leader.next(self.query, answer)
        if query.request == Request.STOP and self._problem.is_binary.any():
            return query._replace(request=Request.PROPOSE)
        return query

    def _send(self, query: Query) -> None:
        last, team_size = self.query, len(self._problem.agents)
        token = (last.token // team_size + 1) * team_size + self._method.index  # No other root's.
        is_first = query.request == Request.BEGIN
        is_due = query.request == Request.ITERATE and self._unmeasured_rounds >= MEASURE_PERIOD
        measures = len(self.penalties) > 0 and (is_first or is_due)
        if measures:
            self._unmeasured_rounds = 0
        self.query = query._replace(
            token=token,
            solve=token if is_first else last.solve,
            number=0 if is_first else last.number + 1,
            measures=measures,
            approved=last.approved,
            unmet=0 if query.is_solved and not self._problem.is_binary.any() else last.unmet,
            perturbation=self._ties.perturbation,
        )
