"""The decision as a goal, a path or a velocity."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from moma_ros.nodes.common import await_delivery
from moma_ros.nodes.robot.planar import steer, write_pose
from moma_ros.nodes.robot.types import other_type
from moma_ros.nodes.wire import LATCHED_QOS
from moma_ros.scenario.robot import DriveOutput, GoalOutput, PathOutput, Pose


class Waypoints:
    """A goal or a path. Nav2 starts a new action for each, so they go out sparingly."""

    def __init__(self, node: Node, topic: str, output: GoalOutput | PathOutput, frame: str):
        self._output, self._frame = output, frame
        self.points = output.points if isinstance(output, PathOutput) else (output.point,)
        self._is_path = isinstance(output, PathOutput)
        self.publisher = (
            node.create_publisher(Path, topic, LATCHED_QOS)
            if self._is_path
            else node.create_publisher(PoseStamped, topic, 1)
        )
        self._sent: np.ndarray | None = None
        self._sent_at, self._listeners = -math.inf, 0

    def offer(self, places: np.ndarray, robot: Pose | None, now: float, last: bool) -> None:
        """`places` has a row for each point. The last offer of a run does not wait its turn."""
        if now - self._sent_at < self._output.period and not last:
            return
        before, self._listeners = self._listeners, self.publisher.get_subscription_count()
        moved = math.inf if self._sent is None else np.hypot(*(places - self._sent).T).max()
        # Nav2 may start after the agent, and does not ask for what it has missed.
        if moved > self._output.distance or self._listeners > before:
            self._sent, self._sent_at = places, now
            self.publisher.publish(self._message(places.tolist(), robot))

    def _message(self, places: Sequence[Sequence[float]], robot: Pose | None) -> Any:
        """Each pose faces the way in which it is reached. A zero stamp never expires."""
        legs = pairwise([robot[:2] if robot and not self._is_path else places[0], *places])
        headings = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in legs]
        headings[0] = headings[1] if len(headings) > 1 else headings[0]
        poses = [PoseStamped() for _ in places]
        for stamped, (x, y), yaw in zip(poses, places, headings, strict=True):
            stamped.header.frame_id = self._frame
            write_pose(Pose(x, y, yaw), stamped.pose)
        return Path(header=poses[0].header, poses=poses) if self._is_path else poses[0]


class Drive:
    """Steers straight at a point. It avoids no obstacles."""

    def __init__(self, node: Node, topic: str, output: DriveOutput):
        self._node, self._output, self.point = node, output, output.point
        self._type = TwistStamped if output.stamped else Twist
        self._publisher = node.create_publisher(self._type, topic, 1)

    def toward(self, goal: Pose, robot: Pose) -> None:
        limits = self._output
        self._send(*steer(robot, goal, limits.max_speed, limits.max_turn_rate, limits.arrival))

    def halt(self, deadline: float | None = None) -> None:
        self._send(0.0, 0.0)
        if deadline is not None:
            await_delivery(self._publisher, deadline)

    def troubles(self) -> dict[str, str]:
        topic, cure = self._publisher.topic_name, str(not self._output.stamped).lower()
        theirs = other_type(self._node.get_subscriptions_info_by_topic(topic), self._type)
        text = f"{topic}: the robot expects {theirs}; set stamped: {cure} under cmd_vel"
        return {topic: text} if theirs else {}

    def _send(self, speed: float, turn_rate: float) -> None:
        message = twist = Twist()
        twist.linear.x, twist.angular.z = speed, turn_rate
        if self._output.stamped:
            message = TwistStamped(twist=twist)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._publisher.publish(message)
