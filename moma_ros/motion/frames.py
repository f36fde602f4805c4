"""Poses, and where a robot's own frame lies in the team's."""

import math
from typing import NamedTuple

_SAME_PLACE = 0.1  # Metres, or radians.


class Pose(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    z: float = 0.0

    @property
    def place(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z


class Frame(NamedTuple):
    name: str
    origin: Pose = Pose()  # In the team's frame.


class Origin(NamedTuple):
    pose: tuple[float, float, float]  # x, y and yaw.
    frame: str | None  # None stands for any odom frame, and "" for an empty frame id as well.
    z: float = 0.0

    def covers(self, frame: str) -> bool:
        return frame == self.frame or (not self.frame and frame.endswith("odom"))

    def as_frame(self, name: str | None = None) -> Frame:
        return Frame(self.frame or "odom" if name is None else name, Pose(*self.pose, self.z))


def known_frame(name: str, team: Frame, origin: Origin | None) -> Frame | None:
    """The origin comes first, since a robot's own map is often called `map` too."""
    if origin and origin.covers(name):
        return origin.as_frame(name)
    return team if name == team.name else None


def why_unknown(name: str, team: Frame) -> str:
    return (
        f"its frame is {name[:200]!r} and the team's is {team.name!r}; say where it lies, as in "
        f"origin: {{x: 0, y: 0, yaw: 0, frame: {name[:200]!r}}}"
    )


def why_doubled(first: Pose, frame: Frame) -> str:
    """Odometry starts at zero. One that starts at its origin seems to be in the team's frame."""
    origin = frame.origin
    if math.hypot(origin.x, origin.y) > 2 * _SAME_PLACE:
        is_at_origin = True
    else:  # Only the yaw can tell.
        turns = [abs(math.remainder(origin.yaw - yaw, math.tau)) for yaw in (0, first.yaw)]
        is_at_origin = turns[0] > 2 * _SAME_PLACE and turns[1] <= _SAME_PLACE
    if not is_at_origin or math.dist(first[:2], origin[:2]) > _SAME_PLACE:
        return ""
    return (
        f"its first pose in {frame.name[:200]!r} equals its `origin`, so it seems to be in world "
        "coordinates already, as from Gazebo's OdometryPublisher, and `origin` would be added "
        "twice; set world: true under pose if so, and world: false if it counts from `origin`"
    )


def plain_frame(name: str) -> str:
    """tf2 ignores a leading slash, which drivers from ROS 1 still send."""
    return name.strip().lstrip("/")
