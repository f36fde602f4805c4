"""NAME/state, on which an agent and its neighbours send their messages."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.node import Node

from moma_ros.laws.base import NO_DATA
from moma_ros.msg import AgentState
from moma_ros.nodes.common import subscribe_to, topic_of
from moma_ros.nodes.part_topics import PartTopics
from moma_ros.nodes.wire import STATE_QOS
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import Message
from moma_ros.protocol.parts.format import PACKET_BYTES, SUMMARY_PERIOD
from moma_ros.protocol.state_bytes import decode, encode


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
        self._node = node
        self._team = team
        self._senders: dict[str, int] = {}  # The neighbours that it listens to, with their indices.
        self._subscriptions: dict[str, Any] = {}
        self._expected: set[int] | None = None
        self._parts: PartTopics | None = None
        if member.settings.law == "exact":
            self._parts = PartTopics(node, team, member, self._receive_from)
        topic = topic_of(team, member.agent.name, "state")
        self._publisher = node.create_publisher(AgentState, topic, STATE_QOS)
        self.follow(member)

    def follow(self, member: Member) -> None:
        """Call it whenever the member or its neighbours may have changed."""
        if member is self._member and member.expected == self._expected:
            return
        self._member = member
        self._expected = member.expected
        self._senders = {member.links[other].name: other for other in sorted(member.expected)}
        subscribe_to(self._node, self._subscriptions, self._senders, self._subscribe)
        if self._parts:
            self._parts.follow(member, self._senders)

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
        neighbours = min(part_subscribers, len(self._senders))
        is_observed = self._publisher.get_subscription_count() > neighbours
        if is_observed or now - self._summarised_at >= SUMMARY_PERIOD:
            self._summarised_at = now
            summary = encode(message._replace(law_data=NO_DATA))
            if is_observed or len(summary) <= PACKET_BYTES:
                self._publisher.publish(summary)

    def _subscribe(self, name: str) -> Any:
        def receive(serialised: bytes) -> None:
            self._receive_from(name, serialised)

        topic = topic_of(self._team, name, "state")
        return self._node.create_subscription(AgentState, topic, receive, STATE_QOS, raw=True)

    def _receive_from(self, name: str, serialised: bytes) -> None:
        member = self._member
        if self._stopped or (sender := self._senders.get(name)) is None:
            return
        if (message := decode(serialised)) is None:
            member.drop(sender, "it is not an AgentState in little-endian CDR", monotonic())
        elif self._parts and not len(message.law_data) and self._is_ours(message):
            return  # A summary. One from another scenario is left for the member to report.
        elif answers := member.receive(sender, message, monotonic()):
            self._answer(answers)

    def _is_ours(self, message: Message) -> bool:
        return message.scenario == self._member.problem.fingerprint
