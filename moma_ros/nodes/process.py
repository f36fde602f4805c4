"""ROS for the length of one command: the context, the executor and the nodes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from moma_ros import middleware, teardown
from moma_ros.errors import InputError, RunError
from moma_ros.nodes.common import steady_timer

_LONGEST_OVERRUN = 0.1


class Process:
    def __init__(self) -> None:
        self._executor = _best_executor()
        self._nodes: list[Node] = []
        self._overdue = Future()
        self._deadline = 0.0

    def add(self, node: Node) -> Node:
        if not self._nodes:
            steady_timer(node, _LONGEST_OVERRUN, self._end_overdue_spin)
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def spin(self, seconds: float) -> None:
        # Never with no timeout: the EventsExecutor of rclpy 9.1.2 then runs no timer.
        self._overdue = Future()
        self._deadline = monotonic() + seconds
        self._executor.spin_until_future_complete(self._overdue, timeout_sec=seconds)

    def _end_overdue_spin(self) -> None:
        """The EventsExecutor heeds its timeout only when idle, and a busy team never is."""
        if monotonic() > self._deadline and not self._overdue.done():
            self._overdue.set_result(None)

    def wait_for(self, future: Future, deadline: float) -> bool:
        while not future.done() and monotonic() < deadline:
            self.spin(0.01)
        return future.done()

    def close(self) -> None:
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        rclpy.shutdown()


@contextmanager
def ros_process(ros_args: Sequence[str] = ()) -> Iterator[Process]:
    """Signals stay the caller's: rclpy's handler would end ROS before a robot is halted."""
    middleware.limit_datagrams()
    try:
        rclpy.init(args=["moma", *ros_args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        kind = InputError if "argument" in str(error).lower() else RunError
        raise kind(f"ROS did not start: {error}") from error
    process = Process()
    try:
        with np.errstate(all="ignore"):  # Divergence has a message of its own.
            yield process
    finally:
        teardown.defer(process.close)


def _best_executor() -> Any:
    """The EventsExecutor is several times faster, but Humble has none."""
    choice = os.environ.get("MOMA_ROS_EXECUTOR", "events")
    if choice not in ("events", "ordinary"):
        raise InputError(f"MOMA_ROS_EXECUTOR is {choice!r}; set it to events or ordinary")
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor() if choice == "events" else SingleThreadedExecutor()
