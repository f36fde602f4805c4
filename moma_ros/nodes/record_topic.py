"""/moma/record, on which everybody speaks of the team's record."""

from array import array
from collections.abc import Callable
from time import monotonic

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from moma_ros.msg import RecordGossip
from moma_ros.nodes.common import log, steady_timer, topic_of
from moma_ros.record.codec import FORMAT, MalformedError, decode, encode
from moma_ros.record.gossip import Gossip
from moma_ros.scenario.names import MONITOR_NAMESPACE

_PERIOD = 0.05
_COMPLAIN_EVERY = 5.0
# The protocol resends by itself. In a vote, everybody speaks at once.
_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class RecordTopic:
    """The agents of one process share it, or else discovery would have to match every pair."""

    def __init__(self, node: Node, team: str):
        self._node = node
        self._listeners: list[Callable[[Gossip | None], None]] = []
        self._complained_at = -_COMPLAIN_EVERY
        topic = topic_of(team, MONITOR_NAMESPACE, "record")
        self._publisher = node.create_publisher(RecordGossip, topic, _QOS)
        node.create_subscription(RecordGossip, topic, self._receive, _QOS)
        steady_timer(node, _PERIOD, lambda: self._tell(None))

    def listen(self, listener: Callable[[Gossip | None], None]) -> None:
        """It is called with each gossip, and on a timer with None."""
        self._listeners.append(listener)

    def forget(self, listener: Callable[[Gossip | None], None]) -> None:
        self._listeners = [each for each in self._listeners if each != listener]

    def publish(self, gossip: Gossip) -> None:
        self._publisher.publish(RecordGossip(format=FORMAT, data=array("B", encode(gossip))))

    def _receive(self, message: RecordGossip) -> None:
        try:
            if message.format != FORMAT:
                raise MalformedError("it is from another release of moma_ros")
            gossip = decode(bytes(message.data))
        except MalformedError as error:
            if monotonic() - self._complained_at >= _COMPLAIN_EVERY:
                self._complained_at = monotonic()
                log(self._node, "warning", f"dropped a message about the team's record: {error}")
            return
        self._tell(gossip)

    def _tell(self, gossip: Gossip | None) -> None:
        for listener in self._listeners:
            listener(gossip)
