"""A worker's reports of its own tasks, until they stand in the record."""

from collections.abc import Callable

from moma_ros.record import task_changes
from moma_ros.record.participant import Participant
from moma_ros.record.proposer import Request
from moma_ros.record.record import Change, Record
from moma_ros.work.board import Board
from moma_ros.work.task import WAITING, Task


class Reports:
    """`may_start` says whether the worker still holds a task that it wants to start."""

    def __init__(self, participant: Participant, may_start: Callable[[Task], bool]):
        self._participant = participant
        self._may_start = may_start
        self.pending: dict[str, Task] = {}  # The latest of each task.
        self._request: Request | None = None

    def send(self, task: Task) -> None:
        self.pending[task.name] = task

    def review(self, board: Board, now: float) -> None:
        """Forgets those that stand or were overruled, and proposes the rest."""
        pending = self.pending.items()
        self.pending = {name: task for name, task in pending if task_changes.is_news(task, board)}
        if self.pending and (self._request is None or self._request.is_over):
            self._request = self._participant.proposer.submit(self._change, now)

    def shared(self, board: Board) -> tuple[Task, ...]:
        """Those that any robot may propose. Only the holder of a lease may propose a start."""
        return tuple(task for task in self.pending.values() if not _is_start(task, board))

    def _change(self, record: Record) -> Change:
        """With those of the others, since the record takes only a few changes a second."""
        pending = self.pending.values()
        own = [
            task for task in pending if not _is_start(task, record.board) or self._may_start(task)
        ]
        heard = self._participant.peers.latest.values()
        others = [task for each in heard for task in each.presence.reports]
        return task_changes.update([*own, *others], record)


def _is_start(report: Task, board: Board) -> bool:
    known = board.find(report.name)
    return bool(known and known.state == WAITING)
