"""A simulated robot's NavigateToPose action."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node

from moma_ros.nodes.robot.goal_status import id_bytes
from moma_ros.nodes.robot.types import navigation_type


class GoalServer:
    """`aim` gets each goal, and None to stop. A goal is executed only to give its result."""

    def __init__(self, node: Node, action: str, aim: Callable[[Any], None]):
        self._type = navigation_type()
        self._aim = aim
        self._current: Any = None
        self._preempted: set[bytes] = set()
        self._server = ActionServer(
            node,
            self._type,
            action,
            execute_callback=self._conclude,
            handle_accepted_callback=self._accept,
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
            result_timeout=10,
        )

    def update(self, has_arrived: bool) -> None:
        if self._current and (has_arrived or self._current.is_cancel_requested):
            ended = self._current
            self._current = None
            self._aim(None)
            ended.execute()

    def _accept(self, handle: Any) -> None:
        if self._current:
            self._preempted.add(id_bytes(self._current.goal_id))
            self._current.execute()
        self._current = handle
        self._aim(handle.request.pose)

    def _conclude(self, handle: Any) -> Any:
        goal_id = id_bytes(handle.goal_id)
        was_preempted = goal_id in self._preempted
        self._preempted.discard(goal_id)
        if handle.is_cancel_requested:
            handle.canceled()
        elif was_preempted:
            handle.abort()
        else:
            handle.succeed()
        return self._type.Result()
