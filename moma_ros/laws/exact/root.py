"""The root's work: it sends the next query when all have answered the last."""

import numpy as np

from moma_ros.arrays import Vector, largest
from moma_ros.laws.aggregation import COUNT, SUMS
from moma_ros.laws.exact.grants import Objections, judged
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.method import Context, Method
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.ties import Ties
from moma_ros.shallow import copy
from moma_ros.solvers.constants import HUGE, MEASURE_PERIOD, SAME_PRIORITIES, STALE_QUERIES

_BEGIN = Query(request=Request.BEGIN)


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
        self._checksum = 0.0  # Of the team for which this solve began.
        self._priorities = np.ones(len(problem.agents))  # Of the snapshot.
        self._is_stale = False
        self._patience = STALE_QUERIES
        self._is_new_team = True
        self._unmeasured_rounds = 0

    def advance(self, aggregate: Vector, context: Context, answer: Answer | None) -> None:
        """Once in each round."""
        self._unmeasured_rounds += 1
        agents, checksum = aggregate[COUNT:SUMS].tolist()
        has_changed = largest(context.priorities / self._priorities - 1) > SAME_PRIORITIES
        self._is_stale |= context.is_stale or has_changed
        # While the tree changes, an answer may miss an agent or count one twice.
        is_answered = bool(answer and answer.checksum[0] == checksum == self._checksum)
        query = _BEGIN
        if checksum != self._checksum:
            self._is_new_team = True
        elif answer and is_answered:
            self._read(answer, context.is_interrupted)
            query = _BEGIN if context.is_interrupted else self._next(answer)
        # An interruption waits for the answers to BEGIN, or a restless team would never hear any.
        elif not answer and (not context.is_interrupted or self.query.request == Request.BEGIN):
            if not (self._is_stale and self.query.request == Request.STOP):
                return
            query = self._follow()
        if query.request == Request.BEGIN:
            self._leader = self._method.leader()
            self._checksum = checksum
        if not query.snapshot:
            self._ties = self._ties.renewed(self.query)
            self._priorities = context.priorities
            self._is_stale = False
        previous = self.query.token * is_answered
        self._send(query._replace(previous=previous, agents=agents, checksum=checksum))

    def _read(self, answer: Answer, is_interrupted: bool) -> None:
        query = self.query
        if self._problem.has_grants:
            self.query = judged(query, answer, self._problem)
        if query.measures:
            is_moving = is_interrupted or self._is_stale
            self.penalties = self._rule.revised(
                self.penalties, answer.statistics, query, self._is_new_team, is_moving
            )
            self._is_new_team = False

    def _next(self, answer: Answer) -> Query:
        last = self.query
        if last.request == Request.PROPOSE:
            return self._after_proposals(answer)
        if self._is_stale and last.number >= self._patience:
            self._patience *= 2
            return _BEGIN
        self._leader = copy(self._leader)
        query = self._leader.next(last, answer, self._is_stale)
        if query.request in (Request.STOP, Request.TRACK):
            self._patience = STALE_QUERIES
        if query.request != Request.STOP:
            return query
        if self._is_stale and query.status == Status.DIVERGED:  # The change may have mended it.
            query = query._replace(status=Status.UNBOUNDED)
        # Nobody answers STOP, so an agent could miss it if another query followed at once.
        is_granted = last.is_held and last.approved == last.token
        must_check = self._problem.is_binary.any() or (self._problem.has_grants and not is_granted)
        return query._replace(request=Request.PROPOSE) if must_check or self._is_stale else query

    def _after_proposals(self, answer: Answer) -> Query:
        last = self.query
        query = last._replace(request=Request.STOP)
        if self._problem.is_binary.any():
            self._ties, query = self._ties.judged(last, answer)
        if query.request != Request.STOP:
            return query
        if self._is_stale:
            return self._follow()
        if last.accepted == last.token != last.approved and last.agents >= self._problem.quorum:
            return last  # Until the leases allow it.
        is_biased = self._problem.has_grants and Objections(*answer.objections).is_biased
        return query._replace(distance=HUGE) if is_biased and query.is_solved else query

    def _follow(self) -> Query:
        self._leader = copy(self._leader)
        return self._leader.follow(self.query)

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
            snapshot=query.snapshot or token,
            number=0 if is_first or not query.snapshot else last.number + 1,
            measures=measures,
            perturbation=self._ties.perturbation,
            unmet=last.unmet,
            accepted=last.accepted,
            approved=last.approved,
            waited=last.waited,
            withdraws=last.withdraws and query.previous > 0,
        )
