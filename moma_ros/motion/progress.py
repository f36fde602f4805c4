"""Whether a robot gets where it is sent. Time is an argument."""

import math

from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance

_NOISE_TIME = 1.0
_REROUTE = 2.0  # Metres. A way that grows by more is another way.


class ProgressChecker:
    """Measured against the goal as it is now, so that a goal that moves neither helps nor harms."""

    def __init__(self, patience: float, step: float = 0.1):
        self._patience = patience
        self._step = step
        self._mark: Pose | None = None
        self._marked_at = self._marked_way = self._remaining = 0.0
        self.is_stuck = False

    def watch(
        self, robot: Pose, goal: Pose, arrival: float, now: float, along: float | None = None
    ) -> bool:
        """True each time that the patience runs out. `along` is the length of a detour."""
        self._remaining = way = distance(robot, goal) if along is None else along
        mark = self._mark
        before = self._marked_way if along is not None or not mark else distance(mark, goal)
        # A robot that stands may switch between a long way and a short one, and gains nothing.
        has_moved = mark is not None and distance(robot, mark) >= self._step / 2
        is_rerouted = has_moved and along is not None and along > before + _REROUTE
        has_advanced = way <= arrival or (has_moved and way <= before - self._step)
        is_overdue = (
            bool(mark)
            and not (has_advanced or is_rerouted)
            and now - self._marked_at >= self._patience
        )
        # After a wait it takes a new mark too, so that the end of a detour counts as progress.
        if mark is None or has_advanced or is_rerouted or is_overdue:
            self._mark = robot
            self._marked_at = now
            self._marked_way = way
        self.is_stuck = is_overdue or (self.is_stuck and not has_advanced)
        return is_overdue

    def pause(self) -> None:
        self._mark = None
        self.is_stuck = False

    def trouble(self, hint: str) -> str:
        # To the metre, since each new wording is a new line in the log.
        way = f"{self._remaining:.0f} m" if self._remaining >= 1 else "under 1 m"
        return f"the robot gets no closer, with {way} to go; {hint}" if self.is_stuck else ""


class Parking:
    """A robot stops on the edge of its arrival circle, where noise alone would start it again."""

    def __init__(self, arrival: float):
        self._arrival = arrival
        self._inside_at = -math.inf

    def is_parked(self, way: float, now: float) -> bool:
        if way <= self._arrival:
            self._inside_at = now
        elif way > 3 * self._arrival:
            self._inside_at = -math.inf
        return now - self._inside_at < _NOISE_TIME
