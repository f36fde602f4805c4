"""What every worker does for the board: it posts its file's tasks, and fails those of the dead."""

from __future__ import annotations

import math
from functools import partial

from moma_ros.fingerprint import digest
from moma_ros.motion.traffic.pilot import Bystander
from moma_ros.protocol.asynchronous import AsyncMember
from moma_ros.record import task_changes
from moma_ros.record.participant import Participant
from moma_ros.record.proposer import Maker, Request
from moma_ros.record.record import RETIRED, Change, Record
from moma_ros.work.task import FAILED, STARTED, Task

_TURN = 0.5  # Seconds that it leaves to each worker before it in the roster.


class Upkeep:
    def __init__(self, participant: Participant, pilot: Bystander | None):
        self._participant = participant
        self._pilot = pilot
        self._tasks = participant.own.tasks
        self._digest = digest([task[:6] for task in self._tasks])
        self._request: Request | None = None
        self._due_since = math.inf
        self._heard_at: dict[str, float] = {}
        self._listening_since = math.inf  # With a majority, and so able to tell who is silent.

    def review(self, record: Record, now: float) -> None:
        self._listen(record, now)
        make = self._due(record, now)
        if self._request and not self._request.is_over:
            return
        self._due_since = min(self._due_since, now) if make else math.inf
        before = record.voters[: record.voters.index(self._participant.name)]
        turn = sum(now - self._heard_at.get(name, -math.inf) < 4 * _TURN for name in before)
        if make and now - self._due_since >= turn * _TURN:
            self._due_since = math.inf
            self._request = self._participant.proposer.submit(make, now)

    def note_progress(self) -> None:
        """The board has changed, so the worker whose turn it is may still be at it."""
        self._due_since = math.inf

    def _listen(self, record: Record, now: float) -> None:
        member = self._participant.member
        leases = member.leases if isinstance(member, AsyncMember) else None
        has_majority = bool(leases and leases.holds(now))
        self._listening_since = min(self._listening_since, now) if has_majority else math.inf
        heard_at = leases.heard_at if leases else {}
        self._heard_at = {
            entry.name: max(
                self._heard_at.get(entry.name, now), heard_at.get(entry.name, -math.inf)
            )
            for entry in record.roster
        }

    def _due(self, record: Record, now: float) -> Maker | None:
        clock = self._participant.replica.clock(now)
        if self._abandoned(record, now):
            return partial(self._fail_abandoned, now)
        if task_changes.due_tasks(self._digest, self._tasks, clock, record.board):
            return partial(task_changes.add_listed, self._digest, self._tasks, clock)
        return None

    def _fail_abandoned(self, now: float, record: Record) -> Change:
        return task_changes.update(self._abandoned(record, now), record)

    def _abandoned(self, record: Record, now: float) -> list[Task]:
        """As they would be once they have failed."""
        participant = self._participant
        clock = participant.replica.clock(now)
        failed = []
        for task in record.board.open:
            if task.state != STARTED or task.robot == participant.name:
                continue
            entry = record.entry(task.robot)
            worker = participant.scenario.workers.get(task.robot)
            silence = now - max(self._heard_at.get(task.robot, now), self._listening_since)
            if entry is None or entry.state == RETIRED:
                failed.append(task.stopped(FAILED, f"{task.robot} was retired", clock))
            elif worker and silence > worker.timeout:
                cause = f"{task.robot} has been silent for {worker.timeout:g} s"
                place = self._last_place(task.robot) or entry.body[:2]
                seen = f", last seen at ({place[0]:.1f}, {place[1]:.1f})" if place else ""
                failed.append(task.stopped(FAILED, cause, clock, seen))
        return failed

    def _last_place(self, name: str) -> tuple[float, ...]:
        if not self._pilot or name not in self._pilot.protocol.names:
            return ()
        protocol = self._pilot.protocol
        index = protocol.names.index(name)
        return tuple(protocol.peers.places[index]) if protocol.peers.latest[index] else ()
