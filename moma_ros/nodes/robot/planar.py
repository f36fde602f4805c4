"""Poses to and from ROS's messages."""

import math
from typing import Any

from moma_ros.motion.frames import Pose


def read_pose(message: Any) -> Pose:
    """From a geometry_msgs/Pose, whose quaternion need not be of unit length."""
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(message.position.x, message.position.y, yaw, message.position.z)


def write_pose(pose: Pose, message: Any) -> None:
    _write(pose, message.position, message.orientation)


def write_transform(pose: Pose, message: Any) -> None:
    _write(pose, message.translation, message.rotation)


def _write(pose: Pose, place: Any, quaternion: Any) -> None:
    place.x, place.y, place.z = map(float, pose.place)
    quaternion.z, quaternion.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
