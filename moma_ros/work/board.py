"""The tasks in the team's record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from moma_ros.work.task import DONE, ENDED, OPEN, WAITING, Task

# It remembers so many tasks that are done, and as many that failed or were cancelled.
REMEMBERED = 50
# A task's urgency counts twice as much each time that so many later tasks have gone before it.
_OVERTAKINGS = 20
_MOST_DOUBLINGS = 100


class Board(NamedTuple):
    open: tuple[Task, ...] = ()  # In the order of their posting.
    ended: tuple[Task, ...] = ()
    counts: Mapping[str, int] = {}  # Of all that have ever ended, by state.
    listed: Mapping[str, int] = {}  # By the digest of a file's tasks: how many have been posted.
    clock: float = 0.0  # The team's, at the last change.

    def find(self, name: str) -> Task | None:
        return next((task for task in (*self.open, *self.ended) if task.name == name), None)

    def started_by(self, robot: str) -> list[Task]:
        return [task for task in self.open if task.robot == robot]

    @property
    def waiting(self) -> list[Task]:
        return [task for task in self.open if task.state == WAITING]

    def after(self, tasks: Sequence[Task], listed: Mapping[str, int]) -> Board:
        """Each task is added, or replaces the one of its name."""
        board = {task.name: task for task in (*self.ended, *self.open)}
        counts = dict(self.counts)
        for task in tasks:
            before = board.get(task.name)
            if before and before.state == WAITING and task.robot:
                board = {name: _overtaken(each, task) for name, each in board.items()}
            if not (before and before.state in OPEN and task.state in OPEN):
                board.pop(task.name, None)  # So that it goes to the end of its list.
            board[task.name] = task
            if task.state in ENDED:
                counts[task.state] = counts.get(task.state, 0) + 1
        times = [max(task.posted, task.started, task.ended) for task in tasks]
        return Board(
            tuple(task for task in board.values() if task.state in OPEN),
            _latest([task for task in board.values() if task.state in ENDED]),
            counts,
            {**self.listed, **listed},
            max([self.clock, *times]),
        )


def precedence(task: Task) -> float:
    """Of two waiting tasks, the one with the higher is served first."""
    return float((1 + task.urgency) * 2 ** min(_MOST_DOUBLINGS, task.overtaken // _OVERTAKINGS))


def _overtaken(task: Task, by: Task) -> Task:
    is_overtaken = task.state == WAITING and task.posted < by.posted
    return task._replace(overtaken=task.overtaken + 1) if is_overtaken else task


def _latest(ended: Sequence[Task]) -> tuple[Task, ...]:
    """Those that are done must not push out those that need the operator."""
    done = [task.name for task in ended if task.state == DONE]
    others = [task.name for task in ended if task.state != DONE]
    kept = {*done[-REMEMBERED:], *others[-REMEMBERED:]}
    return tuple(task for task in ended if task.name in kept)
