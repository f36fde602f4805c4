"""The process that stops a base when its agent dies or hangs. `watchdog_client.py` starts it.

Each line on its standard input is a Heartbeat in JSON. Each line on its standard output says how
many subscribers it has found on each topic. It publishes only to a base that was last told to
move, and only once, so that it never competes with teleop or with a new agent.
"""

import json
import math
import os
import select
import signal
import sys
import time
from contextlib import suppress
from typing import Any, NamedTuple

from moma_ros import teardown

_POLL_PERIOD = 0.02
_ZEROS = 3  # A best-effort subscriber may lose one.
_DELIVERY_TIME = 0.5


class Heartbeat(NamedTuple):
    topic: str
    stamped: bool
    is_moving: bool
    patience: float  # Real seconds within which the next one must come.
    stamp: int  # The agent's clock, in nanoseconds.


class _Base:
    def __init__(self, node: Any, heartbeat: Heartbeat):
        from moma_ros.nodes.robot.types import twist_type

        self.publisher = node.create_publisher(twist_type(heartbeat.stamped), heartbeat.topic, 1)
        self.hear(heartbeat)

    def hear(self, heartbeat: Heartbeat) -> None:
        self.heartbeat = heartbeat
        self._heard_at = time.monotonic()
        self.deadline = self._heard_at + heartbeat.patience if heartbeat.is_moving else math.inf
        self.zeros_owed = _ZEROS if heartbeat.is_moving else 0

    def stop(self) -> None:
        message = self.publisher.msg_type()
        if self.heartbeat.stamped:
            stamp = self.heartbeat.stamp + round(1e9 * (time.monotonic() - self._heard_at))
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
            message.header.frame_id = "base_link"
        self.publisher.publish(message)
        self.zeros_owed -= 1
        if not self.zeros_owed:
            _say(sys.stderr, f"moma: the agent fell silent, so {self.heartbeat.topic} was stopped")


class _Watchdog:
    def __init__(self, node: Any):
        self._node = node
        self._bases: dict[str, _Base] = {}
        self._told: dict[str, int] = {}

    def run(self) -> None:
        """Until the agent's end of the pipe is closed, as it is by any kind of death."""
        from moma_ros.nodes.common import await_delivery

        unfinished = b""
        while True:
            if select.select([sys.stdin], [], [], _POLL_PERIOD)[0]:
                if not (received := os.read(sys.stdin.fileno(), 1 << 16)):
                    break
                *lines, unfinished = (unfinished + received).split(b"\n")
                for line in lines:
                    self._hear(Heartbeat(*json.loads(line)))
            self._stop_overdue(time.monotonic())
            self._tell_subscribers()
        while any(base.zeros_owed for base in self._bases.values()):
            self._stop_overdue(math.inf)
            time.sleep(_POLL_PERIOD)
        deadline = time.monotonic() + _DELIVERY_TIME
        for base in self._bases.values():
            await_delivery(base.publisher, deadline)

    def _hear(self, heartbeat: Heartbeat) -> None:
        base = self._bases.get(heartbeat.topic)
        if base and base.heartbeat.stamped == heartbeat.stamped:
            base.hear(heartbeat)
            return
        if base:
            self._node.destroy_publisher(base.publisher)
        self._bases[heartbeat.topic] = _Base(self._node, heartbeat)

    def _stop_overdue(self, now: float) -> None:
        for base in self._bases.values():
            if base.zeros_owed and now >= base.deadline:
                base.stop()

    def _tell_subscribers(self) -> None:
        counts = {
            topic: base.publisher.get_subscription_count() for topic, base in self._bases.items()
        }
        if counts != self._told:
            self._told = counts
            _say(sys.stdout, json.dumps(counts))


def _say(stream: Any, line: str) -> None:
    """Whoever read it may be gone, and the base must be stopped all the same."""
    with suppress(OSError):
        os.write(stream.fileno(), f"{line}\n".encode())


def main() -> None:
    # A shutdown signals every process at once, and this one must outlast the agent.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    namespace, domain = sys.argv[1:]
    rclpy.init(args=[], domain_id=int(domain), signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(
        "watchdog", namespace=namespace, enable_rosout=False, start_parameter_services=False
    )
    _Watchdog(node).run()
    teardown.defer(rclpy.shutdown)
    teardown.defer(node.destroy_node)
    teardown.finish(0)


if __name__ == "__main__":
    main()
