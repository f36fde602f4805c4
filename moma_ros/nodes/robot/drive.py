"""Velocity commands straight at a point. They avoid no obstacles."""

import math
from collections.abc import Sequence

from rclpy.node import Node

from moma_ros.nodes.robot.locator import USUAL_TIMEOUT, Fix
from moma_ros.nodes.robot.output import Outlet, Output
from moma_ros.robot.planar import Velocity, distance, slide, steer
from moma_ros.robot.progress import Parking, Progress
from moma_ros.scenario.robot.frames import Pose
from moma_ros.scenario.robot.outputs import DriveOutput

_ZEROS = 5  # Then silence, which frees a mux for teleop.
_PATIENCE = 5.0
_BLIND_TRAVEL = 0.6  # Metres and radians together, on one pose. AMCL speaks at 0.25 or 0.2.


class Drive(Output):
    def __init__(self, node: Node, topic: str, output: DriveOutput):
        self._node, self._output = node, output
        self._outlet, self.points = Outlet(node, topic, output), (output.point,)
        self.topic, self._parking = self._outlet.topic, Parking(output.arrival)
        half_turn = 0 if output.holonomic else math.pi / output.max_turn_rate
        self._progress = Progress(_PATIENCE + half_turn, min(0.05, output.max_speed))
        self._zeros_owed = _ZEROS  # The agent before it may have been killed at speed.
        self._velocity, self._sent_at = Velocity(), 0.0
        self._fixed_at, self._travel, self._is_blind = -math.inf, 0.0, False

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        output, (goal,) = self._output, places
        if ended or not fix or self._parking.is_parked(distance(fix.pose, goal), now):
            return self.hold(fix, now)
        if self._has_outrun(fix, now):
            return self._halt()
        self._progress.watch(fix.pose, goal, output.arrival, now)
        self._zeros_owed, self._sent_at = _ZEROS, now
        if output.holonomic:
            return self._send(slide(fix.pose, goal, output.max_speed, output.arrival))
        return self._send(
            steer(fix.pose, goal, output.max_speed, output.max_turn_rate, output.arrival)
        )

    def hold(self, fix: Fix | None, now: float) -> None:
        self._progress.pause()
        self._halt()

    def close(self, deadline: float) -> None:
        self._send(Velocity())
        self._outlet.close(deadline)

    def trouble(self) -> str:
        if self._is_blind:
            return "the robot was driven, and its pose did not follow; move it by hand to go on"
        cure = "look for an obstacle, a stop button, or a mux that prefers another input"
        return self._outlet.trouble() or self._progress.trouble(cure)

    def _has_outrun(self, fix: Fix, now: float) -> bool:
        """A pose with no timeout stands while the robot does, but not while it is driven."""
        if fix.heard_at != self._fixed_at:
            self._fixed_at, self._travel = fix.heard_at, 0.0
        forward, turn, sideways, climb = self._velocity
        self._travel += (math.hypot(forward, sideways, climb) + abs(turn)) * (now - self._sent_at)
        is_old = fix.lag > 0 and now - fix.heard_at > USUAL_TIMEOUT
        self._is_blind = is_old and self._travel > _BLIND_TRAVEL
        return self._is_blind

    def _halt(self) -> None:
        self._velocity = Velocity()
        if self._zeros_owed and self._outlet.listeners():
            self._zeros_owed -= 1
            self._send(self._velocity)

    def _send(self, velocity: Velocity) -> None:
        self._velocity, message = velocity, self._outlet.kind()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z, twist.linear.y, twist.linear.z = velocity
        if self._output.stamped:
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._outlet.send(message)
