"""One topic from a robot. Staleness goes by when a message came, never by its stamp."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from moma_ros.errors import InputError
from moma_ros.nodes.robot import graph
from moma_ros.nodes.wire import LATCHED_QOS, LATEST_QOS

_LOOK_PERIOD = 0.5
_LOOK_PERIOD_WHILE_STREAMING = 5.0
_JITTER = 1.5
_REMEMBER_REFUSAL = 3.0  # Diagnostics go out once a second, and must not miss one.


class Feed:
    """`take` gets each message, and may refuse it with InputError.

    With no `timeout` of the user's it has the `usual` one, unless the topic is latched: such a
    publisher speaks only of changes, so its last word stands for as long as it lives.
    """

    def __init__(
        self,
        node: Node,
        clock: Callable[[], float],
        topic: str,
        kind: type,
        take: Callable[[Any], None],
        timeout: float | None,
        usual: float,
    ):
        self._node = node
        self._kind = kind
        self._take = take
        self._clock = clock
        self._timeout = timeout
        self._usual = usual
        self._period = 0.0  # Between its last two messages.
        self._started_at = self._clock()
        self._looked_at = -math.inf
        self._refusal = ""
        self._refused_at = -math.inf
        self._is_latest_refused = self._has_latched_reader = self.is_latched = False
        self.heard_at: float | None = None
        self.topic: str = self._subscribe(topic)

    @property
    def timeout(self) -> float:
        if self.is_latched:
            return self._timeout or math.inf
        if self._has_latched_reader and self._timeout == math.inf:  # Its publisher has gone.
            return self._usual
        # A sensor whose period is about the usual timeout must not go stale on every message.
        is_slow = self._usual < _JITTER * self._period <= _JITTER**2 * self._usual
        return self._timeout or (_JITTER * self._usual if is_slow else self._usual)

    def is_fresh(self, now: float) -> bool:
        return self.heard_at is not None and now - self.heard_at <= self.timeout

    def poll(self, now: float) -> None:
        """A latched reader matches no other publisher, and both ends would warn of that."""
        is_streaming = self.is_fresh(now) and not self.is_latched
        if now - self._looked_at < (_LOOK_PERIOD_WHILE_STREAMING if is_streaming else _LOOK_PERIOD):
            return
        found = self._node.get_publishers_info_by_topic(self.topic)
        self._looked_at = now
        latched = [graph.is_latched(end) for end in found if graph.is_of(end, self._kind)]
        self.is_latched = bool(latched) and all(latched)
        if any(latched) and not self._has_latched_reader:
            self._has_latched_reader = True
            self._node.create_subscription(self._kind, self.topic, self._receive, LATCHED_QOS)

    def note_refusal(self, reason: str, now: float) -> None:
        self._refusal = f"ignored, since {reason}"
        self._refused_at = now

    def trouble(self, now: float) -> str:
        if self._is_latest_refused or now - self._refused_at < _REMEMBER_REFUSAL:
            return self._refusal
        if self.is_fresh(now):
            return ""
        if self.heard_at is None:
            return self._why_silent() if now - self._started_at > graph.DISCOVERY_TIME else ""
        hint = "; it is latched and published only on a change, so remove its timeout"
        return f"silent for over {self.timeout:g} s{hint if self.is_latched else ''}"

    def _why_silent(self) -> str:
        return graph.why_silent(self._node, self.topic, self._kind)

    def _subscribe(self, topic: str) -> str:
        def receive(message: Any) -> None:
            if not self.is_latched:  # Or else it would count twice.
                self._receive(message)

        return str(
            self._node.create_subscription(self._kind, topic, receive, LATEST_QOS).topic_name
        )

    def _receive(self, message: Any) -> None:
        try:
            self._take(message)
        except InputError as error:
            self.note_refusal(str(error), self._clock())
            self._is_latest_refused = True
        else:
            now = self._clock()
            if self.heard_at is not None:
                self._period = now - self.heard_at
            self.heard_at = now
            self._is_latest_refused = False
