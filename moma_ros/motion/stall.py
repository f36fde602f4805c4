"""How far a robot has been told to drive, or to turn, since its pose last showed that it did."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from moma_ros.motion.dead_reckoning import DeadReckoning, Travel
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance
from moma_ros.motion.response import CommandResponse

_SIGMAS = 7.0  # Two poses of a robot that stands differ by less, nearly always.
_NOISE_MARGIN = 3.0  # Noise, slip and a small relocalisation can hide this many times the noise.
_SLIP_MARGIN = 1.5
_LEAST_CHANGE = 0.001  # Metres or radians.


class Motion(NamedTuple):
    """Driving or turning: how much of it the poses show, and how much was commanded."""

    between: Callable[[Pose, Pose], float]
    commanded: Callable[[Travel, Travel], float]
    noise: Callable[[CommandResponse], float]
    nudge: float  # A move by hand that counts.


def _angle_between(one: Pose, other: Pose) -> float:
    return abs(math.remainder(one.yaw - other.yaw, math.tau))


def _driven(start: Travel, end: Travel) -> float:
    """In a straight line, since a robot that shuffles to and fro shows nothing either."""
    return math.hypot(end.x - start.x, end.y - start.y, end.z - start.z)


def _turned(start: Travel, end: Travel) -> float:
    return abs(end.yaw - start.yaw)


DRIVING = Motion(distance, _driven, attrgetter("place_noise"), nudge=0.1)
TURNING = Motion(_angle_between, _turned, attrgetter("yaw_noise"), nudge=0.2)


class Stall:
    """Any change of the pose beyond its noise confirms the commands, since wheels may slip."""

    def __init__(self, motion: Motion, reckoning: DeadReckoning, response: CommandResponse):
        self._motion = motion
        self._reckoning = reckoning
        self._response = response
        self._confirmed: Pose | None = None
        self.confirmed_at = 0.0
        self.span = Travel(), Travel()  # When that pose was taken, and when the latest was.
        self._offset = 0.0  # Kept until the next one, since a stall can pass for a longer delay.
        self._last = Pose()
        self._step = 0.0  # From the pose before it.
        self.noise = 0.0  # By which two poses may differ; none if the sensor repeats itself.
        self.unconfirmed = 0.0
        self.missing = 0.0  # The part of that which neither noise nor a small move explains.
        self.hidden = 0.0  # The most that a healthy robot with such noise may have unconfirmed.

    def measure(self, fix: Fix) -> None:
        motion = self._motion
        self._step = motion.between(fix.pose, self._last)
        is_repeated = not self._step
        self._last = fix.pose
        self.noise = 0.0 if is_repeated else _SIGMAS * motion.noise(self._response)
        if self._confirmed is None:
            self.confirm(fix)
            return
        self.span = self.span[0], self._travel_until(fix)
        self.unconfirmed = motion.commanded(*self.span)
        moved = 0.0 if is_repeated else motion.between(fix.pose, self._confirmed)
        self.hidden = _NOISE_MARGIN * self.noise + _SLIP_MARGIN * min(moved, self.noise)
        self.missing = max(0.0, self.unconfirmed - min(moved, self.noise) - self.noise)

    def confirm(self, fix: Fix) -> None:
        self._confirmed = fix.pose
        self.confirmed_at = fix.heard_at
        self._offset = self._response.offset.likely
        travel = self._travel_until(fix)
        self.span = travel, travel
        self.unconfirmed = self.missing = self._step = 0.0

    def has_moved(self, by: float = _LEAST_CHANGE) -> bool:
        """Since the last confirmation, or at once, as in a relocalisation that undoes a move."""
        if self._confirmed is None:
            return False
        by += min(self.missing, self.noise / 2)  # In a long stall, noise gets many tries.
        return self.differ(self._last, self._confirmed, by) or self._step > self.noise + by

    def differ(self, one: Pose, other: Pose, by: float) -> bool:
        return self._motion.between(one, other) > self.noise + by

    @property
    def nudge(self) -> float:
        return self._motion.nudge

    def _travel_until(self, fix: Fix) -> Travel:
        return self._reckoning.at(self._response.taken_at(fix, self._offset))
