"""Where a base would be by its commands alone, now and over the last few seconds."""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.motion.planar import Velocity
from moma_ros.motion.settings import DriveOutput

_CAPACITY = 512  # Steps. At least half are kept, which is over 12 s at 20 steps a second.


class Travel(NamedTuple):
    """Since the agent started, in a frame of its own. Only differences mean anything."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0  # Not wrapped.
    z: float = 0.0
    length: float = 0.0  # Metres along the way, climbs included.
    turning: float = 0.0  # Radians, to either side.
    asked: float = 0.0  # The length for a base that takes no time to speed up.

    @property
    def place(self) -> complex:
        return complex(self.x, self.y)


class DeadReckoning:
    """The base speeds up at `max_acceleration` and slows down at once.

    So a base that brakes sooner than it must is never taken for one that did not follow.
    """

    def __init__(self, drive: DriveOutput):
        self._drive = drive
        self._times = np.zeros(_CAPACITY)
        self._rows = np.zeros((_CAPACITY, len(Travel._fields)))
        self._count = 0
        self._velocity = np.zeros(3)
        self._now = -math.inf
        self.latest = Travel()

    def advance(self, command: Velocity, now: float) -> None:
        """`command` is what the base has had since the last call."""
        if now <= self._now:
            return
        seconds = min(now - self._now, self._drive.hold_time)
        self._now = now
        share = self._speed_up(command, seconds)
        if any(command):
            self.latest = _moved(self.latest, command, share, seconds)
        if self._count == _CAPACITY:
            self._count //= 2
            self._times[: self._count] = self._times[self._count :]
            self._rows[: self._count] = self._rows[self._count :]
        self._times[self._count] = now
        self._rows[self._count] = self.latest
        self._count += 1

    def _speed_up(self, command: Velocity, seconds: float) -> float:
        """Returns the share of the command's speed that the base has reached."""
        wanted = np.array([command.forward, command.sideways, command.climb])
        asked = math.hypot(*wanted)
        share = 0.0
        if asked:
            kept = max(0.0, float(self._velocity @ wanted) / asked)
            share = min(1.0, (kept + self._drive.max_acceleration * seconds) / asked)
        self._velocity = share * wanted
        return share

    def at(self, moment: float) -> Travel:
        if moment >= self._now:
            return self.latest
        after = int(self._times[: self._count].searchsorted(moment))
        if not after:
            return Travel(*self._rows[0].tolist())
        start, end = self._times[after - 1 : after + 1].tolist()
        first, second = self._rows[after - 1 : after + 1]
        return Travel(*(first + (second - first) * ((moment - start) / (end - start))).tolist())

    def poses_at(self, moments: Vector) -> tuple[np.ndarray, Vector]:
        """The places, as complex numbers, and the yaws."""
        times = self._times[: self._count]
        x, y, yaw = (np.interp(moments, times, axis) for axis in self._rows[: self._count, :3].T)
        return x + 1j * y, yaw


def _moved(travel: Travel, command: Velocity, share: float, seconds: float) -> Travel:
    """The base has reached `share` of the command's speed."""
    turn = command.turn * seconds
    heading = travel.yaw + turn / 2
    step = complex(command.forward, command.sideways) * share * seconds
    step *= complex(math.cos(heading), math.sin(heading))
    asked = math.hypot(command.speed, command.climb) * seconds
    return Travel(
        x=travel.x + step.real,
        y=travel.y + step.imag,
        yaw=travel.yaw + turn,
        z=travel.z + command.climb * share * seconds,
        length=travel.length + share * asked,
        turning=travel.turning + abs(turn),
        asked=travel.asked + asked,
    )
