"""How a shift has gone: every task that has been seen, and the workers' batteries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from moma_ros.errors import counted, quote
from moma_ros.record.task_status import task_json, with_holders, with_reason
from moma_ros.work.board import Board
from moma_ros.work.task import CANCELLED, DONE, ENDED, FAILED, Task

_MOST_WARNINGS = 8


class Shift(NamedTuple):
    ended: Sequence[Task]  # In the order in which they did. A name may come more than once.
    open: Sequence[Task]
    batteries: Mapping[str, float]  # Of those that are known.
    clock: float
    to_come: int = 0  # Of the file's tasks.
    missed: int = 0  # They ended while nobody looked, and the board has forgotten them.
    flat: Mapping[str, float] = {}  # When a battery ran flat.

    @property
    def counts(self) -> Counter[str]:
        return Counter(task.state for task in (*self.ended, *self.open))

    @property
    def warnings(self) -> Iterator[str]:
        """A failure is forgiven once its task has been posted again."""
        latest = {task.name: task for task in (*self.ended, *self.open)}
        bad = [task for task in latest.values() if task.why and task.state != CANCELLED]
        for task in bad[:_MOST_WARNINGS]:
            verb = "has failed" if task.state == FAILED else "waits"
            yield f"task {quote(task.name)} {verb}: {task.why}"
        if len(bad) > _MOST_WARNINGS:
            yield f"{counted(len(bad) - _MOST_WARNINGS, 'more task')} failed, or cannot be done"
        for name, when in self.flat.items():
            yield f"flat: the battery of {name} ran out at {when:.0f} s"
        if self.missed:
            missed = counted(self.missed, "task")
            yield f"the monitor did not hear the end of {missed}, so its list is incomplete"

    @property
    def mean_time(self) -> float | None:
        """From posting to done."""
        times = [task.ended - task.posted for task in self.ended if task.state == DONE]
        return sum(times) / len(times) if times else None

    def to_json(self) -> dict[str, Any]:
        return {task.name: task_json(task) for task in (*self.ended, *self.open)}


class TaskLog:
    """The board forgets tasks that have ended, and this does not."""

    def __init__(self) -> None:
        self._board = Board()
        self._ended: list[Task] = []
        self._known: set[tuple[str, float]] = set()

    def follow(self, board: Board) -> None:
        if board is not self._board:
            self._board = board
            new = [task for task in board.ended if task.posting not in self._known]
            self._ended += new
            self._known.update(task.posting for task in new)

    def shift(
        self,
        holders: Mapping[str, str],
        refusals: Mapping[str, Mapping[str, str]],
        batteries: Mapping[str, float],
        clock: float,
    ) -> Shift:
        """The first two are as for `with_holders` and `with_reason`."""
        board = self._board
        tasks = [task for task in with_holders(board, holders) if task.state not in ENDED]
        missed = max(0, sum(board.counts.values()) - len(self._ended))
        explained = [with_reason(task, refusals) for task in tasks]
        return Shift(tuple(self._ended), explained, batteries, clock, missed=missed)
