"""Finds nodes whose messages have other fields than ours. DDS tells neither side of that."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from moma_ros.msg import AgentReport, AgentState, TeamStatus, TrafficPlan
from moma_ros.nodes.robot import graph
from moma_ros.nodes.wire import LATEST_QOS

_TYPES = (AgentReport, AgentState, TeamStatus, TrafficPlan)


class ReleaseCheck:
    """It compares the type hashes that endpoints announce. Humble's announce none."""

    def __init__(self, node: Node, team: str):
        self._node = node
        self._team = team
        # Only so that the graph gives this release's hashes, in the same form as the others'.
        self._own_topics = [
            node.create_subscription(kind, f"~/{kind.__name__}", _ignore, LATEST_QOS).topic_name
            for kind in _TYPES
        ]

    def mismatches(self) -> dict[str, set[str]]:
        """The names of the types that differ, by node, on the team's topics."""
        ours = {
            endpoint.topic_type: _type_hash(endpoint)
            for topic in self._own_topics
            for endpoint in self._node.get_subscriptions_info_by_topic(topic)
        }
        found = defaultdict(set)
        for endpoint in self._endpoints(set(ours)):
            own_hash = ours.get(endpoint.topic_type)
            if own_hash and _type_hash(endpoint) not in (own_hash, b""):
                found[graph.node_of(endpoint)].add(endpoint.topic_type.rpartition("/")[2])
        return found

    def _endpoints(self, types: set[str]) -> Iterator[Any]:
        for topic, carried in self._node.get_topic_names_and_types():
            if topic.startswith(f"{self._team}/") and types.intersection(carried):
                yield from self._node.get_publishers_info_by_topic(topic)
                yield from self._node.get_subscriptions_info_by_topic(topic)


def _type_hash(endpoint: Any) -> bytes:
    """Empty if it is not known."""
    type_hash = getattr(endpoint, "topic_type_hash", None)
    return bytes(type_hash.value) if type_hash and type_hash.version > 0 else b""


def _ignore(message: Any) -> None:
    pass
