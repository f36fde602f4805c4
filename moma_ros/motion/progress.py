"""Whether a robot gets where it is sent. Time is an argument."""

import math

from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance

_NOISE_TIME = 1.0


class ProgressChecker:
    """Measured against the goal as it is now, so that a goal that moves neither helps nor harms."""

    def __init__(self, patience: float, step: float = 0.1):
        self._patience = patience
        self._step = step
        self._mark: Pose | None = None
        self._marked_at = self._remaining = 0.0
        self.is_stuck = False

    def watch(self, robot: Pose, goal: Pose, arrival: float, now: float) -> bool:
        """True each time that the patience runs out."""
        self._remaining = way = distance(robot, goal)
        if way <= arrival or (self._mark and way <= distance(self._mark, goal) - self._step):
            self._mark = robot
            self._marked_at = now
            self.is_stuck = False
        elif self._mark is None:
            self._mark = robot
            self._marked_at = now
        elif now - self._marked_at >= self._patience:
            # A new mark, so that the end of a detour counts as progress.
            self._mark = robot
            self._marked_at = now
            self.is_stuck = True
            return True
        return False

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
