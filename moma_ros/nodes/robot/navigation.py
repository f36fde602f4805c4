"""Goals through Nav2's NavigateToPose action, which answers, and can be cancelled."""

import math
import time
import uuid
from collections.abc import Sequence
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.settings import GoalOutput
from moma_ros.nodes.robot import graph
from moma_ros.nodes.robot.nav2_errors import abort_cause
from moma_ros.nodes.robot.types import navigation_type
from moma_ros.nodes.robot.waypoints import Goal

_ASK_AGAIN_AFTER = 1.0
_DELIVERY_TIME = 0.1


class NavigateToPoseClient:
    """The action's client. Only the latest goal counts: Nav2 aborts each one that it preempts."""

    def __init__(self, node: Node, action: str, patience: float):
        self._node = node
        self._type = navigation_type()
        self._patience = patience
        self._client = ActionClient(node, self._type, action)
        self.topic = action
        self.wanted: bytes | None = None
        self._live: list[bytes] = []  # Sent, and not known to have ended.
        self._cancelled_at = -math.inf
        self._refusal = self._setback = ""
        self._failed_at = -math.inf
        self.retry_at = math.inf
        self.now = 0.0  # Of the latest control tick.

    def listeners(self) -> int:
        return int(self._client.server_is_ready())

    def send(self, pose: PoseStamped) -> None:
        if self.listeners():
            self.wanted = goal_id = uuid.uuid4().bytes
            # Nav2 has a goal and a pending one at most, so older ones have ended.
            self._live = [*self._live[-3:], goal_id]
            self.retry_at = self._after(self._patience)
            answer = self._client.send_goal_async(
                self._type.Goal(pose=pose), goal_uuid=_uuid(goal_id)
            )
            answer.add_done_callback(partial(self._on_answer, goal_id))

    def cancel(self) -> None:
        """Call it for as long as no goal is wanted: a request can be lost, or overtake its goal."""
        self.wanted = None
        self.retry_at = math.inf
        self._refusal = self._setback = ""
        if self.now - self._cancelled_at >= _ASK_AGAIN_AFTER:
            self._ask_to_cancel()

    def close(self, deadline: float) -> None:
        """Nobody spins any more, so no answer will tell that a request has arrived."""
        for _ in range(2 * bool(self._live)):
            time.sleep(max(0.0, min(_DELIVERY_TIME, deadline - time.monotonic())))
            if self.wanted is None:
                self._ask_to_cancel()

    def trouble(self) -> str:
        if not self.listeners():
            return graph.why_unserved(self._node, self.topic)
        return self._refusal or self._setback

    def forget_old_setback(self) -> None:
        if self.now - self._failed_at >= 2 * self._patience + _ASK_AGAIN_AFTER:
            self._setback = ""

    def _ask_to_cancel(self) -> None:
        if not self.listeners():
            return
        for goal_id in self._live:
            self._cancelled_at = self.now
            # By its id, since the answer that would bring a handle may be under way.
            answer = ClientGoalHandle(self._client, _uuid(goal_id), None).cancel_goal_async()
            answer.add_done_callback(partial(self._on_cancelled, goal_id))

    def _on_cancelled(self, goal_id: bytes, answer: Any) -> None:
        self._end(goal_id)

    def _on_answer(self, goal_id: bytes, answer: Any) -> None:
        handle = answer.result()
        if not handle.accepted:
            self._end(goal_id)
            if goal_id == self.wanted:
                self._refusal = "Nav2 rejects the goal, as it does until it is active"
                self.retry_at = self._after(_ASK_AGAIN_AFTER)
        elif self.wanted is None:
            handle.cancel_goal_async()
        else:
            handle.get_result_async().add_done_callback(partial(self._on_result, goal_id))
            if goal_id == self.wanted:
                self._refusal = ""
                self.retry_at = math.inf

    def _on_result(self, goal_id: bytes, answer: Any) -> None:
        self._end(goal_id)
        if goal_id != self.wanted:
            return
        status = answer.result().status
        result = answer.result().result
        if status == GoalStatus.STATUS_SUCCEEDED:
            self._setback = ""
            return
        what = f"Nav2 aborted the goal ({abort_cause(result)})"
        if status == GoalStatus.STATUS_CANCELED:
            what = "somebody else cancelled the goal"
        self._setback = f"{what}; it is repeated while the agent runs"
        self._failed_at = self.now
        self.retry_at = self._after(self._patience)

    def _end(self, goal_id: bytes) -> None:
        self._live = [other for other in self._live if other != goal_id]

    def _after(self, seconds: float) -> float:
        return self.now + seconds


def _uuid(goal_id: bytes) -> UUID:
    """Only for sending, since Humble compares these wrongly."""
    return UUID(uuid=list(goal_id))


class ActionGoal(Goal):
    def __init__(self, node: Node, action: str, output: GoalOutput):
        self._navigator = NavigateToPoseClient(node, action, output.patience)
        super().__init__(node, self._navigator, output, watched=True)

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        self._navigator.now = now
        if now >= self._navigator.retry_at:
            self._navigator.retry_at = math.inf
            self._throttle.forget()
        super().follow(places, fix, now, ended)
        if not self._progress.is_stuck:  # Nav2's recoveries outlast the patience.
            self._navigator.forget_old_setback()

    def hold(self, fix: Fix | None, now: float) -> None:
        self._navigator.now = now
        super().hold(fix, now)
        self._navigator.cancel()
        self._throttle.forget()

    def _send(self, pose: PoseStamped) -> None:
        self._navigator.send(pose)
        self._tracker.expect(self._navigator.wanted or b"")
