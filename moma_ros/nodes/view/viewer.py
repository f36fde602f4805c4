"""The topics and files through which rviz gets the picture."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from visualization_msgs.msg import Marker, MarkerArray

from moma_ros.analysis.roster import report_interval
from moma_ros.arrays import Matrix
from moma_ros.motion.traffic.passage_claims import HOLDING
from moma_ros.msg import PassageClaim, TrafficPlan
from moma_ros.nodes.common import subscribe_to, topic_of
from moma_ros.nodes.passage_topic import claim_from_ros, passage_topic
from moma_ros.nodes.view.building import MAP_NAMESPACES
from moma_ros.nodes.view.painter import Painter
from moma_ros.nodes.view.scene import Scene
from moma_ros.nodes.view.settings import write_settings
from moma_ros.nodes.view.stage import Stage
from moma_ros.nodes.wire import LATCHED_QOS, LATEST_QOS
from moma_ros.scenario import Scenario

# Seconds until the stage is fixed: once every robot is placed, and whether or not they are.
_STEADY_AFTER, _PATIENCE = 0.5, 15.0
_PLAN_LASTS = 1.0
_MAP_EVERY = 1.0  # Seconds. The map is the most of a picture, and it stands still.


class Viewer:
    """Writes the viewers' settings in `folder` once it knows where the team is."""

    def __init__(
        self,
        node: Node,
        team: str,
        scenario: Scenario,
        folder: Path | None,
        curves: Mapping[str, Sequence[str]],
    ):
        self._node = node
        self._team = team
        self._scenario = scenario
        self._folder = folder
        self._curves = curves
        self._painter = Painter(scenario)
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        # So that the markers of a monitor that has gone go too.
        lifetime = 2 + 3 * report_interval(scenario)
        self._lifetime = Duration(seconds=lifetime).to_msg()
        self._map_lifetime = Duration(seconds=lifetime + 2 * _MAP_EVERY).to_msg()
        self._map_due = -math.inf
        self._map_stage: Stage | None = None
        self._posed = [scenario.index(name) for name, r in scenario.robots.items() if r.pose]
        self._fixed_at = monotonic() + _PATIENCE
        self._drawn: set[tuple[str, int]] = set()
        self._written: Stage | None = None
        self._transforms: Any = None
        self._anchor: list[float] | None = None
        self._subscriptions: dict[str, Any] = {}
        self._plans: dict[int, tuple[float, Matrix]] = {}
        self._held: dict[int, tuple[float, np.ndarray]] = {}
        if scenario.building:
            qos = QoSProfile(
                depth=2 * len(scenario.names), reliability=ReliabilityPolicy.BEST_EFFORT
            )
            node.create_subscription(PassageClaim, passage_topic(team), self._receive_claim, qos)

    @property
    def has_written(self) -> bool:
        return self._written is not None

    def follow(self, scenario: Scenario) -> None:
        """For a new roster."""
        if scenario is not self._scenario:
            self._scenario = scenario
            self._painter.follow(scenario)
            self._posed = [index for index in self._posed if index not in scenario.absent]
            if self._anchor is not None:
                self._listen_to_plans()

    def held(self, now: float) -> dict[int, np.ndarray]:
        """The ways that robots hold through narrow places."""
        return {index: way for index, (at, way) in self._held.items() if now - at < _PLAN_LASTS}

    def show(self, scene: Scene, now: float) -> None:
        reports = scene.result.snapshot.reports if scene.result else {}
        if reports and all(index in reports and reports[index].position for index in self._posed):
            self._fixed_at = min(self._fixed_at, now + _STEADY_AFTER)
        self._painter.note(scene, refit=now < self._fixed_at)
        if now >= self._fixed_at:
            self.write_settings()
        if not self._markers.get_subscription_count():
            return
        if self._anchor is None:
            self._listen_to_plans()
        self._place_frame()
        plans = {index: plan for index, (at, plan) in self._plans.items() if now - at < _PLAN_LASTS}
        markers = self._painter.paint(scene._replace(plans=plans, held=self.held(now)))
        before = self._drawn
        self._drawn = {(marker.ns, marker.id) for marker in markers}
        markers += [Marker(ns=ns, id=i, action=Marker.DELETE) for ns, i in before - self._drawn]
        if now >= self._map_due or self._map_stage is not self._painter.stage:
            self._map_due = now + _MAP_EVERY
            self._map_stage = self._painter.stage
        else:
            markers = [marker for marker in markers if marker.ns not in MAP_NAMESPACES]
        frame = self._frame
        for marker in markers:  # A zero stamp suits any clock.
            marker.header.frame_id = frame
            marker.lifetime = self._map_lifetime if marker.ns in MAP_NAMESPACES else self._lifetime
        self._markers.publish(MarkerArray(markers=markers))

    def write_settings(self) -> None:
        if self._folder and self._written is not (stage := self._painter.stage):
            write_settings(self._folder, self._team, self._frame, stage, self._curves)
            self._written = stage

    @property
    def _leaf(self) -> str:
        return f"{self._team}/moma_view".lstrip("/")

    @property
    def _frame(self) -> str:
        return self._leaf if self._painter.stage.anchor.any() else self._scenario.frame

    def _place_frame(self) -> None:
        """A frame exists once a transform names it. A leaf of our own disturbs no robot's tree."""
        before = self._anchor
        self._anchor = self._painter.stage.anchor.tolist()
        if before == self._anchor:
            return
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:  # Then there is no rviz either.
            return
        if not self._transforms:
            self._transforms = self._node.create_publisher(TFMessage, "/tf_static", LATCHED_QOS)
        link = TransformStamped(child_frame_id=self._leaf)
        link.header.frame_id = self._scenario.frame
        link.transform.translation.x, link.transform.translation.y = self._anchor or (0.0, 0.0)
        self._transforms.publish(TFMessage(transforms=[link]))

    def _listen_to_plans(self) -> None:
        """Not before somebody looks, since they come from every robot, ten times a second."""
        scenario = self._scenario
        names = scenario.traffic.names if scenario.traffic else []
        names = [name for name in names if scenario.index(name) not in scenario.absent]
        subscribe_to(self._node, self._subscriptions, names, self._subscribe)

    def _receive_claim(self, message: PassageClaim) -> None:
        if message.sender in self._scenario.names and (claim := claim_from_ros(message)):
            index = self._scenario.index(claim.sender)
            self._held.pop(index, None)
            if claim.state == HOLDING:
                self._held[index] = monotonic(), claim.way

    def _subscribe(self, name: str) -> Any:
        index = self._scenario.index(name)

        def receive(message: TrafficPlan) -> None:
            if len(message.plan) % 2 == 0 and all(map(math.isfinite, message.plan)):
                self._plans[index] = monotonic(), np.reshape(message.plan, (-1, 2))

        topic = topic_of(self._team, name, "traffic")
        return self._node.create_subscription(TrafficPlan, topic, receive, LATEST_QOS)
