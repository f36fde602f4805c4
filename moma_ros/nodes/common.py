"""Small things that every node here needs."""

import time
from collections.abc import Callable, Collection
from functools import partial
from inspect import Signature
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node

from moma_ros import middleware


def create_node(team: str, member: str, name: str) -> Node:
    """The node TEAM/MEMBER/NAME, whatever namespace the process as a whole was given."""
    remaps = ["-r", f"__ns:={team}/{member}", "-r", f"__node:={name}"]
    try:
        return Node(name, cli_args=["--ros-args", *remaps])
    except RuntimeError as error:
        raise middleware.why_no_node(error) from error


def topic_of(team: str, member: str, topic: str) -> str:
    return topic if topic.startswith("/") else f"{team}/{member}/{topic}"


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """Ticks on when the robot's clock steps, or simulated time stands still."""
    tick: Any = partial(callback)
    tick.__signature__ = Signature()  # Or else the EventsExecutor works it out on every tick.
    return node.create_timer(period, tick, clock=Clock(clock_type=ClockType.STEADY_TIME))


def subscribe_to(
    node: Node, held: dict[str, Any], names: Collection[str], subscribe: Callable[[str], Any]
) -> None:
    """Brings `held` to a subscription for each name. Those that stay need no new discovery."""
    for name in held.keys() - set(names):
        node.destroy_subscription(held.pop(name))
    for name in names:
        if name not in held:
            held[name] = subscribe(name)


def log(node: Node, level: str, text: str) -> None:
    """rclpy ties a severity to each line of code that logs, so each level needs its own."""
    logger = node.get_logger()
    if level == "error":
        logger.error(text)
    elif level == "warning":
        logger.warning(text)
    else:
        logger.info(text)


def await_delivery(publisher: Any, deadline: float) -> bool:
    """So that a last message is not lost with its process. The deadline is monotonic time."""
    patience = Duration(seconds=max(0.0, deadline - time.monotonic()))
    return bool(publisher.wait_for_all_acked(patience))
