"""Newton's method on a problem that moves: each snapshot is solved from the result of the last.

While changes keep coming, a snapshot is left as soon as its result is good enough to act on. That
may be after one step, as in the real-time iteration of Diehl, Bock and Schlöder. Only a snapshot
that stays up to date is solved to the end, and proved.
"""

import math

from moma_ros.laws.exact.messages import Answer, Phase, Query, Request, Status
from moma_ros.laws.exact.method import Leader
from moma_ros.laws.exact.polish import Peaks, Polish, Sums
from moma_ros.shallow import copy
from moma_ros.solvers import constants
from moma_ros.team.problem import Problem

_STEPS = (Request.DERIVATIVES, Request.UPDATE, Request.TRACK)


class Tracking(Leader):
    def __init__(self, problem: Problem):
        self._problem = problem
        self._polish = Polish(problem)
        self._is_moving = False  # This snapshot differs from the last, so the next will too.
        self._first_step = 0.0  # The length of this snapshot's,
        self._first_gain = 0.0  # and what it was to gain.
        self._is_unchecked = False  # That step was taken as the result.
        self._trusted = math.inf  # The longest that may be.

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query:
        if query.request == Request.TRACK:
            if Sums(*answer.sums).undefined:
                return Query(request=Request.BEGIN)
            self._start(Sums(*answer.sums), Peaks(*answer.peaks))
        self._polish = copy(self._polish)
        following = self._polish.next(query, answer)
        is_accepted = query.request in _STEPS and following.base == query.token
        if is_accepted and (is_stale or self._is_moving) and self._ends_snapshot(query, answer):
            return self._polish.leap(1.0)._replace(is_held=True)
        if not query.is_warm:
            return following
        if following.status == Status.OPTIMAL:
            return self.follow(following) if self._is_moving else following
        # A poor start must never be the reason for a verdict.
        has_failed = following.request in (Request.BEGIN, Request.STOP)
        if has_failed or query.number >= constants.WARM_QUERIES:
            return Query(request=Request.BEGIN)
        return following

    def follow(self, query: Query) -> Query:
        if query.status != Status.OPTIMAL:
            return Query(request=Request.BEGIN)
        self._polish = copy(self._polish)
        self._is_unchecked = False
        return self._polish.leap(0.0)

    def _start(self, sums: Sums, peaks: Peaks) -> None:
        if self._is_unchecked:
            left = abs(sums.slope) / (self._first_gain + constants.TINY)
            is_short = self._first_step <= self._problem.tolerance
            self._trust(not sums.missed and (is_short or left <= constants.TRACKING_ERROR), sums)
        elif sums.nonlinear and self._trusted == math.inf:
            self._trusted = 0.0
        self._polish = Polish(self._problem)
        self._is_moving = sums.changed > 0
        self._first_step = peaks.step
        self._first_gain = sums.gain
        self._is_unchecked = False

    def _ends_snapshot(self, query: Query, answer: Answer) -> bool:
        """Whether Newton's step from this point leads to a result."""
        sums, peaks = Sums(*answer.sums), Peaks(*answer.peaks)
        is_plain = not (query.damping or sums.flat_slope < 0 or sums.concave)
        if not is_plain or query.phase == Phase.INFEASIBILITY:
            return False
        if query.request == Request.TRACK:
            self._is_unchecked = peaks.step <= min(self._trusted, self._problem.far)
            return self._is_unchecked
        allowed = max(self._problem.tolerance, constants.TRACKING_ERROR * self._first_step)
        if peaks.step > allowed or sums.violation > constants.TRACKING_VIOLATION:
            return False
        if query.is_warm:
            self._trust(query.number == 1, sums)
        return True

    def _trust(self, was_exact: bool, sums: Sums) -> None:
        """After a first step. A quadratic program's is exact while the same constraints bind."""
        if not was_exact:
            self._trusted = 0.0
        elif sums.nonlinear:
            self._trusted = max(self._trusted, constants.TRUST_GROWTH * self._first_step)
        else:
            self._trusted = math.inf
