"""What the ways of sending a decision to a robot have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.qos import QoSProfile

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.planar import seen_from
from moma_ros.motion.settings import (
    DriveOutput,
    GoalOutput,
    PathOutput,
    PointIndices,
    SetpointOutput,
)
from moma_ros.nodes.common import await_delivery
from moma_ros.nodes.robot import graph
from moma_ros.nodes.robot.planar import write_pose
from moma_ros.nodes.robot.types import twist_type
from moma_ros.nodes.wire import LATCHED_QOS

AnyOutput = GoalOutput | PathOutput | SetpointOutput | DriveOutput
_COMMAND_QOS = QoSProfile(depth=1)


class Output(ABC):
    """Each control tick calls either `follow` or `hold`."""

    topic: str
    points: tuple[PointIndices, ...]

    @abstractmethod
    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        """A place for each point, in the team's frame. Only a robot with no `pose` has no fix.

        Once the run has `ended`, the places are final.
        """

    @abstractmethod
    def hold(self, fix: Fix | None, now: float) -> None:
        """The decision or the pose is not to be trusted."""

    def pause(self, fix: Fix | None, now: float) -> None:
        """In the place of `hold`, when an operator wants the robot to stand."""
        self.hold(fix, now)

    @abstractmethod
    def close(self, deadline: float) -> None:
        """Sees that its last word arrives."""

    @abstractmethod
    def trouble(self) -> str: ...


class Endpoint(Protocol):
    """A topic or an action."""

    topic: str

    def listeners(self) -> int: ...

    def send(self, message: Any, /) -> None: ...

    def close(self, deadline: float) -> None: ...

    def trouble(self) -> str: ...


class Outlet:
    """A topic to the robot."""

    def __init__(self, node: Node, topic: str, output: AnyOutput):
        self._node = node
        self.kind, self._qos = outlet_form(output)
        self._publisher = node.create_publisher(self.kind, topic, self._qos)
        self.topic: str = self._publisher.topic_name

    def listeners(self) -> int:
        return int(self._publisher.get_subscription_count()) if self._publisher else 0

    def send(self, message: Any) -> None:
        if self._publisher:
            self._publisher.publish(message)

    def close(self, deadline: float) -> None:
        if self._publisher:
            await_delivery(self._publisher, deadline)

    def carry(self, kind: type) -> None:
        """Call it until it has worked: ROS frees the topic for another type only after a spin."""
        if self._publisher and kind is not self.kind:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        self.kind = kind
        if not self._publisher:
            with suppress(RuntimeError):
                self._publisher = self._node.create_publisher(kind, self.topic, self._qos)

    def trouble(self) -> str:
        return graph.why_unheard(self._node, self.topic, self.kind, self._qos)


def outlet_form(output: AnyOutput) -> tuple[Any, QoSProfile]:
    """The type and the QoS of its topic."""
    if isinstance(output, PathOutput):
        return Path, LATCHED_QOS
    if isinstance(output, DriveOutput):
        return twist_type(output.stamped), _COMMAND_QOS
    return PoseStamped, _COMMAND_QOS


def matched_to_base(node: Node, topic: str, output: DriveOutput) -> DriveOutput:
    """If the file leaves `stamped` out, it changes when all subscribers want the other type."""
    if not output.detects_type:
        return output
    listeners = node.get_subscriptions_info_by_topic(topic)
    other = twist_type(not output.stamped)
    if listeners and all(graph.is_of(listener, other) for listener in listeners):
        return output._replace(stamped=not output.stamped)
    return output


def stamped(pose: Pose, frame: Frame, has_height: bool) -> PoseStamped:
    """From the team's frame into `frame`. Its stamp is zero, which never expires."""
    message = PoseStamped()
    own = seen_from(frame.origin, pose)
    message.header.frame_id = frame.name
    write_pose(own if has_height else own._replace(z=0.0), message.pose)
    return message
