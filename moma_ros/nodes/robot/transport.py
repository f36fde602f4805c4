"""A pilot's topics: the team's beacon, the plans of those that are near, and claims of doors."""

import math
import random
from array import array
from collections.abc import Callable
from time import monotonic
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from moma_ros import middleware
from moma_ros.errors import listing
from moma_ros.motion.traffic.message import Loss, PlanMessage
from moma_ros.motion.traffic.pilot import join_traffic
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.msg import PassageClaim, TrafficLoss, TrafficPlan
from moma_ros.nodes.common import subscribe_to, topic_of
from moma_ros.nodes.passage_topic import claim_from_ros, claim_to_ros, passage_topic
from moma_ros.nodes.robot.graph import DISCOVERY_TIME
from moma_ros.scenario.names import MONITOR_NAMESPACE

_ROOM_TO_GROW = 20  # Robots whose beacons its queue holds, even if its own file names fewer.
_LINGER = 2.0  # Seconds that a subscription outlasts its use, since discovery is not free.


class TrafficTransport:
    def __init__(
        self,
        node: Node,
        team: str,
        traffic: Traffic,
        name: str,
        clock: Callable[[], float] = monotonic,
    ):
        self._node = node
        self._clock = clock
        self._team = team
        self.topic = topic_of(team, name, "traffic")
        self.pilot = join_traffic(traffic, name, random.SystemRandom(), clock())
        beacon = topic_of(team, MONITOR_NAMESPACE, "beacon")
        self._plans = node.create_publisher(TrafficPlan, self.topic, _qos(1))
        self._beacons = node.create_publisher(TrafficPlan, beacon, _qos(1))
        depth = 2 * max(len(traffic.names), _ROOM_TO_GROW)
        node.create_subscription(TrafficPlan, beacon, self._receive, _qos(depth))
        if traffic.building:
            passages = passage_topic(team)
            self._claims = node.create_publisher(PassageClaim, passages, _qos(1))
            node.create_subscription(PassageClaim, passages, self._receive_claim, _qos(depth))
        # All by the robot's name, which a new roster does not change.
        self._subscriptions: dict[str, Any] = {}
        self._needed_at: dict[str, float] = {}
        self._silent_since: dict[str, float] = {}  # Of each robot's own topic.
        self._beacon_at = {name: -math.inf}

    def flush(self, now: float) -> None:
        """Sends what the pilot has to say, and listens to whom it asks for."""
        protocol = self.pilot.protocol
        if claim := self.pilot.take_claim(now):
            self._claims.publish(claim_to_ros(claim))
        if not (plan := protocol.take_message()):
            return
        (self._beacons if plan.is_beacon else self._plans).publish(to_ros(plan))
        self._needed_at |= {protocol.names[other]: now for other in protocol.listening}
        self._needed_at = {name: at for name, at in self._needed_at.items() if now - at <= _LINGER}
        subscribe_to(self._node, self._subscriptions, self._needed_at, self._subscribe)
        if len(self._beacon_at) > len(protocol.names):
            for name in self._beacon_at.keys() - set(protocol.names):
                del self._beacon_at[name]
                self._silent_since.pop(name, None)

    def trouble(self, now: float) -> str:
        """The beacon was matched at the start, but each later subscription needs discovery."""
        unheard = [name for name in self.pilot.protocol.names if name not in self._beacon_at]
        if unheard and middleware.discovery_server():
            hint = middleware.discovery_hint()
            return f"it has never heard {listing(unheard, 3)}; if their agents run, {hint}"
        unmatched = [name for name in self._subscriptions if self._is_unmatched(name, now)]
        if not unmatched:
            return ""
        return (
            f"it hears only the beacons of {listing(sorted(unmatched), 3)}, so it keeps its "
            "distance and may wait; DDS does not connect its new subscriptions, so "
            f"{middleware.discovery_hint()}"
        )

    def _subscribe(self, name: str) -> Any:
        self._silent_since[name] = self._clock()
        topic = topic_of(self._team, name, "traffic")
        return self._node.create_subscription(TrafficPlan, topic, self._receive, _qos(1))

    def _is_unmatched(self, name: str, now: float) -> bool:
        """By what arrives, since a match can be one-sided. A dead robot has no beacons either."""
        beacon_at = self._beacon_at.get(name, -math.inf)
        return now - beacon_at < DISCOVERY_TIME < beacon_at - self._silent_since.get(name, now)

    def _receive(self, message: TrafficPlan) -> None:
        now = self._clock()
        protocol = self.pilot.protocol
        if message.sender < len(protocol.names):
            heard_at = self._beacon_at if message.is_beacon else self._silent_since
            heard_at[protocol.names[message.sender]] = now
        protocol.receive(from_ros(message), now)

    def _receive_claim(self, message: PassageClaim) -> None:
        if message.sender in self.pilot.protocol.names and (claim := claim_from_ros(message)):
            self.pilot.claims.receive(claim, self._clock())


def _qos(depth: int) -> QoSProfile:
    """The next message repairs a lost one sooner than DDS would."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def to_ros(plan: PlanMessage) -> TrafficPlan:
    return TrafficPlan(
        scenario=plan.scenario,
        sender=plan.sender,
        born=plan.born,
        stamp=plan.stamp,
        is_beacon=plan.is_beacon,
        radius=plan.radius,
        priority=plan.priority,
        goal=array("d", plan.goal),
        plan=array("d", plan.path.tobytes()),
        claim=array("d", plan.claim.tobytes()),
        peers=array("I", plan.peers),
        echoes=array("d", plan.echoes),
        ties=array("B", plan.ties),
        lost=[
            TrafficLoss(
                robot=loss.robot,
                stamp=loss.stamp,
                claim=array("d", loss.claim.tobytes()),
                witnesses=array("I", loss.witnesses),
            )
            for loss in plan.lost
        ],
    )


def from_ros(message: TrafficPlan) -> PlanMessage:
    """A plan of odd length comes out as none, which the pilot refuses."""
    path = np.array(message.plan if len(message.plan) % 2 == 0 else [])
    return PlanMessage(
        message.scenario,
        message.sender,
        message.born,
        message.stamp,
        message.is_beacon,
        message.radius,
        message.priority,
        tuple(message.goal),
        path.reshape(-1, 2),
        np.array(message.claim),
        message.peers,
        message.echoes,
        message.ties,
        [
            Loss(loss.robot, loss.stamp, np.array(loss.claim), loss.witnesses)
            for loss in message.lost
        ],
    )
