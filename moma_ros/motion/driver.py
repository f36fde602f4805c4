"""From a goal to velocities: straight at it, or as the robot's pilot says if there is traffic."""

import math

from moma_ros.motion.fix import Fix
from moma_ros.motion.motion_check import MotionCheck
from moma_ros.motion.planar import Velocity, above_dead_band, distance, head_for, slowed
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.progress import Parking, ProgressChecker
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.navigator import Order
from moma_ros.motion.traffic.pilot import Pilot

_PATIENCE = 5.0
_USUAL_HINT = "look for an obstacle, a stop button, or a mux that prefers another input"


class Driver:
    def __init__(self, output: DriveOutput, pilot: Pilot | None):
        self._output = output
        self._pilot = pilot
        self._parking = Parking(output.arrival)
        self._check = MotionCheck(output)
        half_turn = 0 if output.holonomic else math.pi / output.max_turn_rate
        self._watches = [ProgressChecker(_PATIENCE + half_turn, min(0.05, output.max_speed))]
        if pilot:  # A robot that is jostled gains a little all the time, and loses it again.
            self._watches.append(
                ProgressChecker(4 * _PATIENCE + half_turn, min(1.0, output.max_speed * _PATIENCE))
            )
        self.has_arrived = False

    def step(self, fix: Fix | None, order: Order | None, now: float) -> Velocity | None:
        """With no order or no fix the robot is held. None if no command is due yet."""
        if self._pilot and not self._pilot.is_due(now):
            return None
        estimate = self._check.observe(fix, now)
        if self._check.has_stopped:
            order = None
        velocity = self._steer(estimate, order, now)
        pilot = self._pilot
        for watch in self._watches:
            if fix and order and not (self.has_arrived or (pilot and pilot.wait)):
                along = pilot.remaining if pilot else None
                watch.watch(fix.pose, order.goal, self._output.arrival, now, along)
            else:
                watch.pause()
        return self._check.commanded(velocity)

    def trouble(self, now: float) -> str:
        """What keeps the robot from its goal, and then what is wrong with its base or its pose."""
        fault = self._check.fault()
        if self._check.has_stopped:
            return fault
        warning = fault or self._check.suspicion()
        if hindrance := self._pilot and self._pilot.trouble(now):
            return f"{hindrance}; {warning}" if warning else hindrance
        hint = warning or (self._pilot and self._pilot.obstruction) or _USUAL_HINT
        return max(watch.trouble(hint) for watch in self._watches) or fault

    def _steer(self, estimate: PoseEstimate | None, order: Order | None, now: float) -> Velocity:
        self.has_arrived = False
        if self._pilot:
            self._pilot.step(estimate, order, now)
            self.has_arrived = self._pilot.has_arrived
            return self._pilot.velocity
        if not (estimate and order):
            return Velocity()
        self.has_arrived = self._parking.is_parked(distance(estimate.pose, order.goal), now)
        if self.has_arrived:
            return Velocity()
        velocity = slowed(head_for(estimate.pose, order.goal, self._output), estimate.max_speed)
        return above_dead_band(velocity, self._output)
