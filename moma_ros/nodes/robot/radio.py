"""A pilot's topics: the team's beacon, and the plans of those that are near."""

import random
from array import array
from time import monotonic
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from moma_ros.msg import TrafficLoss, TrafficPlan
from moma_ros.nodes.common import topic_of
from moma_ros.scenario.names import MONITOR_NAMESPACE
from moma_ros.scenario.traffic import Traffic
from moma_ros.traffic.message import Loss, Plan
from moma_ros.traffic.pilot import join_traffic

_LINGER = 2.0  # Seconds that a subscription outlasts its use, since discovery is not free.


class Radio:
    def __init__(self, node: Node, team: str, traffic: Traffic, name: str):
        self._node, names = node, traffic.names
        self.pilot = join_traffic(traffic, name, random.SystemRandom(), monotonic())
        self._station = self.pilot.station
        self._topics = [topic_of(team, other, "traffic") for other in names]
        beacon = topic_of(team, MONITOR_NAMESPACE, "beacon")
        self._plans = node.create_publisher(TrafficPlan, topic_of(team, name, "traffic"), _qos(1))
        self._beacons = node.create_publisher(TrafficPlan, beacon, _qos(1))
        node.create_subscription(TrafficPlan, beacon, self._receive, _qos(2 * len(names)))
        self._subscriptions: dict[int, Any] = {}
        self._needed_at: dict[int, float] = {}

    def flush(self, now: float) -> None:
        """Sends what the pilot has to say, and listens to whom it asks for."""
        if not (plan := self._station.take_message()):
            return
        (self._beacons if plan.is_beacon else self._plans).publish(to_ros(plan))
        for other in self._station.listening:
            self._needed_at[other] = now
            if other not in self._subscriptions:
                self._subscriptions[other] = self._node.create_subscription(
                    TrafficPlan, self._topics[other], self._receive, _qos(1)
                )
        for other in [i for i in self._subscriptions if now - self._needed_at[i] > _LINGER]:
            self._node.destroy_subscription(self._subscriptions.pop(other))

    def _receive(self, message: TrafficPlan) -> None:
        self._station.receive(from_ros(message), monotonic())


def _qos(depth: int) -> QoSProfile:
    """The next message repairs a lost one sooner than DDS would."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def to_ros(plan: Plan) -> TrafficPlan:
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


def from_ros(message: TrafficPlan) -> Plan:
    """A plan of odd length comes out as none, which the pilot refuses."""
    path = np.array(message.plan if len(message.plan) % 2 == 0 else [])
    return Plan(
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
