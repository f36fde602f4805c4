"""From agents' reports, which come at any time and in any order, to snapshots of the team."""

import math
from collections.abc import Iterable

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.protocol.claim import Claim, Verdict
from moma_ros.protocol.message import FAILED, RUNNING, Report
from moma_ros.team.problem import Problem

_SPARE_ROUNDS = 100


def report_interval(problem: Problem) -> float:
    """Seconds between an agent's reports. A monitor gets about 100 a second at most."""
    return max(0.1, len(problem.agents) / 100)


class Roster:
    """In lock-step a snapshot holds one round. In async mode it holds each agent's latest."""

    def __init__(self, problem: Problem, have_come: Iterable[str] = ()):
        self._problem = problem
        self._size = problem.present_count
        self.have_come = set(have_come)  # The names of all that were ever heard.
        self._lockstep = problem.algorithm.mode == "lockstep"
        self._patience = max(2.0, 8 * report_interval(problem))
        self._claims = [Claim(self._patience / 2) for _ in problem.agents]
        self.latest: dict[int, Report] = {}
        self._rounds: dict[int, dict[int, Report]] = {}
        self._whole_round: Snapshot | None = None
        self._first_heard_at = math.inf

    def add(self, index: int, incarnation: int, report: Report, now: float) -> Verdict:
        verdict = self._claims[index].judge(incarnation, now)
        if verdict is Verdict.SUCCESSOR:
            self._rounds.clear()
            self._whole_round = None
        if verdict in (Verdict.HOLDER, Verdict.SUCCESSOR):
            self.latest[index] = report
            self.have_come.add(self._problem.names[index])
            self._first_heard_at = min(self._first_heard_at, now)
            if self._lockstep:
                self._file(index, report)
        return verdict

    @property
    def failure(self) -> str:
        failures = (r.failure for r in self.latest.values() if r.phase == FAILED)
        return next(failures, "")

    def missing(self, now: float) -> list[int]:
        """An agent that its neighbours still hear is only out of the monitor's range."""
        vouched = self._vouched_for(now)
        return [
            index
            for index, name in enumerate(self._problem.names)
            if index not in self._problem.absent and self._is_missing(index, name in vouched, now)
        ]

    def troubles(self, now: float) -> list[str]:
        """Of the robots. All agents say why the team waits, and once is enough."""
        fresh = (r for index, r in sorted(self.latest.items()) if self._is_fresh(index, now))
        return list(dict.fromkeys(text for report in fresh for text in report.troubles))

    def snapshot(self, now: float) -> Snapshot | None:
        if self._lockstep:
            return self._whole_round
        if len(self.latest) < self._size and now - self._first_heard_at < self._patience:
            return None  # Discovery is still going on.
        present = sorted(self.latest.keys() - set(self.missing(now)))
        return Snapshot({index: self.latest[index] for index in present}) if present else None

    def finished(self, now: float) -> bool:
        """Nobody is left to report anything new."""
        if self.failure and (self._lockstep or len(self.missing(now)) == self._size):
            return True
        snapshot = self.snapshot(now)
        if snapshot is None or any(r.phase == RUNNING for r in snapshot.reports.values()):
            return False
        return all(self._problem.index(name) in self.latest for name in self._vouched_for(now))

    def left_unheard(self, now: float) -> list[int]:
        """Once a lock-step team has finished and gone: those whose last round never came."""
        ended = {index for index, report in self.latest.items() if report.phase != RUNNING}
        if not (self._lockstep and ended) or any(self._is_fresh(i, now) for i in self.latest):
            return []
        return [index for index in range(self._size) if index not in ended]

    def _is_missing(self, index: int, is_vouched_for: bool, now: float) -> bool:
        report = self.latest.get(index)
        if report is None or report.phase == FAILED:
            return True
        return report.phase == RUNNING and not (self._is_fresh(index, now) or is_vouched_for)

    def _is_fresh(self, index: int, now: float) -> bool:
        return now - self._claims[index].heard_at <= self._patience

    def _vouched_for(self, now: float) -> set[str]:
        fresh = (report for index, report in self.latest.items() if self._is_fresh(index, now))
        return {name for report in fresh for name in report.heard}

    def _file(self, index: int, report: Report) -> None:
        reports = self._rounds.setdefault(report.round, {})
        reports[index] = report
        if len(reports) == self._size:
            self._whole_round = Snapshot(dict(sorted(reports.items())))
            self._rounds = {k: later for k, later in self._rounds.items() if k >= report.round}
        elif len(self._rounds) > self._problem.topology.diameter + _SPARE_ROUNDS:
            del self._rounds[min(self._rounds)]
