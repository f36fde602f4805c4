"""Whether Nav2 is active. A navigator that is only configured looks the same in the graph."""

import math
from functools import partial
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.node import Node

from moma_ros.nodes.robot import graph

_ASK_AGAIN_AFTER = 0.5  # An answer is lost while discovery is still one-sided.
_HINT = "give it its initial pose, and see in its lifecycle manager's log why the start-up stopped"


class NavigatorState:
    """Asks the managed nodes that take goals from a topic or an action. It changes nothing."""

    def __init__(self, node: Node, name: str, is_action: bool):
        self._node = node
        self._name = name
        self._is_action = is_action
        self._clients: dict[str, Any] = {}  # By node, as are the next two.
        self._first_asked_at: dict[str, float] = {}
        self._states: dict[str, State] = {}
        self._asked_at = -math.inf

    def poll(self, now: float) -> None:
        if now - self._asked_at < _ASK_AGAIN_AFTER:
            return
        self._asked_at = now
        for navigator in self._navigators():
            if navigator not in self._clients:
                service = f"{navigator}/get_state"
                self._clients[navigator] = self._node.create_client(GetState, service)
            if (client := self._clients[navigator]).service_is_ready():
                self._first_asked_at.setdefault(navigator, now)
                answer = client.call_async(GetState.Request())
                answer.add_done_callback(partial(self._on_state, navigator))

    def trouble(self, now: float) -> str:
        """Empty for a node that has no lifecycle."""
        for navigator in self._navigators():
            state = self._states.get(navigator)
            if state and state.id != State.PRIMARY_STATE_ACTIVE:
                return f"Nav2 is not active, since {navigator} is {state.label}; {_HINT}"
            if not state and now - self._first_asked_at.get(navigator, now) > graph.DISCOVERY_TIME:
                return f"Nav2 may not be active, since {navigator} does not answer; see its log"
        return ""

    def _navigators(self) -> list[str]:
        """Until it is configured it has no endpoint for goals, and only its usual name."""
        if self._is_action:
            endpoints = self._node.get_publishers_info_by_topic(graph.status_topic(self._name))
        else:
            endpoints = self._node.get_subscriptions_info_by_topic(self._name)
        known = filter(graph.has_known_node, endpoints)
        return sorted({*map(graph.node_of, known), graph.sibling(self._name, "bt_navigator")})

    def _on_state(self, navigator: str, answer: Any) -> None:
        self._states[navigator] = answer.result().current_state
