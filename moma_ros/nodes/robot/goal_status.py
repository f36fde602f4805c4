"""Whether Nav2 works on a goal, from its action's status topic. That needs no nav2_msgs.

Nav2 hands a goal from `goal_pose` to its own action, so such a goal has a status too.
"""

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default
from unique_identifier_msgs.msg import UUID

from moma_ros.nodes.robot import graph

_ACTIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)


def id_bytes(goal_id: UUID) -> bytes:
    """For comparing. Humble takes two fixed arrays for equal if any one entry is."""
    return bytes(goal_id.uuid)


class GoalTracker:
    """Follows the goal that was sent last."""

    def __init__(self, node: Node, action: str):
        self._node = node
        self._topic = graph.status_topic(action)
        self._statuses: dict[bytes, int] = {}
        self._goal_id: bytes | None = b""  # Empty for no goal, and None until its id is known.
        self._servers: set[bytes] = set()
        node.create_subscription(
            GoalStatusArray, self._topic, self._on_status, qos_profile_action_status_default
        )

    def expect(self, goal_id: bytes | None) -> None:
        """A goal on a topic has no id yet, and is taken to be the next new one."""
        self._goal_id = goal_id

    def is_active(self) -> bool:
        """A server that was killed leaves its last status, and its successor lacks the goal."""
        if self._status() not in _ACTIVE:
            return False
        servers = self._find_servers()
        return bool(servers) and servers <= self._servers

    def is_aborted(self) -> bool:
        return bool(self._status() == GoalStatus.STATUS_ABORTED)

    def _status(self) -> int | None:
        return self._statuses.get(self._goal_id or b"")

    def _find_servers(self) -> set[bytes]:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        return {bytes(publisher.endpoint_gid) for publisher in publishers}

    def _on_status(self, message: GoalStatusArray) -> None:
        statuses = {id_bytes(goal.goal_info.goal_id): goal.status for goal in message.status_list}
        if self._goal_id is None:
            new = [goal_id for goal_id in statuses if goal_id not in self._statuses]
            self._goal_id = max(new, key=lambda goal_id: statuses[goal_id] in _ACTIVE, default=None)
        self._statuses = statuses
        self._servers = self._find_servers()
