"""The first rounds of a live run, in which most happens, and which pass between two looks."""

from collections import Counter

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.protocol.message import Report

_REPORTS = 64  # Of each agent.


class Opening:
    """Sorts each agent's first reports by round. They may come late, and all at once."""

    def __init__(self, size: int):
        self._size = size
        self._counts = Counter[int]()
        self._rounds: dict[int, dict[int, Report]] = {}
        self._stamps: dict[int, float] = {}  # By round. All are of the first agent's clock.
        self._latest_stamp = 0.0

    def add(self, index: int, report: Report, stamp: float) -> None:
        if index == 0:
            self._latest_stamp = stamp
        if self._counts[index] < _REPORTS:
            self._counts[index] += 1
            self._rounds.setdefault(report.round, {}).setdefault(index, report)
            if index == 0:
                self._stamps.setdefault(report.round, stamp)

    def take(self) -> list[tuple[Snapshot, float]]:
        """The rounds that have become whole, in order, each with its age in seconds."""
        whole = sorted(k for k, reports in self._rounds.items() if len(reports) == self._size)
        return [(Snapshot(dict(sorted(self._rounds.pop(k).items()))), self._age(k)) for k in whole]

    def _age(self, k: int) -> float:
        return max(0.0, self._latest_stamp - self._stamps.pop(k))
