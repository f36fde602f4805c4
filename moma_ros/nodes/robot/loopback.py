"""A unicycle that stands in for a robot: it takes what the agent sends, and sends what it needs."""

import math
from functools import partial
from time import monotonic
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from moma_ros.errors import InputError
from moma_ros.nodes.common import steady_timer, topic_of
from moma_ros.nodes.parameters import number_descriptor
from moma_ros.nodes.robot.planar import compose, read_pose, steer, write_pose
from moma_ros.nodes.robot.types import POSE_MESSAGES, pose_in
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.scenario.robot import Pose

_PERIOD = 0.05
_COMMAND_TIMEOUT = 0.5  # As a real base has, for when its commander is killed.
_GOAL_LIMITS = {"max_speed": 0.5, "max_turn_rate": 1.5, "arrival": 0.02}


class LoopbackRobot:
    """It obeys cmd_vel or, if the agent sends only goals, drives to those as Nav2 would.

    It starts at its `origin`, or else where the parameters that its pose feeds put it.
    """

    def __init__(self, node: Node, team: str, scenario: Scenario, name: str):
        self._node, self._robot = node, scenario.robots[name]
        robot, resolve = self._robot, partial(topic_of, team, name)
        parameters = scenario.agents[scenario.index(name)].parameters
        self._origin, self._frame, self._pose = Pose(), scenario.frame, Pose()
        if robot.origin:
            self._origin, self._frame = robot.origin.pose, robot.origin.frame or "odom"
        elif robot.pose:
            self._pose = Pose(*(parameters[key] for key in robot.pose.into))
        self._velocity, self._commanded_at, self._moved_at = (0.0, 0.0), -math.inf, monotonic()
        self._goal: Pose | None = None
        self._charge = robot.loopback.battery

        if robot.pose:
            self._pose_type = POSE_MESSAGES[robot.pose.type]
            self._poses = node.create_publisher(self._pose_type, resolve(robot.pose.topic), 1)
        if robot.battery:
            self._battery = node.create_publisher(BatteryState, resolve(robot.battery.topic), 1)
        self._scalars = [
            (node.create_publisher(Float64, resolve(scalar.topic), 1), parameters[scalar.into])
            for scalar in robot.scalars
        ]
        if robot.cmd_vel:
            kind = TwistStamped if robot.cmd_vel.stamped else Twist
            node.create_subscription(kind, resolve(robot.cmd_vel.topic), self._on_command, 1)
        elif robot.goal:
            node.create_subscription(PoseStamped, resolve(robot.goal.topic), self._on_goal, 1)
        descriptor = number_descriptor("Set this to drain or charge the battery at once", 0.0, 1.0)
        node.declare_parameter("battery", self._charge, descriptor)
        node.add_on_set_parameters_callback(self._on_set)
        steady_timer(node, _PERIOD, self._tick)

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        if math.isfinite(twist.linear.x + twist.angular.z):
            self._velocity, self._commanded_at = (twist.linear.x, twist.angular.z), monotonic()

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal = read_pose(message.pose)

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == "battery":
                    self._charge = Field(change.value, "battery").number(least=0, most=1)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _tick(self) -> None:
        now = monotonic()
        if self._goal:
            self._velocity = steer(compose(self._origin, self._pose), self._goal, **_GOAL_LIMITS)
        elif now - self._commanded_at > _COMMAND_TIMEOUT:
            self._velocity = (0.0, 0.0)
        seconds, self._moved_at = min(now - self._moved_at, 4 * _PERIOD), now
        distance, turn = (rate * seconds for rate in self._velocity)
        chord = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        self._pose = compose(self._pose, chord)
        self._charge = max(0.0, self._charge - abs(distance) * self._robot.loopback.drain)
        self._publish()

    def _publish(self) -> None:
        stamp = self._node.get_clock().now().to_msg()
        if self._robot.pose:
            message = self._pose_type()
            message.header.stamp, message.header.frame_id = stamp, self._frame
            write_pose(self._pose, pose_in(message))
            if isinstance(message, Odometry):
                message.child_frame_id = "base_link"
                message.twist.twist.linear.x, message.twist.twist.angular.z = self._velocity
            self._poses.publish(message)
        if self._robot.battery:
            battery = BatteryState(percentage=self._charge, present=True)
            battery.header.stamp = stamp
            self._battery.publish(battery)
        for publisher, value in self._scalars:
            publisher.publish(Float64(data=value))
