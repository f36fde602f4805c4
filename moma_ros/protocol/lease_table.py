"""The leases on shares and tasks, whose stamps and echoes go from neighbour to neighbour.

Each agent passes on everybody's latest stamp, with a bit for each agent that has seen it. Any path
will do, so a lease does not depend on the law's tree, nor on how long a solve takes.
"""

import math
import random
from collections.abc import Callable, Iterable

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.errors import listing
from moma_ros.laws.aggregation import checksum_of
from moma_ros.laws.base import Timing
from moma_ros.protocol.leases import LEASE_TIME, SPARE, Leases
from moma_ros.team.problem import Problem

_WAITS_FOR = "it waits for the lease of {} to run out, since it may still be in use"
_BITS = 48  # In one double.
_RENEWALS = 8  # At most, in the time of one lease.
_CROSSINGS = 12  # Of the graph in that time. Two renewals take four, and loss takes the rest.


def lease_time(problem: Problem) -> float:
    settings = problem.algorithm
    silence = settings.timeout if math.isfinite(settings.timeout) else 0.0
    return max(LEASE_TIME, 2 * silence, _CROSSINGS * problem.topology.diameter * settings.period)


def longest_hop(problem: Problem) -> float:
    """Seconds for which an agent may keep the table to itself."""
    return lease_time(problem) / (_CROSSINGS * max(1, problem.topology.diameter))


class LeaseTable:
    """As numbers it is the longest lease in the team, the newest version of the record that a
    worker has, the stamps, and each stamp's bits."""

    def __init__(self, problem: Problem, index: int, incarnation: int, now: float):
        count = len(problem.agents)
        self._problem = problem
        self._index = index
        casting_vote = index if 2 * problem.quorum == problem.present_count else None
        rng = random.Random(incarnation)
        self._leases = Leases(count, index, casting_vote, rng, now, problem.absent)
        self._duration = self._longest = lease_time(problem)
        self._version = 0
        self._stamps = np.zeros(count)
        self._votes = np.zeros((count, -(-count // _BITS)), np.int64)
        self._words, places = np.divmod(np.arange(count), _BITS)
        self._bits = np.left_shift(1, places, dtype=np.int64)
        self._checksums = np.array([checksum_of(other) for other in range(count)])
        self._merged: dict[int, bytes] = {}
        self._removed: dict[str, float] = {}  # When each was last heard, under an earlier roster.
        self._renew(now)
        self.numbers = self._to_numbers()

    @property
    def heard_at(self) -> dict[str, float]:
        return self._removed | dict(zip(self._problem.names, self._leases.heard_at, strict=True))

    def inherit(self, heard_at: Callable[[str], float], removed: Iterable[str]) -> None:
        """The leases that it gave under an earlier roster may still run."""
        for other, name in enumerate(self._problem.names):
            if other not in self._problem.absent:
                self._leases.heard_at[other] = heard_at(name)
        self._removed = {name: heard_at(name) for name in removed}

    def release(self, name: str) -> None:
        """That robot knows that it was removed, so it holds nothing."""
        self._removed.pop(name, None)

    def share_version(self, version: int) -> int:
        """Returns the newest that anybody has shared."""
        if version > self._version:
            self._version = version
            self.numbers = self._to_numbers()
        return self._version

    def holds(self, now: float) -> bool:
        return self._leases.holds(now, self._duration)

    def exchange(self, tables: Iterable[tuple[int, Vector]], now: float) -> Timing:
        """Once in each round, with each neighbour's latest numbers."""
        leases = self._leases
        had_lease = self.holds(now)  # A renewal must not hide a break.
        is_changed = False
        for neighbour, numbers in tables:
            if (content := numbers.tobytes()) != self._merged.get(neighbour):
                self._merged[neighbour] = content
                self._merge(numbers, now)
                is_changed = True
        age = now - self._renewed_at
        is_due = age >= self._duration / _RENEWALS and leases.is_majority(self._voters())
        if is_due or age >= self._duration / 2:
            self._renew(now)
            is_changed = True
        if is_changed:
            self.numbers = self._to_numbers()
        is_running = ~leases.silent(now, self._longest)
        holders = int(is_running.sum()), int(self._checksums @ is_running)
        if removed := [n for n, at in self._removed.items() if now - at <= SPARE * self._longest]:
            return Timing(now, had_lease, (0, 0), _WAITS_FOR.format(listing(removed)))
        return Timing(now, had_lease, holders, self._delay(had_lease, is_running, now))

    def _merge(self, numbers: Vector, now: float) -> None:
        leases, index, count = self._leases, self._index, len(self._stamps)
        self._longest = max(self._longest, numbers.item(0))
        self._version = max(self._version, int(numbers.item(1)))
        stamps = numbers[2 : 2 + count]
        votes = numbers[2 + count :].clip(0, 2**_BITS).astype(np.int64).reshape(count, -1)
        is_newer = stamps > self._stamps
        self._votes[is_newer] = 0
        self._stamps = np.maximum(self._stamps, stamps)
        self._votes |= votes * (stamps == self._stamps)[:, None]
        self._votes[is_newer, self._words[index]] |= self._bits[index]
        leases.heard_at[is_newer] = now
        sent_at = leases.time_of(stamps.item(index), now)
        if is_newer[index]:  # A stamp from before its restart.
            self._renew(now)
        voters = votes[index, self._words] & self._bits > 0
        leases.echoed[voters] = np.maximum(leases.echoed[voters], sent_at)

    def _renew(self, now: float) -> None:
        self._renewed_at = now
        self._stamps[self._index] = self._leases.stamp(now)
        self._votes[self._index] = 0

    def _voters(self) -> np.ndarray:
        return self._votes[self._index, self._words] & self._bits > 0

    def _to_numbers(self) -> Vector:
        return np.concatenate([[self._longest, self._version], self._stamps, self._votes.ravel()])

    def _delay(self, has_lease: bool, is_running: np.ndarray, now: float) -> str:
        if not has_lease:
            return "it waits for a lease, which a majority of the team must confirm"
        is_overdue = is_running & self._leases.silent(now, self._duration / 2)
        if not is_overdue.any():
            return ""
        names = listing(self._problem.names[other] for other in np.flatnonzero(is_overdue))
        return _WAITS_FOR.format(names)
