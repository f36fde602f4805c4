"""A restarted agent has forgotten its promises, so it catches up before it votes again.

It asks for witnesses. Each adds its bit, in a message that also holds all that it knows. So the
agent knows all that its witnesses did.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from moma_ros.record.votes import is_majority

_PASSED_ON = 2.0  # Seconds from its last news for which a request is repeated,
_KEPT = 30.0  # and remembered, so that a late copy is no news.


class Recovery(NamedTuple):
    """One agent's request. A later attempt begins when no ballot of its former life can be open."""

    voter: int
    incarnation: int
    attempt: int = 0
    witnesses: int = 0
    forgetful: int = 0  # Those of them that were catching up too.
    reliable: int = 0  # Those that were not, in this attempt.

    def merged(self, other: Recovery) -> Recovery:
        attempt = max(self.attempt, other.attempt)
        reliable = 0
        for each in (self, other):
            reliable |= each.reliable * (each.attempt == attempt)
        return self._replace(
            attempt=attempt,
            witnesses=self.witnesses | other.witnesses,
            forgetful=self.forgetful | other.forgetful,
            reliable=reliable,
        )

    def witnessed(self, bit: int, counts: bool) -> Recovery:
        return self._replace(
            witnesses=self.witnesses | bit,
            forgetful=self.forgetful | bit * (not counts),
            reliable=self.reliable | bit * counts,
        )

    def is_complete(self, count: int) -> bool:
        """If most of the team has forgotten, as at its first start, nobody could know more."""
        if self.witnesses.bit_count() == count:
            return True
        meets_every_majority = self.reliable.bit_count() >= count - count // 2
        return self.attempt > 0 and (meets_every_majority or is_majority(self.forgetful, count))


class Recoveries:
    """The requests that an agent has heard, under one roster."""

    def __init__(self) -> None:
        self._requests: dict[tuple[int, int], Recovery] = {}
        self._news_at: dict[tuple[int, int], float] = {}

    def of(self, voter: int, incarnation: int) -> Recovery | None:
        return self._requests.get((voter, incarnation))

    def merge(self, heard: Iterable[Recovery], bit: int, counts: bool, now: float) -> bool:
        """Witnesses them with `bit`. Returns whether either side had anything to learn."""
        has_news = False
        for theirs in heard:
            key = theirs.voter, theirs.incarnation
            known = self._requests.get(key)
            merged = known.merged(theirs) if known and known != theirs else theirs
            if merged != known:
                merged = merged.witnessed(bit, counts)
            if merged != known or merged != theirs:
                self._requests[key] = merged
                self._news_at[key] = now
                has_news = True
        return has_news

    def recent(self, now: float) -> tuple[Recovery, ...]:
        for key in [key for key, at in self._news_at.items() if now - at > _KEPT]:
            del self._requests[key], self._news_at[key]
        return tuple(self._requests[k] for k, at in self._news_at.items() if now - at < _PASSED_ON)
