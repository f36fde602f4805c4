"""A loopback robot's sensors, on a robot that Gazebo moves."""

import random
from dataclasses import replace

from nav_msgs.msg import Odometry
from rclpy.node import Node

from moma_ros.gazebo.robots import GazeboRobot
from moma_ros.nodes.common import steady_timer
from moma_ros.nodes.robot.loopback_sensors import Sensors
from moma_ros.nodes.robot.planar import read_pose
from moma_ros.scenario import Scenario
from moma_ros.simulation.base import Base

_PERIOD = 0.05


class GazeboSensors:
    """It publishes when Gazebo does, so that a silent Gazebo makes the agent's inputs stale.

    `body` is None for an agent that reads no pose.
    """

    def __init__(
        self, node: Node, team: str, scenario: Scenario, name: str, body: GazeboRobot | None
    ):
        self._node = node
        self._base = Base(scenario, name, random.Random())
        self._moved_at: float | None = None
        unbridged = scenario.robots[name]._replace(scan=None)
        if body and body.is_pose_bridged:
            unbridged = unbridged._replace(pose=None)
        self._sensors = Sensors(node, team, replace(scenario, robots={name: unbridged}), name)
        if body:
            node.create_subscription(Odometry, body.true_pose_topic(team), self._follow, 10)
        else:
            steady_timer(node, _PERIOD, self._publish_at_rest)

    def _follow(self, message: Odometry) -> None:
        stamp = message.header.stamp
        now = stamp.sec + stamp.nanosec / 1e9
        seconds = 0.0 if self._moved_at is None else now - self._moved_at
        self._moved_at = now
        self._base.follow(read_pose(message.pose.pose), seconds)
        self._sensors.publish(self._base.sensed(), self._base.charge, stamp)

    def _publish_at_rest(self) -> None:
        stamp = self._node.get_clock().now().to_msg()
        self._sensors.publish(self._base.pose, self._base.charge, stamp)
