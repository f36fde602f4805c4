"""Velocity commands."""

from collections.abc import Sequence
from time import monotonic

from rclpy.node import Node

from moma_ros.nodes.robot.output import Outlet, Output
from moma_ros.robot.driver import Driver
from moma_ros.robot.fix import Fix
from moma_ros.robot.planar import Velocity
from moma_ros.robot.trust import Trust
from moma_ros.scenario.robot.frames import Pose
from moma_ros.scenario.robot.outputs import DriveOutput
from moma_ros.traffic.navigator import Order
from moma_ros.traffic.pilot import Pilot

_ZEROS = 5  # Then silence, which frees a mux for teleop.


class Drive(Output):
    def __init__(
        self, node: Node, topic: str, output: DriveOutput, trust: Trust, pilot: Pilot | None
    ):
        self._node, self._output, self._trust = node, output, trust
        self._outlet, self.points = Outlet(node, topic, output), (output.point,)
        self.topic, self._driver = self._outlet.topic, Driver(output, pilot)
        self._zeros_owed = _ZEROS  # The agent before it may have been killed at speed.

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        order = None if ended else Order(places[0], self._trust.priority)
        self._command(self._driver.step(fix, order, now))

    def hold(self, fix: Fix | None, now: float) -> None:
        self._command(self._driver.step(fix, None, now))

    def close(self, deadline: float) -> None:
        self._send(Velocity())
        self._outlet.close(deadline)

    def trouble(self) -> str:
        return self._outlet.trouble() or self._driver.trouble(monotonic())

    def _command(self, velocity: Velocity | None) -> None:
        if velocity and any(velocity):
            self._zeros_owed = _ZEROS
            self._send(velocity)
        elif velocity and self._zeros_owed and self._outlet.listeners():
            self._zeros_owed -= 1
            self._send(velocity)

    def _send(self, velocity: Velocity) -> None:
        message = self._outlet.kind()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z, twist.linear.y, twist.linear.z = map(float, velocity)
        if self._output.stamped:
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._outlet.send(message)
