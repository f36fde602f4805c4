"""A lidar's topic."""

from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from moma_ros.errors import InputError
from moma_ros.motion.scan import Scan, why_unusable
from moma_ros.motion.settings import ScanInput
from moma_ros.nodes.robot.feed import Feed


class ScanFeed(Feed):
    def __init__(self, node: Node, clock: Callable[[], float], topic: str, settings: ScanInput):
        self._settings = settings
        self.latest: Scan | None = None  # That could be used, however old.
        timeout = settings.timeout
        super().__init__(node, clock, topic, LaserScan, self._read, timeout, timeout)

    def _read(self, message: LaserScan) -> None:
        stamp = message.header.stamp
        age = self._node.get_clock().now().nanoseconds / 1e9 - stamp.sec - stamp.nanosec / 1e9
        scan = Scan(
            np.array(message.ranges, float),
            message.angle_min,
            message.angle_increment,
            message.range_min,
            message.range_max,
            self._clock(),
            age if self._settings.use_stamp else 0.0,
            abs(message.time_increment) * len(message.ranges),
        )
        if reason := why_unusable(scan, self._settings):
            raise InputError(reason)
        self.latest = scan
