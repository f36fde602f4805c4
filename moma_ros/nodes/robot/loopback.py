"""A simulated robot: it takes what the agent sends, and sends what the agent needs."""

import math
import random
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from moma_ros.errors import InputError
from moma_ros.motion.frames import Frame, Pose, known_frame
from moma_ros.motion.planar import Velocity, compose, distance, slide, steer
from moma_ros.motion.traffic.shapes import SIDES
from moma_ros.motion.traffic.wayfinder import Blocks, Wayfinder
from moma_ros.nodes.parameters import number_descriptor
from moma_ros.nodes.robot.clock import RobotClock
from moma_ros.nodes.robot.loopback_sensors import Sensors
from moma_ros.nodes.robot.planar import read_pose
from moma_ros.nodes.robot.types import twist_type
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.simulation.base import Base

_PERIOD = 0.05
_SPEED = 0.5
_TURN_RATE = 1.5
_ARRIVAL = 0.02
_NO_BLOCKS = Blocks(np.zeros((0, SIDES)), np.zeros((0, SIDES)))


class LoopbackRobot:
    """It obeys cmd_vel, or else flies to setpoints, or else drives to goals as Nav2 would."""

    def __init__(self, node: Node, team: str, scenario: Scenario, name: str):
        self._node = node
        self._robot = robot = scenario.robots[name]
        self._team_frame = Frame(scenario.frame)
        resolve = partial(robot.resolve, team)
        self.sensors = Sensors(node, team, scenario, name)
        self._clock = RobotClock(node)
        self._base = Base(scenario, name, random.Random())
        self._moved_at = self._clock()
        self._goal: Pose | None = None
        self._server = None
        self._wayfinder = None
        traffic = scenario.traffic
        if traffic and traffic.building and name in traffic.names and not robot.is_steered:
            self._wayfinder = Wayfinder(traffic, traffic.names.index(name), 0.0)

        if robot.cmd_vel:
            kind = twist_type(robot.cmd_vel.stamped)
            node.create_subscription(kind, resolve(robot.cmd_vel.topic), self._on_command, 1)
        if robot.goal and robot.goal.is_action:
            from moma_ros.nodes.robot.loopback_server import GoalServer

            self._server = GoalServer(node, resolve(robot.goal.topic), self._on_goal)
        if output := robot.setpoint or (None if self._server or robot.cmd_vel else robot.goal):
            node.create_subscription(PoseStamped, resolve(output.topic), self._on_goal, 1)
        descriptor = number_descriptor("Set this to drain or charge the battery at once", 0.0, 1.0)
        node.declare_parameter("battery", self._base.charge, descriptor)
        node.add_on_set_parameters_callback(self._on_set)
        self._clock.every(_PERIOD, self._tick)

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.angular.z, twist.linear.y, twist.linear.z)
        if math.isfinite(sum(velocity)):
            self._move(now := self._clock())
            self._base.command(velocity, now)

    def _on_goal(self, message: PoseStamped | None) -> None:
        """Like Nav2, it goes nowhere for a frame that it does not know."""
        self._goal = None
        if message and (
            frame := known_frame(message.header.frame_id, self._team_frame, self._robot.origin)
        ):
            self._goal = compose(frame.origin, read_pose(message.pose))
            if not self._robot.uses_height:
                self._goal = self._goal._replace(z=self._base.pose.z)

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == "battery":
                    self._base.charge = Field(change.value, "battery").number(least=0, most=1)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _tick(self) -> None:
        self._move(self._clock())
        if self._server:
            self._server.update(not self._goal or distance(self._base.pose, self._goal) <= _ARRIVAL)
        stamp = self._node.get_clock().now().to_msg()
        self.sensors.publish(self._base.sensed(), self._base.charge, stamp)
        self.sensors.publish_scan(self._base.pose, stamp)

    def _move(self, now: float) -> None:
        seconds = min(now - self._moved_at, 4 * _PERIOD)
        self._moved_at = now
        self._base.move(self._base.commanded(now) or self._choose_velocity(), seconds)

    def _choose_velocity(self) -> Velocity:
        if not self._goal:
            return Velocity()
        if self._robot.setpoint:
            return slide(self._base.pose, self._goal, _SPEED, _ARRIVAL)
        return steer(self._base.pose, self._next_corner(self._goal), _SPEED, _TURN_RATE, _ARRIVAL)

    def _next_corner(self, goal: Pose) -> Pose:
        """It goes round a map's walls, and stands if there is no way. It sees no other robot."""
        if not self._wayfinder:
            return goal
        pose = self._base.pose
        way = self._wayfinder.way(
            complex(*pose[:2]), complex(*goal[:2]), _NO_BLOCKS, self._moved_at
        )
        if not way:
            return pose
        corner = way.points[self._wayfinder.corner(way, _NO_BLOCKS)]
        return goal._replace(x=corner.real, y=corner.imag)
