"""Velocity commands."""

import math
from collections.abc import Sequence
from time import monotonic

from rclpy.node import Node

from moma_ros.motion.driver import Driver
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.planar import Velocity
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.navigator import Order
from moma_ros.motion.traffic.pilot import Pilot
from moma_ros.nodes.common import steady_timer
from moma_ros.nodes.robot import graph
from moma_ros.nodes.robot.clock import RobotClock
from moma_ros.nodes.robot.output import Outlet, Output, matched_to_base
from moma_ros.nodes.robot.types import twist_type
from moma_ros.nodes.robot.watchdog import Heartbeat
from moma_ros.nodes.robot.watchdog_client import WatchdogClient

_ZEROS = 5  # Then silence, which frees a mux for teleop.
_HEARTBEAT_PERIOD = 0.05
_WATCHDOG_PATIENCE = 0.25  # Real seconds.
_LOOK_PERIOD = 0.5
_NO_WATCHDOG = (
    "the robot is held, since its watchdog process has not started or cannot reach the base; look "
    "for its errors in the agent's output, or set watchdog: false under cmd_vel for a base that "
    "has a timeout of its own"
)


class Drive(Output):
    """It moves the robot only while the base hears it, and would hear the watchdog too."""

    def __init__(
        self,
        node: Node,
        clock: RobotClock,
        topic: str,
        output: DriveOutput,
        interlock: MotionInterlock,
        pilot: Pilot | None,
    ):
        self._node = node
        self._clock = clock
        self._output = output
        self._interlock = interlock
        self._outlet = Outlet(node, topic, output)
        self._driver = Driver(output, pilot)
        self.topic = self._outlet.topic
        self.points = (output.point,)
        self._velocity = Velocity()  # The last that was sent.
        self._zeros_owed = _ZEROS  # The agent before it may have been killed at speed.
        self._watchdog = WatchdogClient.acquire(node) if output.watchdog else None
        self._is_guarded = not output.watchdog
        self._guarded_at = monotonic()
        self._looked_at = -math.inf
        self._timer = steady_timer(node, _HEARTBEAT_PERIOD, self._watch)
        if output.rate:
            clock.every(1 / output.rate, self._repeat)

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        may_move = not ended and self._is_guarded and self._outlet.listeners()
        order = Order(places[0], self._interlock.priority) if may_move else None
        self._command(self._driver.step(fix, order, now))

    def hold(self, fix: Fix | None, now: float) -> None:
        self._command(self._driver.step(fix, None, now))

    def close(self, deadline: float) -> None:
        self._timer.cancel()
        self._send(Velocity())
        self._outlet.close(deadline)
        if self._watchdog:
            self._beat()
            self._watchdog.release()
            self._watchdog = None

    def trouble(self) -> str:
        if text := self._outlet.trouble():
            return text
        if monotonic() - self._guarded_at > 2 * graph.DISCOVERY_TIME:
            return _NO_WATCHDOG
        return self._driver.trouble(self._clock())

    def _command(self, velocity: Velocity | None) -> None:
        if velocity and any(velocity):
            self._zeros_owed = _ZEROS
            self._send(velocity)
        elif velocity and self._zeros_owed and self._outlet.listeners():
            self._zeros_owed -= 1
            self._send(velocity)
        elif velocity:
            self._velocity = velocity

    def _repeat(self) -> None:
        if any(self._velocity) and self._clock.speed:
            self._send(self._velocity)

    def _send(self, velocity: Velocity) -> None:
        self._velocity = velocity
        if any(velocity):
            self._beat()  # First, so that the base never moves without the watchdog knowing.
        message = self._outlet.kind()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z, twist.linear.y, twist.linear.z = map(float, velocity)
        if self._output.stamped:
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._outlet.send(message)

    def _watch(self) -> None:
        now = monotonic()
        if now - self._looked_at >= _LOOK_PERIOD and not any(self._velocity):
            self._looked_at = now
            self._output = matched_to_base(self._node, self.topic, self._output)
            self._outlet.carry(twist_type(self._output.stamped))
        # If /clock stops while the simulator runs on, nothing renews the last command.
        if self._clock.speed or not any(self._velocity):
            self._beat()
        if self._is_guarded or not self._outlet.listeners():
            self._guarded_at = now

    def _beat(self) -> None:
        if not self._watchdog:
            return
        # Traffic counts on the base's braking after hold_time, which a fast simulator shortens.
        patience = min(_WATCHDOG_PATIENCE, self._output.hold_time / max(1.0, self._clock.speed))
        stamp = self._node.get_clock().now().nanoseconds
        heartbeat = Heartbeat(
            self.topic, self._output.stamped, any(self._velocity), patience, stamp
        )
        is_alive = self._watchdog.beat(heartbeat)
        reached = self._watchdog.subscribers(self.topic)
        # A viewer that subscribes later must not stop a robot that is under way.
        needed = 1 if any(self._velocity) else max(1, self._outlet.listeners())
        self._is_guarded = is_alive and reached >= needed
