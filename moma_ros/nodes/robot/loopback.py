"""A simulated robot: it takes what the agent sends, and sends what the agent needs."""

import math
from functools import partial
from time import monotonic
from typing import Any

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from moma_ros.errors import InputError
from moma_ros.nodes.common import steady_timer
from moma_ros.nodes.parameters import number_descriptor
from moma_ros.nodes.robot.loopback_sensors import Sensors
from moma_ros.nodes.robot.planar import read_pose
from moma_ros.nodes.robot.types import twist_type
from moma_ros.robot.planar import Velocity, advance, compose, distance, slide, steer
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.scenario.robot.frames import Frame, Pose, known_frame

_PERIOD = 0.05
_COMMAND_TIMEOUT = 0.5  # As a real base has, for when its commander is killed.
_SPEED, _TURN_RATE, _ARRIVAL = 0.5, 1.5, 0.02


class LoopbackRobot:
    """It obeys cmd_vel, or else flies to setpoints, or else drives to goals as Nav2 would.

    It starts at its `origin`, or else where the parameters that its pose feeds put it.
    """

    def __init__(self, node: Node, team: str, scenario: Scenario, name: str):
        self._robot = robot = scenario.robots[name]
        self._team_frame, resolve = Frame(scenario.frame), partial(robot.resolve, team)
        self.sensors, self._pose = Sensors(node, team, scenario, name), Pose()
        if robot.origin:
            self._pose = robot.origin.as_frame().origin
        elif robot.pose:
            values = scenario.agents[scenario.index(name)].parameters
            fed = zip(robot.pose.axes, robot.pose.into, strict=True)
            self._pose = Pose(**{axis: values[parameter] for axis, parameter in fed})
        self._velocity, self._commanded_at, self._moved_at = Velocity(), -math.inf, monotonic()
        self._goal: Pose | None = None
        self._charge, self._server = robot.loopback.battery, None

        if robot.cmd_vel:
            kind = twist_type(robot.cmd_vel)
            node.create_subscription(kind, resolve(robot.cmd_vel.topic), self._on_command, 1)
        if robot.goal and robot.goal.is_action:
            from moma_ros.nodes.robot.loopback_server import GoalServer

            self._server = GoalServer(node, resolve(robot.goal.topic), self._on_goal)
        if output := robot.setpoint or (None if self._server or robot.cmd_vel else robot.goal):
            node.create_subscription(PoseStamped, resolve(output.topic), self._on_goal, 1)
        descriptor = number_descriptor("Set this to drain or charge the battery at once", 0.0, 1.0)
        node.declare_parameter("battery", self._charge, descriptor)
        node.add_on_set_parameters_callback(self._on_set)
        steady_timer(node, _PERIOD, self._tick)

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = Velocity(twist.linear.x, twist.angular.z, twist.linear.y, twist.linear.z)
        if math.isfinite(sum(velocity)):
            self._velocity, self._commanded_at = velocity, monotonic()

    def _on_goal(self, message: PoseStamped | None) -> None:
        """Like Nav2, it goes nowhere for a frame that it does not know."""
        self._goal = None
        if message and (
            frame := known_frame(message.header.frame_id, self._team_frame, self._robot.origin)
        ):
            self._goal = compose(frame.origin, read_pose(message.pose))
            if not self._robot.uses_height:
                self._goal = self._goal._replace(z=self._pose.z)

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == "battery":
                    self._charge = Field(change.value, "battery").number(least=0, most=1)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _tick(self) -> None:
        now, before = monotonic(), self._pose
        seconds, self._moved_at = min(now - self._moved_at, 4 * _PERIOD), now
        self._pose = advance(before, self._choose_velocity(now), seconds)
        used = distance(before, self._pose) * self._robot.loopback.drain
        self._charge = max(0.0, self._charge - used)
        if self._server:
            self._server.update(not self._goal or distance(self._pose, self._goal) <= _ARRIVAL)
        self.sensors.publish(self._pose, self._charge)

    def _choose_velocity(self, now: float) -> Velocity:
        if now - self._commanded_at <= _COMMAND_TIMEOUT:
            return self._velocity
        if not self._goal:
            return Velocity()
        if self._robot.setpoint:
            return slide(self._pose, self._goal, _SPEED, _ARRIVAL)
        return steer(self._pose, self._goal, _SPEED, _TURN_RATE, _ARRIVAL)
