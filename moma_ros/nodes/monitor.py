"""The monitor: it listens to reports, and says how good the team's decision is."""

import math
from collections.abc import Callable
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.result import Result
from moma_ros.analysis.roster import Roster, report_interval
from moma_ros.errors import listing
from moma_ros.msg import AgentReport, TeamStatus
from moma_ros.nodes import wire
from moma_ros.nodes.common import await_delivery, log, topic_of
from moma_ros.protocol.claim import Verdict
from moma_ros.scenario import Scenario

if TYPE_CHECKING:
    from moma_ros.nodes.markers import Painter

_PLOTTED = ("objective", "gap", "disagreement", "log10_bound")
_COMPLAIN_EVERY = 5.0


class Monitor:
    """Call `look` every `period` seconds, while the node spins."""

    def __init__(self, node: Node, team: str, scenario: Scenario):
        self._node, self._scenario = node, scenario
        self._fingerprint, self._assess = wire.report_fingerprint(scenario), Assessor(scenario)
        self.roster, self.period = Roster(scenario), report_interval(scenario)
        self.result: Result | None = None
        self._complained_at = {"missing": monotonic()}

        self._status = node.create_publisher(TeamStatus, "status", wire.LATCHED_QOS)
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._plots = {name: node.create_publisher(Float64, name, 10) for name in _PLOTTED}
        qos = wire.REPORT_QOS if scenario.algorithm.mode == "lockstep" else wire.LATEST_QOS
        for index, name in enumerate(scenario.names):
            topic = topic_of(team, name, "report")
            node.create_subscription(AgentReport, topic, self._receiver(index), qos)
        log(node, "info", f"watching {listing(scenario.names)}")  # Launch waits for this.

    def look(self) -> Result | None:
        """Publishes the team's state, and returns it if it is new."""
        now, before = monotonic(), self.result
        snapshot, missing = self.roster.snapshot(now), self.roster.missing(now)
        if snapshot and not (before and before.snapshot is snapshot):
            self.result = Result(self._scenario, snapshot, self._assess(snapshot))
            for warning in self.result.warnings:
                if not (before and before.warnings):
                    log(self._node, "warning", warning)
            if not self.result.optimum and (not before or before.optimum):
                log(self._node, "warning", self.result.assessment.note)
        names = [self._scenario.names[index] for index in missing]
        if names:
            self._complain("missing", f"no word from {listing(names)}")
        status = _status(self._scenario, self.result, names)
        status.warnings = [*status.warnings, *self.roster.troubles(now)]
        self._status.publish(status)
        for name, publisher in self._plots.items():
            if math.isfinite(value := getattr(status, name)):
                publisher.publish(Float64(data=value))
        if self._markers.get_subscription_count():
            view = self.result.assessment if self.result else None
            self._markers.publish(self._painter.paint(self.roster.latest, set(missing), view))
        return None if self.result is before else self.result

    def stop(self) -> None:
        await_delivery(self._status, monotonic() + 0.5)

    @cached_property
    def _painter(self) -> "Painter":
        from moma_ros.nodes.markers import Painter  # A graph layout is slow, and seldom needed.

        return Painter(self._scenario)

    def _receiver(self, index: int) -> Callable[[AgentReport], None]:
        name = self._scenario.names[index]

        def receive(message: AgentReport) -> None:
            report = wire.report_from_ros(message)
            fault = "it runs a different scenario; give the monitor the same file and flags"
            if message.scenario == self._fingerprint:
                fault = wire.report_fault(report, self._scenario, index)
            if fault:
                self._complain(f"/{name}", f"dropped a report from {name}: {fault}")
            elif (
                self.roster.add(index, message.incarnation, report, monotonic())
                is Verdict.DUPLICATE
            ):
                self._complain(f"/{name}", f"two processes claim the name {name}; stop one")

        return receive

    def _complain(self, subject: str, text: str) -> None:
        if monotonic() - self._complained_at.get(subject, -math.inf) >= _COMPLAIN_EVERY:
            self._complained_at[subject] = monotonic()
            log(self._node, "warning", text)


def _status(scenario: Scenario, result: Result | None, missing: list[str]) -> TeamStatus:
    figures = (*_PLOTTED, "optimal_objective", "log10_limit", "gradient_norm")
    status = TeamStatus(
        agents=list(scenario.names),
        missing=missing,
        note="waiting for the agents' reports",
        **dict.fromkeys(figures, math.nan),
    )
    if result is None:
        return status
    status.round, status.settled = result.iterations, result.settled
    status.priorities, status.decision = wire.doubles(result.priorities), wire.doubles(result.x)
    status.objectives = wire.doubles(
        np.where(np.isinf(result.objectives), np.nan, result.objectives)
    )
    status.objective, status.gap = float(result.objective), float(result.gap)
    status.disagreement, status.note = result.disagreement, result.assessment.note
    status.warnings = result.warnings
    if optimum := result.optimum:
        status.has_optimum, status.optimum = True, wire.doubles(optimum.x)
        status.optimal_objective = float(optimum.objective)
    if result.bound:
        status.log10_bound, status.log10_limit, status.gradient_norm = map(float, result.bound)
    return status
