"""Where the robot is, in the team's frame, if that can be trusted."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.motion.fix import USUAL_TIMEOUT, Fix, fed_values
from moma_ros.motion.frames import Frame, Pose, known_frame, plain_frame, why_doubled, why_unknown
from moma_ros.motion.planar import compose
from moma_ros.motion.pose_filter import PoseFilter
from moma_ros.motion.settings import PoseInput, Robot
from moma_ros.nodes.robot.feed import Feed
from moma_ros.nodes.robot.planar import read_pose
from moma_ros.nodes.robot.types import POSE_MESSAGES, pose_in

_CALM_TIME = 0.5  # After a refusal, so that a pose that flickers does not start and stop a robot.
_LATCHED_LAG = 0.25  # AMCL renews its pose only after this many metres.
_ONLY_ZEROS = (
    "it has been exactly zero from the start, as motion capture sends for a hidden body; under "
    "pose, set zeros: refuse for motion capture, or zeros: accept"
)


class Locator:
    def __init__(
        self,
        node: Node,
        clock: Callable[[], float],
        team: str,
        robot: Robot,
        source: PoseInput,
        frame: str,
    ):
        self._node = node
        self._clock = clock
        self._age = 0.0
        self._doubled_origin = ""  # Why the first pose shows that `origin` must not be added.
        self._robot = robot
        self._source = source
        self._uses_height = robot.uses_height
        self._team_frame = self._frame = Frame(frame)
        self._filter = PoseFilter(source)
        self._refused_at = -math.inf
        topic = robot.resolve(team, source.topic)
        if source.type == "tf":
            from moma_ros.nodes.robot.transforms import TransformFeed

            self.feed: Feed = TransformFeed(node, clock, topic, source, self._take, USUAL_TIMEOUT)
        else:
            kind = POSE_MESSAGES[source.type]
            self.feed = Feed(node, clock, topic, kind, self._take, source.timeout, USUAL_TIMEOUT)

    @property
    def pose(self) -> Pose | None:
        """The last that was believed, however old."""
        return self._filter.pose

    def parameters(self) -> dict[str, float]:
        pose = self._filter.pose
        return fed_values(self._source, pose, self._robot.shift) if pose else {}

    def poll(self, now: float) -> None:
        if math.isinf(self.feed.timeout):
            self._filter.review(now)
        if self._filter.refusal:
            self._note_refusal(now)

    def is_refused(self, now: float) -> bool:
        return bool(self._filter.refusal) or now - self._refused_at < _CALM_TIME

    def fix(self, now: float) -> Fix | None:
        pose = self._filter.pose
        feed = self.feed
        if pose is None or feed.heard_at is None or not feed.is_fresh(now) or self.is_refused(now):
            return None
        lag = _LATCHED_LAG if math.isinf(feed.timeout) else 0.0
        return Fix(pose, self._frame, feed.heard_at, lag, self._age)

    def warning(self) -> str:
        """A first pose cannot be told from a hidden body's, except by the user."""
        source = self._source
        pose_filter = self._filter
        may_be_hidden = source.type == "pose_stamped" and source.zeros == "doubt"
        return _ONLY_ZEROS if may_be_hidden and pose_filter.pose and pose_filter.only_zeros else ""

    def _take(self, message: Any) -> None:
        now = self._clock()
        given = pose_in(message)
        own = self._levelled(read_pose(given))
        q = given.orientation
        name = plain_frame(message.header.frame_id)
        stamp = message.header.stamp
        self._age = self._node.get_clock().now().nanoseconds / 1e9 - stamp.sec - stamp.nanosec / 1e9
        if not all(abs(value) <= limits.MAGNITUDE for value in own):
            self._filter.refuse("it holds a value that is not finite")
        elif not any((q.x, q.y, q.z, q.w)) and (self._robot.cmd_vel or not any(own.place)):
            self._filter.refuse("its orientation is all zeros, as is sent for a body that is lost")
        elif self._source.world:
            self._filter.offer(own, own, False, now)
        elif frame := known_frame(name, self._team_frame, self._robot.origin):
            self._offer(own, frame, now)
        else:
            reason = why_unknown(name, self._team_frame)
            if self._filter.refusal:
                self._filter.refuse(reason)
            raise InputError(reason)
        if self._filter.refusal:
            self._note_refusal(now)

    def _offer(self, own: Pose, frame: Frame, now: float) -> None:
        is_odometry = self._source.type == "odometry" or frame.name.endswith("odom")
        if is_odometry and self._source.world is None and not self._filter.pose:
            self._doubled_origin = self._doubled_origin or why_doubled(own, frame)
        if self._doubled_origin:
            self._filter.refuse(self._doubled_origin)
            return
        self._frame = frame
        pose = self._levelled(compose(frame.origin, own))
        odometry = getattr(self.feed, "odometry", None)
        self._filter.offer(pose, odometry or own, is_odometry or bool(odometry), now)

    def _levelled(self, pose: Pose) -> Pose:
        """A height that nothing uses may be any rubbish."""
        return pose if self._uses_height else pose._replace(z=0.0)

    def _note_refusal(self, now: float) -> None:
        self._refused_at = now
        self.feed.note_refusal(self._filter.refusal, now)
