"""One task that a worker has begun, from stop to stop."""

from __future__ import annotations

from typing import Protocol

from moma_ros.work.task import DONE, FAILED, STARTED, Task, stop_name


class Tool(Protocol):
    """A user's service, which does the work at a stop."""

    def lack(self) -> str:
        """Why it cannot be asked now; empty if it can."""

    def begin(self, task: Task) -> None: ...

    def answer(self) -> tuple[bool, str] | None:
        """Whether the work was done, and a message. None while it goes on."""


class Job:
    """`task` is as the worker knows it, which may be ahead of the board.

    `now` is the robot's time, and `clock` the team's.
    """

    def __init__(self, task: Task, tool: Tool | None, patience: float):
        self.task = task
        self._tool = tool
        self._patience = patience
        self.arrived_at: float | None = None
        self._is_asked = False

    @classmethod
    def resumed(cls, task: Task, tool: Tool | None, patience: float, clock: float) -> Job:
        """After a restart. A wait can be repeated, but not what a service may have done."""
        if tool and task.is_at_stop:
            task = task.stopped(FAILED, f"{task.robot} was restarted during the work", clock)
        return cls(task, tool, patience)

    @property
    def stop(self) -> str:
        return stop_name(self.task.via[self.task.stops_done])

    def arrive(self, now: float) -> None:
        self.arrived_at = now
        self._is_asked = False
        self.task = self.task._replace(is_at_stop=True)

    def work(self, is_on_board: bool, may_begin: bool, now: float, clock: float) -> None:
        """Nothing is done, and the robot does not leave, before the board knows that it is here."""
        assert self.arrived_at is not None
        tool = self._tool
        waited = now - self.arrived_at
        if not is_on_board:
            return
        if not tool:
            if waited >= self.task.work:
                self._leave(clock)
            return
        if not self._is_asked and not may_begin:
            self.arrived_at = now
        elif not self._is_asked and not tool.lack():
            self._is_asked = True
            tool.begin(self.task)
        answer = tool.answer() if self._is_asked else None
        if answer and answer[0]:
            self._leave(clock)
        elif answer:
            self.fail(f"its service failed: {answer[1] or 'it gave no reason'}", clock)
        elif waited > self.task.work + self._patience:
            self.fail(tool.lack() or f"its service has not answered in {waited:.0f} s", clock)

    def fail(self, cause: str, clock: float, whereabouts: str = "") -> None:
        self.task = self.task.stopped(FAILED, cause, clock, whereabouts)

    def _leave(self, clock: float) -> None:
        self.arrived_at = None
        task = self.task._replace(stops_done=self.task.stops_done + 1, is_at_stop=False)
        is_last = task.stops_done == len(task.via)
        self.task = task._replace(state=DONE, ended=clock) if is_last else task

    @property
    def is_over(self) -> bool:
        return self.task.state != STARTED
