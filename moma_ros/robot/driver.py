"""From a goal to velocities: straight at it, or as the robot's pilot says if there is traffic."""

import math

from moma_ros.robot.fix import USUAL_TIMEOUT, Fix
from moma_ros.robot.planar import Velocity, distance, head_for
from moma_ros.robot.progress import Parking, Progress
from moma_ros.scenario.robot.outputs import DriveOutput
from moma_ros.traffic.body import stopping_time
from moma_ros.traffic.navigator import Order
from moma_ros.traffic.pilot import Pilot, Sighting

_PATIENCE = 5.0
_BLIND_TRAVEL = 0.6  # Metres and radians together, on one pose. AMCL speaks at 0.25 or 0.2.


class Driver:
    def __init__(self, output: DriveOutput, pilot: Pilot | None):
        self._output, self._pilot, self._parking = output, pilot, Parking(output.arrival)
        half_turn = 0 if output.holonomic else math.pi / output.max_turn_rate
        self._watches = [Progress(_PATIENCE + half_turn, min(0.05, output.max_speed))]
        if pilot:  # A robot that is jostled gains a little all the time, and loses it again.
            self._watches.append(
                Progress(4 * _PATIENCE + half_turn, min(1.0, output.max_speed * _PATIENCE))
            )
        self._velocity, self._stepped_at = Velocity(), 0.0
        self._fixed_at, self._metres, self._radians = -math.inf, 0.0, 0.0  # Since that fix.
        self._is_blind = self.has_arrived = False

    def step(self, fix: Fix | None, order: Order | None, now: float) -> Velocity | None:
        """With no order or no fix the robot is held. None if no command is due yet."""
        if self._pilot and not self._pilot.is_due(now):
            return None
        if fix and self._has_outrun(fix, now):
            fix = None
        self._stepped_at, self._velocity, self.has_arrived = now, Velocity(), False
        if self._pilot:
            self._pilot.step(fix and Sighting(fix.pose, self._error(fix)), order, now)
            self._velocity, self.has_arrived = self._pilot.velocity, self._pilot.has_arrived
        elif fix and order:
            self.has_arrived = self._parking.is_parked(distance(fix.pose, order.goal), now)
            if not self.has_arrived:
                self._velocity = head_for(fix.pose, order.goal, self._output)
        for watch in self._watches:
            if fix and order and not self.has_arrived:
                watch.watch(fix.pose, order.goal, self._output.arrival, now)
            else:
                watch.pause()
        return self._velocity

    def trouble(self, now: float) -> str:
        if self._is_blind:
            return "the robot was driven, and its pose did not follow; move it by hand to go on"
        cure = "look for an obstacle, a stop button, or a mux that prefers another input"
        if self._pilot:
            if hindrance := self._pilot.trouble(now):
                return hindrance
            cure = self._pilot.obstruction or cure
        return max(watch.trouble(cure) for watch in self._watches)

    def _has_outrun(self, fix: Fix, now: float) -> bool:
        """A pose with no timeout stands while the robot does, but not while it is driven."""
        if fix.heard_at != self._fixed_at:
            self._fixed_at, self._metres, self._radians = fix.heard_at, 0.0, 0.0
        velocity, seconds = self._velocity, now - max(self._stepped_at, fix.heard_at)
        self._metres += math.hypot(velocity.speed, velocity.climb) * seconds
        self._radians += abs(velocity.turn) * seconds
        is_old = fix.lag > 0 and now - fix.heard_at > USUAL_TIMEOUT
        self._is_blind = is_old and self._metres + self._radians > _BLIND_TRAVEL
        return self._is_blind

    def _error(self, fix: Fix) -> float:
        """What the age of the fix adds to the doubt about where the robot would stop."""
        speed = self._pilot.velocity.speed if self._pilot else 0.0
        swing = min(self._radians, 2) * speed * stopping_time(self._output, speed / 2)
        return (fix.lag or self._metres) + swing
