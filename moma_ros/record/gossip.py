"""What agents, and the commands that address them, say about the record."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from moma_ros.record.record import Change, Rank, Record
from moma_ros.record.recovery import Recovery
from moma_ros.record.votes import Votes
from moma_ros.work.task import Task

NO_RANK = (-1, -1, 0)  # Of one that has no record yet.


class Presence(NamedTuple):
    """What an agent says of itself. Nobody passes it on."""

    values: Mapping[str, int] = {}  # A digest of each of the team's parameters, as it has them.
    place: tuple[float, ...] = ()  # Where neighbours follow the poses.
    status: Mapping[str, Any] = {}  # If somebody has asked.
    task: str = ""  # That a worker does, or is on its way to.
    reports: tuple[Task, ...] = ()  # Of its own tasks, which do not yet stand in the record.


class Gossip(NamedTuple):
    sender: str  # Empty for a command or a monitor.
    incarnation: int
    origin: int
    rank: Rank
    counts: bool = False  # It has caught up, and votes.
    votes: Votes = Votes()
    recoveries: tuple[Recovery, ...] = ()
    pause: int = 0  # The id of a pause that the record does not have yet.
    last: Change | None = None  # For those that are one version behind,
    record: Record | None = None  # and for the rest.
    asks: bool = False  # For everybody's status.
    presence: Presence = Presence()
    earlier: tuple[Change, ...] = ()  # Those before `last`, for one that is a few versions behind.
    clock: float = 0.0  # The team's.
