"""The record, and the changes that lead from one version to the next."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from moma_ros.fingerprint import digest
from moma_ros.work.board import Board
from moma_ros.work.task import Task

PRESENT, LEFT, RETIRED = "present", "left", "retired"
_REMEMBERED = 16  # Ids of changes, so that one that is proposed twice is made once.

Rank = tuple[int, int, int]


class Entry(NamedTuple):
    """A robot in the roster. A retired one stays only while the model still names its variables."""

    name: str
    keys: Mapping[str, Any]  # As in a scenario file, less its priorities.
    neighbours: tuple[str, ...] = ()  # If the topology lists its edges.
    state: str = PRESENT
    body: tuple[float, ...] = ()  # The x, y and radius of its robot, as it joined or left.
    incarnation: int = 0  # Of the process that joined, which has had no promises to forget.


class Change(NamedTuple):
    kind: str  # set, pause, resume, join, leave, retire or tasks
    id: int = 0
    entries: tuple[Entry, ...] = ()  # Each is added, or replaces the one of its name.
    dropped: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = {}
    tasks: tuple[Task, ...] = ()  # Likewise.
    listed: Mapping[str, int] = {}

    @property
    def is_of_roster(self) -> bool:
        return bool(self.entries or self.dropped)


class Record(NamedTuple):
    origin: int  # The fingerprint of the file from which the team began.
    shared: Mapping[str, str]  # What every robot's file must have in common, by key.
    roster: tuple[Entry, ...]
    parameters: Mapping[str, Any]  # All of the team's.
    overridden: tuple[str, ...] = ()  # Those that have been set. They outrank the robots' files.
    paused: bool = False
    version: int = 0
    forced: int = 0  # How many changes were made with no majority.
    history: int = 0  # A digest of all changes so far,
    roster_history: int = 0  # and of those up to the last that was of the roster.
    removed: tuple[str, ...] = ()  # By that one, unasked. They may still hold leases.
    applied: tuple[int, ...] = ()
    pauses: tuple[int, ...] = ()  # Kept apart, since a robot that is cut off holds one for long.
    last: Change | None = None
    board: Board = Board()

    @property
    def rank(self) -> Rank:
        """Of two records, the higher stands. Only --force can make two of one version."""
        return self.forced, self.version, self.history

    @property
    def roster_id(self) -> tuple[int, int]:
        return self.origin, self.roster_history

    @property
    def voters(self) -> list[str]:
        return [entry.name for entry in self.roster if entry.state == PRESENT]

    def entry(self, name: str) -> Entry | None:
        return next((entry for entry in self.roster if entry.name == name), None)

    def has_applied(self, change_id: int) -> bool:
        return change_id in self.applied or change_id in self.pauses

    def rank_after(self, change: Change) -> Rank:
        return self.forced, self.version + 1, int(digest(self.history, change.id), 16)

    def after(self, change: Change) -> Record:
        _, version, history = self.rank_after(change)
        record = self._replace(
            version=version,
            history=history,
            applied=(*self.applied, change.id)[-_REMEMBERED:],
            last=change,
            parameters={**self.parameters, **change.parameters},
            overridden=tuple(dict.fromkeys([*self.overridden, *change.parameters])),
        )
        if change.tasks or change.listed:
            return record._replace(board=self.board.after(change.tasks, change.listed))
        if change.kind == "pause":
            return record._replace(paused=True, pauses=(*self.pauses, change.id)[-_REMEMBERED:])
        if change.kind == "resume":
            return record._replace(paused=False)
        if not change.is_of_roster:
            return record
        entries = {entry.name: entry for entry in (*self.roster, *change.entries)}
        kept = tuple(entry for name, entry in entries.items() if name not in change.dropped)
        record = record._replace(roster=kept, roster_history=history)
        gone = [name for name in self.voters if name not in record.voters]
        return record._replace(removed=() if change.kind == "leave" else tuple(gone))
