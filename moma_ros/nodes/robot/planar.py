"""Geometry and steering on the floor."""

import math
from typing import Any

from moma_ros.scenario.robot import Pose

_TURN_GAIN = 2.5  # Per second.
_SPEED_GAIN = 1.5


def compose(origin: Pose, pose: Pose) -> Pose:
    """A pose given in the frame at `origin`, in the frame that `origin` is given in."""
    cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
    return Pose(
        origin.x + cos * pose.x - sin * pose.y,
        origin.y + sin * pose.x + cos * pose.y,
        math.remainder(origin.yaw + pose.yaw, math.tau),
    )


def read_pose(message: Any) -> Pose:
    """From a geometry_msgs/Pose, whose quaternion need not be of unit length."""
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(message.position.x, message.position.y, yaw)


def write_pose(pose: Pose, message: Any) -> None:
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def steer(
    pose: Pose, goal: Pose, max_speed: float, max_turn_rate: float, arrival: float
) -> tuple[float, float]:
    """A unicycle's speed and turn rate. It turns on the spot while the goal is behind it."""
    distance = math.hypot(goal.x - pose.x, goal.y - pose.y)
    if distance <= arrival:
        return 0.0, 0.0
    error = math.remainder(math.atan2(goal.y - pose.y, goal.x - pose.x) - pose.yaw, math.tau)
    # Slow enough that its turning circle misses the goal's side, or it would orbit.
    speed = min(max_speed, min(_SPEED_GAIN, max_turn_rate) * distance)
    turn_rate = max(-max_turn_rate, min(max_turn_rate, _TURN_GAIN * error))
    return speed * max(0.0, math.cos(error)) ** 2, turn_rate
