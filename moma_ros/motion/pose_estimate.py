"""Where a robot is now, as well as its poses and its commands tell."""

import math
from typing import NamedTuple

from moma_ros.arrays import Vector
from moma_ros.motion.frames import Pose


class BoundedEstimate(NamedTuple):
    """A value to steer by, and the most that it may be."""

    likely: float
    most: float

    def within(self, low: float, high: float) -> "BoundedEstimate":
        """Each moves no farther than a new confidence interval makes it."""
        return BoundedEstimate(min(max(self.likely, low), high), min(max(self.most, low), high))


class PoseEstimate(NamedTuple):
    pose: Pose
    # How far the robot may be from there beyond `pose_error`: in metres, or as a traffic shape.
    error: float | Vector = 0.0
    heading_error: BoundedEstimate = BoundedEstimate(0.0, 0.0)  # Radians, to either side.
    max_speed: float = math.inf  # That such poses allow.
