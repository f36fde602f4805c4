"""What an agent has heard the others say of themselves."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from moma_ros.errors import listing
from moma_ros.record.gossip import Gossip, Presence
from moma_ros.record.record import Record

_HYSTERESIS = 1.1  # On the radius, so that a link at its edge does not come and go.


class Heard(NamedTuple):
    incarnation: int
    version: int
    presence: Presence
    at: float


class Peers:
    def __init__(self) -> None:
        self.latest: dict[str, Heard] = {}
        self.statuses: dict[str, tuple[Mapping[str, Any], float]] = {}  # Each with its time.

    def note(self, gossip: Gossip, now: float) -> bool:
        """Returns whether that process is new here."""
        before = self.latest.get(gossip.sender)
        self.latest[gossip.sender] = Heard(gossip.incarnation, gossip.rank[1], gossip.presence, now)
        if gossip.presence.status:
            self.statuses[gossip.sender] = gossip.presence.status, now
        return not before or before.incarnation != gossip.incarnation

    def keep_only(self, record: Record) -> None:
        self.latest = {name: self.latest[name] for name in record.voters if name in self.latest}
        self.statuses = {n: self.statuses[n] for n in record.voters if n in self.statuses}

    def disagreements(self, values: Mapping[str, int], version: int, since: float) -> list[str]:
        """With those that have been heard since then, and have the same record."""
        recent = {
            name: heard.presence.values
            for name, heard in sorted(self.latest.items())
            if heard.at >= since and heard.version == version
        }
        warnings = []
        for key, value in values.items():
            if others := [
                name for name, theirs in recent.items() if theirs.get(key, value) != value
            ]:
                warnings.append(
                    f"it disagrees with {listing(others)} on {key}; give the whole team one value "
                    f"with `moma set FILE {key}=VALUE`"
                )
        return warnings

    def is_in_range(self, name: str, place: tuple[float, ...], radius: float, was: bool) -> bool:
        """Until both places are known, it counts as being so."""
        theirs = self.latest[name].presence.place if name in self.latest else ()
        if not (place and theirs):
            return True
        return math.dist(place, theirs) <= radius * (_HYSTERESIS if was else 1.0)
