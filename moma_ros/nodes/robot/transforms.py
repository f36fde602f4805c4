"""A robot's pose, looked up in tf."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from moma_ros.motion.frames import Pose, plain_frame
from moma_ros.motion.settings import PoseInput
from moma_ros.nodes.robot.feed import Feed
from moma_ros.nodes.robot.planar import read_pose
from moma_ros.nodes.robot.types import optional, transforms_type

_MOVING_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_AUTHORITY = "moma_ros"


class TransformFeed(Feed):
    """Gives a PoseStamped each time that the whole chain from `frame` to the robot has news.

    It fills the buffer itself, since tf2_ros's listener knows only the global /tf.
    """

    def __init__(
        self,
        node: Node,
        clock: Callable[[], float],
        topic: str,
        source: PoseInput,
        take: Callable[[Any], None],
        usual: float,
    ):
        self._tf2 = optional("tf2_ros", "a pose of type: tf", "take the pose from a topic")
        self._buffer = self._tf2.Buffer()
        self._source = source
        self._seconds: dict[str, int] = {}  # Of each frame's latest stamp.
        self._parents: dict[str, str] = {}
        self._found = None
        self._failure = ""
        self.odometry: Pose | None = None  # The same pose in the chain's odom frame, if it has one.
        super().__init__(node, clock, topic, transforms_type(), take, source.timeout, usual)

    def poll(self, now: float) -> None:
        child = self._source.child_frame
        lookup = self._buffer.lookup_transform
        try:
            found, odom = lookup(self._source.frame, child, Time()), self._odom_frame()
            counted = odom and lookup(odom, child, Time.from_msg(found.header.stamp))
        except self._tf2.TransformException as error:
            self._failure = str(error).split(". ")[0].strip(". ")  # The rest changes all the time.
            return
        # With no stamp every link is static, unless a driver leaves its stamps at zero.
        self.is_latched = not found.header.stamp.sec and all(self._seconds.values())
        if found != self._found:
            self._found = found
            self.odometry = read_pose(_as_pose(counted).pose) if counted else None
            self._receive(_as_pose(found))

    def _odom_frame(self) -> str:
        frame = self._source.child_frame
        for _ in self._parents:  # No further, since a faulty tree can have a loop.
            frame = self._parents.get(frame, "")
            if frame.endswith("odom"):
                return frame
        return ""

    def _why_silent(self) -> str:
        if not self._seconds:
            return super()._why_silent()
        return (
            f"no transform from {self._source.frame} to {self._source.child_frame} "
            f"({self._failure}); start its localisation, or set frame and child_frame under pose"
        )

    def _subscribe(self, topic: str) -> str:
        node = self._node
        node.create_subscription(self._kind, f"{topic}_static", self._on_static, _STATIC_QOS)
        moving = node.create_subscription(self._kind, topic, self._on_moving, _MOVING_QOS)
        return str(moving.topic_name)

    def _on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._note_parent(transform)
            self._buffer.set_transform_static(transform, _AUTHORITY)

    def _on_moving(self, message: Any) -> None:
        for transform in message.transforms:
            frame = transform.child_frame_id
            second = transform.header.stamp.sec
            # After a clock steps back, tf2 would go on giving what it had from before.
            if second < self._seconds.get(frame, second) - 1:
                self._buffer.clear()
                self._seconds.clear()
            self._seconds[frame] = second
            self._note_parent(transform)
            self._buffer.set_transform(transform, _AUTHORITY)

    def _note_parent(self, transform: Any) -> None:
        self._parents[plain_frame(transform.child_frame_id)] = plain_frame(
            transform.header.frame_id
        )


def _as_pose(found: Any) -> PoseStamped:
    message = PoseStamped(header=found.header)
    shift = found.transform.translation
    position = message.pose.position
    message.pose.orientation = found.transform.rotation
    position.x, position.y, position.z = shift.x, shift.y, shift.z
    return message
