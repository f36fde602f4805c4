"""NAME/state_parts, on which an agent and its neighbours send their long messages."""

from collections.abc import Callable, Iterable, Mapping
from time import monotonic
from typing import Any

from rclpy.node import Node

from moma_ros.msg import StatePart
from moma_ros.nodes.common import steady_timer, subscribe_to, topic_of
from moma_ros.nodes.wire import PARTS_QOS
from moma_ros.protocol.member import Member
from moma_ros.protocol.parts.endpoint import PERIOD, Endpoint
from moma_ros.protocol.parts.format import Part
from moma_ros.protocol.parts.part_bytes import decode_part, encode_part


class PartTopics:
    """`deliver` gets a neighbour's name, and its whole message as bytes."""

    def __init__(
        self, node: Node, team: str, member: Member, deliver: Callable[[str, bytes], None]
    ):
        self._member = member
        self._deliver = deliver
        self._endpoint = Endpoint(member)
        self._stopped = False
        topic = topic_of(team, member.agent.name, "state_parts")
        self._publisher = node.create_publisher(StatePart, topic, PARTS_QOS)
        self._node = node
        self._team = team
        self._senders: Mapping[str, int] = {}
        self._subscriptions: dict[str, Any] = {}
        self._timer = steady_timer(node, PERIOD, self._tick)
        self._timer.cancel()  # It runs only after a loss, or during a long transfer.

    @property
    def subscribers(self) -> int:
        return int(self._publisher.get_subscription_count())

    def follow(self, member: Member, senders: Mapping[str, int]) -> None:
        """`senders` are the neighbours to listen to, with their indices."""
        if member is not self._member:
            self._member = member
            self._endpoint = Endpoint(member)
        self._senders = senders
        subscribe_to(self._node, self._subscriptions, senders, self._subscribe)

    def publish(self, sequence: int, message: bytes) -> None:
        self._send(self._endpoint.send(sequence, message, monotonic()))
        self._wake()

    def stop(self) -> None:
        self._stopped = True
        self._timer.cancel()

    def _subscribe(self, name: str) -> Any:
        def receive(first: bytes) -> None:
            if self._stopped or name not in self._subscriptions:
                return
            for serialised in [first, *_take_queued(self._subscriptions[name])]:
                self._receive(name, serialised)
            self._wake()

        topic = topic_of(self._team, name, "state_parts")
        return self._node.create_subscription(StatePart, topic, receive, PARTS_QOS, raw=True)

    def _receive(self, name: str, serialised: bytes) -> None:
        now = monotonic()
        sender = self._senders[name]
        if (part := decode_part(serialised)) is None:
            self._member.drop(sender, "it is not a StatePart in little-endian CDR", now)
            return
        messages, answers = self._endpoint.receive(sender, part, now)
        self._send(answers)
        for message in messages:
            self._deliver(name, message)

    def _tick(self) -> None:
        self._send(self._endpoint.tick(monotonic()))
        if not self._endpoint.is_busy:
            self._timer.cancel()

    def _wake(self) -> None:
        if self._endpoint.is_busy and self._timer.is_canceled():
            self._timer.reset()

    def _send(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self._publisher.publish(encode_part(part))


def _take_queued(subscription: Any) -> list[bytes]:
    """The ordinary executor takes one message between two ticks, if the ticks overrun.

    The queue would then overflow, and no long message would ever be whole.
    """
    queued: list[bytes] = []
    with subscription.handle:
        while len(queued) < PARTS_QOS.depth:
            if (taken := subscription.handle.take_message(StatePart, True)) is None:
                break
            queued.append(taken[0])
    return queued
