"""When an agent at rest sends: seldom, until a neighbour asks for more."""

import math

from moma_ros.protocol.lease_table import longest_hop
from moma_ros.team.problem import Problem

_LONGEST_PERIOD = 0.2  # Seconds. A second process may take over a name after 1 s of silence.
_BEATS_PER_TIMEOUT = 10
_BEATS_TO_MISS = 3.5  # A link that loses a tenth of its messages seldom loses three in a row.


class Heartbeat:
    """An agent is awake while it works, and while its links lose messages. Its neighbours then
    send on every tick too, but they are not awake for that, or nobody could ever go to rest."""

    def __init__(self, problem: Problem, rounds_to_rest: int):
        settings = problem.algorithm
        self._period = min(_LONGEST_PERIOD, settings.timeout / _BEATS_PER_TIMEOUT)
        if problem.quorum:
            self._period = min(self._period, longest_hop(problem))
        self._tick = settings.period
        self._rounds_to_rest = rounds_to_rest
        self._idle_rounds = 0
        self._sent_at = self._missed_at = -math.inf
        self.is_awake = True

    def review(self, is_idle: bool, longest_silence: float, now: float) -> None:
        """In each round. The silence is that of the living neighbours."""
        self._idle_rounds = self._idle_rounds + 1 if is_idle else 0
        if longest_silence > _BEATS_TO_MISS * max(self._period, self._tick):
            self._missed_at = now
        is_lossy = now - self._missed_at < _BEATS_PER_TIMEOUT * self._period
        self.is_awake = is_lossy or self._idle_rounds <= self._rounds_to_rest

    def is_due(self, is_wanted: bool, now: float) -> bool:
        is_due = self.is_awake or is_wanted or now - self._sent_at > self._period - self._tick / 2
        if is_due:
            self._sent_at = now
        return is_due
