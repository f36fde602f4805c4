"""NAME/state, on which an agent and its neighbours send their messages."""

import math
from collections.abc import Callable
from time import monotonic

from rclpy.node import Node

from moma_ros.laws.base import NO_DATA
from moma_ros.msg import AgentState
from moma_ros.nodes.common import topic_of
from moma_ros.nodes.part_topics import PartTopics
from moma_ros.nodes.state_bytes import decode, encode
from moma_ros.nodes.wire import STATE_QOS
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import Message
from moma_ros.protocol.parts.format import PACKET_BYTES

_SUMMARY_PERIOD = 0.5


class StateTopics:
    """Gives the member what comes, and `answer` whatever the member returns.

    Under the exact law, a message that is too long for one packet goes in parts. Other nodes then
    get a summary on NAME/state, which is the same message without its law_data.
    """

    def __init__(
        self, node: Node, team: str, member: Member, answer: Callable[[list[Message]], None]
    ):
        self._member = member
        self._answer = answer
        self._stopped = False
        self._summarised_at = -math.inf
        self._receivers = {other: self._receiver(other) for other in member.links}
        self._parts: PartTopics | None = None
        if member.settings.law == "exact":
            self._parts = PartTopics(node, team, member, self._receive_whole)
        topic = topic_of(team, member.agent.name, "state")
        self._publisher = node.create_publisher(AgentState, topic, STATE_QOS)
        for other, link in member.links.items():
            topic = topic_of(team, link.name, "state")
            node.create_subscription(AgentState, topic, self._receivers[other], STATE_QOS, raw=True)

    def publish(self, message: Message) -> None:
        serialised = encode(message)
        if self._parts is None or len(serialised) <= PACKET_BYTES:
            self._publisher.publish(serialised)
        else:
            self._parts.publish(message.sequence, serialised)
            self._summarise(message, self._parts.subscribers)

    def stop(self) -> None:
        self._stopped = True
        if self._parts:
            self._parts.stop()

    def _summarise(self, message: Message, part_subscribers: int) -> None:
        """Each summary also goes to every neighbour, so few are sent unless others listen.

        A bridge, or a recorder of both topics, can pass for a neighbour. Those get the few.
        """
        now = monotonic()
        neighbours = min(part_subscribers, len(self._member.links))
        is_observed = self._publisher.get_subscription_count() > neighbours
        if is_observed or now - self._summarised_at >= _SUMMARY_PERIOD:
            self._summarised_at = now
            summary = encode(message._replace(law_data=NO_DATA))
            if is_observed or len(summary) <= PACKET_BYTES:
                self._publisher.publish(summary)

    def _receive_whole(self, sender: int, serialised: bytes) -> None:
        self._receivers[sender](serialised)

    def _receiver(self, sender: int) -> Callable[[bytes], None]:
        member = self._member
        fingerprint = member.problem.fingerprint

        def receive(serialised: bytes) -> None:
            if self._stopped:
                return
            if (message := decode(serialised)) is None:
                member.drop(sender, "it is not an AgentState in little-endian CDR", monotonic())
            elif self._parts and not len(message.law_data) and message.scenario == fingerprint:
                return  # A summary. One from another scenario is left for the member to report.
            elif answers := member.receive(sender, message, monotonic()):
                self._answer(answers)

        return receive
