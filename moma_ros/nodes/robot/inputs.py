"""The topics that feed an agent. Staleness goes by when a message came, never by its stamp."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.nodes.robot.planar import compose, read_pose
from moma_ros.nodes.robot.types import POSE_MESSAGES, other_type, pose_in
from moma_ros.nodes.wire import LATEST_QOS
from moma_ros.scenario.robot import BatteryInput, Pose, PoseInput, Robot

_DISCOVERY_TIME = 3.0


@dataclass
class _Feed:
    topic: str
    type: type
    timeout: float
    heard_at: float | None = None
    refusal: str = ""

    def is_fresh(self, now: float) -> bool:
        return self.heard_at is not None and now - self.heard_at <= self.timeout


class Inputs:
    def __init__(self, node: Node, resolve: Callable[[str], str], robot: Robot, frame: str):
        self._node, self._resolve, self._robot, self._frame = node, resolve, robot, frame
        self._feeds: list[_Feed] = []
        self._started_at, self._reads_percent = monotonic(), False
        self.pose: Pose | None = None  # In the team's frame.
        self.parameters: dict[str, float] = {}
        self.boost = 1.0
        if pose := robot.pose:
            self._pose_feed = self._listen(pose, POSE_MESSAGES[pose.type], self._on_pose)
        for scalar in robot.scalars:
            self._listen(scalar, Float64, self._on_scalar)
        self._needed = self._feeds[:]  # Without a battery reading, the priority just stays.
        if robot.battery:
            self._listen(robot.battery, BatteryState, self._on_battery)

    @property
    def complete(self) -> bool:
        return all(feed.heard_at is not None for feed in self._needed)

    def fresh_pose(self, now: float) -> Pose | None:
        return self.pose if self.pose and self._pose_feed.is_fresh(now) else None

    def troubles(self, now: float) -> dict[str, str]:
        """By topic."""
        found = {feed.topic: self._trouble(feed, now) for feed in self._feeds}
        return {topic: f"{topic}: {text}" for topic, text in found.items() if text}

    def _trouble(self, feed: _Feed, now: float) -> str:
        if feed.refusal or feed.is_fresh(now):
            return feed.refusal
        if feed.heard_at is not None:
            return f"silent for over {feed.timeout:g} s"
        if theirs := other_type(self._node.get_publishers_info_by_topic(feed.topic), feed.type):
            return f"it carries {theirs}, but the scenario expects {feed.type.__name__}"
        waited = now - self._started_at > _DISCOVERY_TIME
        return "nothing has come; start the robot, or simulate it with loopback" if waited else ""

    def _listen(self, source: Any, kind: type, take: Callable[[Any, Any], None]) -> _Feed:
        def receive(message: Any) -> None:
            try:
                take(source, message)
            except InputError as error:
                feed.refusal = f"ignored, since {error}"
            else:
                feed.heard_at, feed.refusal = monotonic(), ""

        topic = self._resolve(source.topic)
        subscription = self._node.create_subscription(kind, topic, receive, LATEST_QOS)
        feed = _Feed(subscription.topic_name, kind, source.timeout)
        self._feeds.append(feed)
        return feed

    def _on_pose(self, source: PoseInput, message: Any) -> None:
        pose = read_pose(pose_in(message))
        _check_finite(*pose)
        self.pose = pose = self._in_team_frame(pose, message.header.frame_id.lstrip("/"))
        dx, dy = self._robot.offset if source.minus_offset else (0.0, 0.0)
        self.parameters.update(zip(source.into, (pose.x - dx, pose.y - dy, pose.yaw), strict=False))

    def _in_team_frame(self, pose: Pose, frame: str) -> Pose:
        origin = self._robot.origin
        if origin and (frame == origin.frame if origin.frame else frame.endswith("odom")):
            return compose(origin.pose, pose)
        if frame == self._frame:
            return pose
        raise InputError(
            f"its frame is {quote(frame)} and the team's is {quote(self._frame)}; say where it "
            f"lies, as in origin: {{x: 0, y: 0, yaw: 0, frame: {quote(frame)}}}"
        )

    def _on_scalar(self, source: Any, message: Float64) -> None:
        _check_finite(message.data)
        self.parameters[source.into] = message.data

    def _on_battery(self, source: BatteryInput, message: BatteryState) -> None:
        charge = message.percentage
        if math.isnan(charge) and message.capacity > 0:
            charge = message.charge / message.capacity
        if not 0 <= charge <= 150:
            raise InputError("it has neither a percentage nor a charge and a capacity")
        # The message's definition says 0 to 1, but some drivers send 0 to 100.
        self._reads_percent |= charge > 1.5
        # In whole percent, so that a reading's noise does not keep the team unsettled.
        charge = round(charge / 100 if self._reads_percent else charge, 2)
        self.boost = source.boost ** max(0.0, 1 - charge / source.below)


def _check_finite(*values: float) -> None:
    if not all(abs(value) <= limits.MAGNITUDE for value in values):
        raise InputError("it holds a value that is not finite")
