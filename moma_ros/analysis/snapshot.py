"""The team at one round."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.shift import Shift
from moma_ros.arrays import Vector
from moma_ros.protocol.message import RUNNING, Report
from moma_ros.scenario import Scenario


class Membership(NamedTuple):
    """Of a team that has a record."""

    everybody: Scenario | None  # All who have taken part, if those are not just the file's.
    former: Mapping[int, tuple[str, Report]]  # The state of each of those, and its last report.
    is_paused: bool
    warnings: tuple[str, ...]
    unknown: frozenset[int] = frozenset()  # Agents whose objectives cannot be evaluated here.


class Usage(NamedTuple):
    """What a simulated run has taken so far."""

    seconds: float
    messages: int
    bytes: int


class Snapshot(NamedTuple):
    """Reports by agent index. Agents that are dead, or not heard, have none."""

    reports: Mapping[int, Report]
    membership: Membership | None = None
    held: Mapping[int, np.ndarray] = {}  # The ways that robots hold through narrow places.
    shift: Shift | None = None  # Of a team of workers.
    usage: Usage | None = None  # Of a simulation.

    @property
    def round(self) -> int:
        """In async mode agents count for themselves, and this is the furthest."""
        return max(report.round for report in self.reports.values())

    @property
    def settled(self) -> bool:
        return all(report.settled for report in self.reports.values())

    @property
    def impasse(self) -> str:
        return next((report.impasse for report in self.reports.values() if report.impasse), "")

    @property
    def caution(self) -> str:
        return next((report.caution for report in self.reports.values() if report.caution), "")

    @property
    def age(self) -> float | None:
        """Of the oldest decision; None if that of any is not known."""
        ages = [report.age for report in self.reports.values() if report.age is not None]
        return max(ages) if len(ages) == len(self.reports) else None

    @property
    def finished(self) -> bool:
        return all(report.phase != RUNNING for report in self.reports.values())

    @property
    def decisions(self) -> np.ndarray:
        return np.array([report.decision for report in self.reports.values()])

    @property
    def mean_priorities(self) -> Vector:
        preferences = (report.preference for report in self.reports.values())
        return sum(preferences, np.zeros(1)) / len(self.reports)

    def why_unsettled(self, tolerance: float | None) -> list[str]:
        """Empty while the team is on its way, or has no tolerance to meet."""
        if self.impasse:
            return [f"not settled: {self.impasse}"]
        if self.finished and tolerance and not self.settled:
            hint = "raise `iterations` or `tolerance`"
            return [f"not settled: it ran out of rounds after {self.round:,}; {hint}"]
        return []


def next_sample(k: int) -> int:
    """The round after k that a history keeps: all up to 64, then 32 for each doubling."""
    stride = 1 << max(0, k.bit_length() - 6)
    return (k // stride + 1) * stride
