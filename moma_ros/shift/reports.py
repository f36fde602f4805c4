"""A worker's reports of its own tasks, until they stand in the record."""

from collections.abc import Callable

from moma_ros.record import task_changes
from moma_ros.record.participant import Participant
from moma_ros.record.proposer import Request
from moma_ros.record.record import Change, Record
from moma_ros.work.board import Board
from moma_ros.work.task import WAITING, Task

_FRESH = 1.0  # Seconds. A robot that was heard since then still has its lease on a task.


class Reports:
    """`may_start` says whether the worker still holds a task that it wants to start."""

    def __init__(self, participant: Participant, may_start: Callable[[Task], bool]):
        self._participant = participant
        self._may_start = may_start
        self.pending: dict[str, Task] = {}  # The latest of each task.
        self._request: Request | None = None
        self._reviewed_at = 0.0

    def send(self, task: Task) -> None:
        self.pending[task.name] = task

    def review(self, board: Board, now: float) -> None:
        """Forgets those that stand or were overruled, and proposes the rest."""
        self._reviewed_at = now
        pending = self.pending.items()
        self.pending = {name: task for name, task in pending if task_changes.is_news(task, board)}
        if self.pending and (self._request is None or self._request.is_over):
            self._request = self._participant.proposer.submit(self._change, now)

    def allowed(self, record: Record) -> tuple[Task, ...]:
        def is_allowed(task: Task) -> bool:
            known = record.board.find(task.name)
            return not (known and known.state == WAITING) or self._may_start(task)

        return tuple(filter(is_allowed, self.pending.values()))

    def _change(self, record: Record) -> Change:
        """With those of the others, since the record takes only a few changes a second."""
        heard = self._participant.peers.latest.values()
        recent = [each for each in heard if self._reviewed_at - each.at < _FRESH]
        others = [task for each in recent for task in each.presence.reports]
        return task_changes.update([*self.allowed(record), *others], record)
