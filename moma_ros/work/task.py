"""A task, from its posting to its end."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

WAITING, ASSIGNED, STARTED = "waiting", "assigned", "started"
DONE, FAILED, CANCELLED = "done", "failed", "cancelled"
OPEN = (WAITING, STARTED)  # On the board. That a task is ASSIGNED is the law's to say.
ENDED = (DONE, FAILED, CANCELLED)

Stop = str | tuple[float, ...]  # The name of one of the team's parameters, or an x and a y.


class Task(NamedTuple):
    """Times are seconds on the team's clock."""

    name: str
    via: tuple[Stop, ...]
    work: float = 0.0
    urgency: float = 1.0
    needs: tuple[str, ...] = ()
    posted: float = 0.0

    state: str = WAITING
    slot: int = 0  # The entry of the workers' binary variable that stands for it.
    overtaken: int = 0  # How many tasks that were posted later have started before it.
    robot: str = ""  # From its start on.
    started: float = 0.0
    ended: float = 0.0
    stops_done: int = 0
    is_at_stop: bool = False  # The work at the next stop has begun.
    why: str = ""  # It failed or was cancelled.

    @property
    def order(self) -> tuple[object, ...]:
        """What was asked for."""
        return self.via, self.work, self.urgency, self.needs

    @property
    def posting(self) -> tuple[str, float]:
        """It tells a task from an earlier one of the same name."""
        return self.name, self.posted

    @property
    def progress(self) -> tuple[bool, int, bool]:
        """It only ever rises."""
        return self.state in ENDED, self.stops_done, self.is_at_stop

    def places(self, parameters: Mapping[str, Any]) -> list[complex]:
        return [place_of(stop, parameters) for stop in self.via]

    def stopped(self, state: str, cause: str, at: float, whereabouts: str = "") -> Task:
        """It has failed or is cancelled. If it was begun, the reason says where its load is."""
        load = self._load(f"{self.robot}{whereabouts}") if self.state == STARTED else ""
        why = "; ".join(filter(None, [cause, load]))
        return self._replace(state=state, ended=at, why=why)

    def _load(self, robot: str) -> str:
        stop = stop_name(self.via[self.stops_done])
        if self.is_at_stop:
            return f"the work at {stop} was begun, so its load is there or on {robot}"
        return f"its load is on {robot}, and has not reached {stop}"


def place_names(parameters: Mapping[str, Any]) -> list[str]:
    """The parameters that are an x and a y."""
    return [name for name, value in parameters.items() if np.shape(value) == (2,)]


def place_of(stop: Stop, parameters: Mapping[str, Any]) -> complex:
    return complex(*(parameters[stop] if isinstance(stop, str) else stop))


def stop_name(stop: Stop) -> str:
    return stop if isinstance(stop, str) else f"({stop[0]:g}, {stop[1]:g})"
