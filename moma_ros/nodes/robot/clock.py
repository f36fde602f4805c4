"""The time in which a robot moves: the simulator's under use_sim_time, and else the steady one."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.node import Node

from moma_ros.nodes.common import steady_timer

_SPEED_WINDOW = 1.0  # Seconds of real time.


class RobotClock:
    """It never steps back, even if a simulator is reset. Until /clock is heard it is steady."""

    def __init__(self, node: Node):
        self._node = node
        self._is_simulated = bool(node.get_parameter("use_sim_time").value)
        self._timers: list[Any] = []
        self._now = monotonic()
        self._simulated = 0.0  # The last reading of /clock.
        self._window = monotonic(), self._now
        self.speed = 1.0  # Its seconds in a real one, lately. Zero while it is paused.

    def __call__(self) -> float:
        real = monotonic()
        if not self._is_simulated:
            return real
        simulated = self._node.get_clock().now().nanoseconds / 1e9
        if self._simulated:
            self._now += max(0.0, simulated - self._simulated)
        else:
            self._now = max(self._now, real)
        self._simulated = simulated or self._simulated
        began, reading = self._window
        if real - began >= _SPEED_WINDOW:
            self.speed = (self._now - reading) / (real - began)
            self._window = real, self._now
        return self._now

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """At least this often in real time too, so that a paused simulator blocks nothing."""
        if not self._is_simulated:
            self._timers.append(steady_timer(self._node, period, callback))
            return
        called_at = -math.inf

        def on_simulated_time() -> None:
            nonlocal called_at
            called_at = monotonic()
            callback()

        def on_real_time() -> None:
            if monotonic() - called_at > 1.5 * period:
                callback()

        self._timers.append(self._node.create_timer(period, on_simulated_time))
        self._timers.append(steady_timer(self._node, period, on_real_time))

    def is_ignoring_simulator(self) -> bool:
        return not self._is_simulated and bool(self._node.count_publishers("/clock"))

    def cancel_timers(self) -> None:
        for timer in self._timers:
            timer.cancel()
