"""All that a robot tells its agent."""

import math
from collections.abc import Callable
from functools import partial
from time import monotonic

from rclpy.node import Node
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from moma_ros import limits
from moma_ros.errors import InputError, listing
from moma_ros.motion.battery_priority import BatteryPriority
from moma_ros.motion.settings import Robot
from moma_ros.nodes.robot.feed import Feed
from moma_ros.nodes.robot.locator import Locator
from moma_ros.nodes.robot.scan_feed import ScanFeed

_SCALAR_TIMEOUT = 5.0
_BATTERY_TIMEOUT = 30.0


class RobotInputs:
    """Call `poll` on a timer."""

    def __init__(
        self,
        node: Node,
        team: str,
        robot: Robot,
        frame: str,
        clock: Callable[[], float] = monotonic,
    ):
        self._scalars: dict[str, float] = {}
        self.locator = Locator(node, clock, team, robot, robot.pose, frame) if robot.pose else None
        self._needed = [self.locator.feed] if self.locator else []
        for scalar in robot.scalars:
            topic = robot.resolve(team, scalar.topic)
            take = partial(self._on_scalar, scalar.into)
            self._needed.append(
                Feed(node, clock, topic, Float64, take, scalar.timeout, _SCALAR_TIMEOUT)
            )
        self.feeds = self._needed[:]  # Without a battery reading, the priority just stays.
        self.scans = None
        if robot.scan:  # Without a scan only this robot is held, so the team does not wait for it.
            self.scans = ScanFeed(node, clock, robot.resolve(team, robot.scan.topic), robot.scan)
            self.feeds.append(self.scans)
        self._battery_priority = None
        if battery := robot.battery:
            self._battery_priority = battery_priority = BatteryPriority(battery)

            def read(state: BatteryState) -> None:
                battery_priority.read(state.percentage, state.charge, state.capacity, state.present)

            topic = robot.resolve(team, battery.topic)
            self.feeds.append(
                Feed(node, clock, topic, BatteryState, read, battery.timeout, _BATTERY_TIMEOUT)
            )

    @property
    def boost(self) -> float:
        return self._battery_priority.boost if self._battery_priority else 1.0

    @property
    def battery(self) -> float:
        return self._battery_priority.share if self._battery_priority else math.nan

    def parameters(self) -> dict[str, float]:
        return self._scalars | (self.locator.parameters() if self.locator else {})

    def poll(self, now: float) -> None:
        for feed in self.feeds:
            feed.poll(now)
        if self.locator:
            self.locator.poll(now)

    def lack(self, now: float) -> str:
        """Why the team must not act yet, to follow the agent's name; empty if it may."""
        if self.locator and self.locator.is_refused(now):
            return f"cannot trust its pose on {self.locator.feed.topic}"
        unheard = [feed.topic for feed in self._needed if feed.heard_at is None]
        return f"has had no usable message on {listing(unheard, 3)}" if unheard else ""

    def troubles(self, now: float) -> dict[str, str]:
        """By topic."""
        found = {feed.topic: text for feed in self.feeds if (text := feed.trouble(now))}
        if self.locator and (warning := self.locator.warning()):
            found.setdefault(self.locator.feed.topic, warning)
        return found

    def _on_scalar(self, name: str, message: Float64) -> None:
        if not abs(message.data) <= limits.MAGNITUDE:
            raise InputError("it holds a value that is not finite")
        self._scalars[name] = message.data
