"""One sweep of a planar lidar, and whether it can be used."""

import math
from typing import NamedTuple

from moma_ros.arrays import Vector
from moma_ros.motion.settings import ScanInput


class Scan(NamedTuple):
    """As in sensor_msgs/LaserScan, in the lidar's own frame."""

    ranges: Vector
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    heard_at: float
    age: float = 0.0  # Seconds from its stamp until it was heard.
    duration: float = 0.0  # Seconds from its first beam to its last.


def why_unusable(scan: Scan, settings: ScanInput) -> str:
    """Empty if it can be used."""
    if len(scan.ranges) < 2:
        return "it has fewer than two ranges"
    if not (math.isfinite(scan.angle_min) and abs(scan.angle_increment) > 0):
        return "its angle_min is not finite, or its angle_increment is zero or not a number"
    if abs(scan.angle_increment) > settings.max_gap:
        return f"its beams are more than max_gap, {settings.max_gap:g} rad, apart"
    if not 0 <= scan.range_min < scan.range_max:
        return "its range_min and range_max are not in order"
    if not 0 <= scan.duration <= settings.timeout:
        return f"its time_increment makes one sweep last over the timeout of {settings.timeout:g} s"
    if abs(scan.age) > settings.timeout:
        return (
            f"its stamp is over {settings.timeout:g} s from this agent's time, so it is late or "
            "repeated; if only the clocks differ, align them or set use_stamp: false under scan"
        )
    return ""
