"""When an agent speaks of the record: soon after news, and ever more seldom without any.

This is the timer of the Trickle algorithm, RFC 6206.
"""

import math
import random

_SHORTEST_INTERVAL = 0.1  # Seconds.
# Each message goes to everybody, so in a large team each speaks less often.
_GAP_PER_AGENT = 0.003
_REST_PER_AGENT = 0.5


class Pace:
    def __init__(self, rng: random.Random, now: float):
        self._rng = rng
        self._interval = 0.0
        self._sent_at = -math.inf
        self._due_at = now
        self.count = 1  # Of the agents.
        self.longest = math.inf  # For a team that needs to hear from each agent more often.

    @property
    def rest_interval(self) -> float:
        return min(self.longest, max(2.0, _REST_PER_AGENT * self.count))

    def hurry(self, now: float) -> None:
        """For what only this agent can say, such as its vote."""
        self._interval = 0.0
        self._due_at = min(self._due_at, max(now, self._sent_at + _GAP_PER_AGENT * self.count))

    def reset(self, now: float) -> None:
        """For what it passes on."""
        self._interval = 0.0
        self._due_at = min(self._due_at, now + self._draw(self._shortest()))

    def is_due(self, now: float) -> bool:
        if now < self._due_at:
            return False
        self._sent_at = now
        self._interval = min(self.rest_interval, max(self._shortest(), 2 * self._interval))
        self._due_at = now + self._draw(self._interval)
        return True

    def _shortest(self) -> float:
        return max(_SHORTEST_INTERVAL, 4 * _GAP_PER_AGENT * self.count)

    def _draw(self, interval: float) -> float:
        return interval * self._rng.uniform(0.5, 1.0)
