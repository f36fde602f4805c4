"""Newton's method on a problem that moves: each snapshot is solved from the result of the last.

While changes keep coming, a snapshot is left as soon as its result is good enough to act on. That
may be after one step, as in the real-time iteration of Diehl, Bock and Schlöder. Only a snapshot
that stays up to date is solved to the end, and proved.
"""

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
        self._trusted = 0.0  # The longest that may be, unless the problem is a quadratic program.
        self._misses = 0  # Such steps in a row that had the wrong constraints binding.
        self._is_nonlinear = False

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query:
        if query.request == Request.TRACK:
            if Sums(*answer.sums).undefined:
                return Query(request=Request.BEGIN)
            self._start(Sums(*answer.sums), Peaks(*answer.peaks))
        self._polish = copy(self._polish)
        following = self._polish.next(query, answer)
        is_accepted = query.request in _STEPS and following.base == query.token
        if is_accepted and (is_stale or self._is_moving) and self._ends_snapshot(query, answer):
            return self._leap(query)
        if not query.is_warm:
            return following
        if following.status == Status.OPTIMAL:
            return self.follow(following) if self._is_moving else following
        # A poor start must never be the reason for a verdict.
        has_failed = following.request in (Request.BEGIN, Request.STOP)
        if has_failed or query.number >= constants.WARM_QUERIES:
            return Query(request=Request.BEGIN)
        is_quick = query.is_quick and query.number < constants.QUICK_QUERIES
        return following._replace(is_quick=is_quick)

    def follow(self, query: Query) -> Query:
        if query.status != Status.OPTIMAL:
            return Query(request=Request.BEGIN)
        self._polish = copy(self._polish)
        self._is_unchecked = False
        return self._polish.leap(0.0)._replace(is_quick=True)

    def _leap(self, last: Query) -> Query:
        """Stiff penalties make one step exact, but they make a long search longer."""
        is_quick = last.number <= constants.QUICK_QUERIES
        query = self._polish.leap(1.0)._replace(is_held=True, is_quick=is_quick)
        if is_quick or not self._is_nonlinear:
            return query
        return query._replace(growth=constants.SEARCH_STIFFNESS)

    def _start(self, sums: Sums, peaks: Peaks) -> None:
        has_missed = self._is_unchecked and sums.missed > 0
        if self._is_unchecked:
            left = abs(sums.slope) / (self._first_gain + constants.TINY)
            is_short = self._first_step <= self._problem.tolerance
            self._trust(not has_missed and (is_short or left <= constants.TRACKING_ERROR))
        self._misses = self._misses + 1 if has_missed else 0
        self._polish = Polish(self._problem)
        self._is_moving = has_missed or sums.changed > 0
        self._first_step = peaks.step
        self._first_gain = sums.gain
        self._is_unchecked = False

    def _ends_snapshot(self, query: Query, answer: Answer) -> bool:
        """Whether Newton's step from this point leads to a result."""
        sums, peaks = Sums(*answer.sums), Peaks(*answer.peaks)
        self._is_nonlinear = sums.nonlinear > 0
        is_plain = not (query.damping or sums.flat_slope < 0 or sums.concave)
        if not is_plain or query.phase == Phase.INFEASIBILITY:
            return False
        if query.request == Request.TRACK:
            trusted = self._trusted if sums.nonlinear else self._problem.far
            self._is_unchecked = peaks.step <= trusted and self._misses <= constants.MOST_MISSES
            return self._is_unchecked
        allowed = max(self._problem.tolerance, constants.TRACKING_ERROR * self._first_step)
        if peaks.step > allowed or sums.violation > constants.TRACKING_VIOLATION:
            return False
        if query.is_warm:
            self._trust(query.number == 1)
        return True

    def _trust(self, was_exact: bool) -> None:
        """After a snapshot's first step."""
        longest = max(self._trusted, constants.TRUST_GROWTH * self._first_step)
        self._trusted = min(longest, self._problem.far) if was_exact else 0.0
