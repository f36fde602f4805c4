"""Leases from a majority, on clocks that need not agree. Traffic, shares and tasks all use them.

Nobody can tell a dead robot from one behind a broken link. So a robot sends stamps of its own
clock, and acts only while a majority has echoed a recent one. The others count on its having
stopped once a majority has echoed none for a little longer. Two majorities always have a member in
common, so both cannot be true at once.
"""

import math
import random
from collections.abc import Collection

import numpy as np

LEASE_TIME = 4.0  # Seconds from a stamp.
SPARE = 1.01  # On a time that another robot's clock counts.


class Leases:
    """One robot's own, and those that it gives. Arrays have an entry for each robot."""

    def __init__(
        self,
        count: int,
        index: int,
        casting_vote: int | None,
        rng: random.Random,
        now: float,
        absent: Collection[int] = (),
    ):
        """Exactly half of the team is a majority if it has the robot with the `casting_vote`."""
        self.index = index
        self._rng = rng
        self.weights = np.ones(count)
        self.weights[list(absent)] = 0
        if casting_vote is not None:
            self.weights[casting_vote] += 0.5
        self._half = self.weights.sum() / 2
        self.echoed = np.full(count, -np.inf)  # When we sent the latest stamp that it has echoed.
        # When we took its latest stamp. Before a restart, that may have been a moment ago.
        self.heard_at = np.full(count, now, dtype=float)
        self.heard_at[list(absent)] = -np.inf
        self.born = self._epoch = 0.0
        self._start_clock(0.0, now)

    def keep_clock(self, before: "Leases") -> None:
        """Under a new roster, the others go on from the stamps that they have."""
        self.born = before.born
        self._epoch = before._epoch

    def stamp(self, now: float) -> float:
        return self._epoch + now

    def time_of(self, echo: float, now: float) -> float:
        """When this robot sent that stamp; -inf if it was before a restart."""
        if echo > self.stamp(now):  # The others go by the highest, so it must catch up.
            self._start_clock(echo, now)
        return echo - self._epoch if echo >= self.born else -math.inf

    def holds(self, now: float, duration: float = LEASE_TIME) -> bool:
        return self.is_majority(self.echoed > now - duration)

    def is_majority(self, voters: np.ndarray) -> bool:
        """With this robot, whose own word always stands."""
        own = 0.0 if voters[self.index] else self.weights[self.index]
        return bool(self.weights @ voters + own > self._half)

    def silent(self, now: float, duration: float) -> np.ndarray:
        """Those whose last stamp that came is older than that, even by their own clocks."""
        is_silent = now - self.heard_at > SPARE * duration
        is_silent[self.index] = False
        return is_silent

    def _start_clock(self, after: float, now: float) -> None:
        """At random, so that an echo of a former life is not taken for one of this."""
        self.born = after + self._rng.uniform(1e6, 1e9)
        self._epoch = self.born - now
