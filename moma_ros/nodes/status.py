"""The monitor's figures: one message with all of them, and a named topic for each curve."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64

from moma_ros.analysis.result import Result
from moma_ros.expr.symbols import scalar_names
from moma_ros.msg import TeamPart, TeamStatus
from moma_ros.nodes import wire
from moma_ros.nodes.common import await_delivery
from moma_ros.scenario import Scenario

_PLOTTED = ("objective", "gap", "disagreement", "log10_bound")
_MOST_CURVES = 12  # Of one family. More would be unreadable, and each topic slows discovery.


class StatusTopics:
    def __init__(self, node: Node, scenario: Scenario):
        self._node = node
        self._status = node.create_publisher(TeamStatus, "status", wire.LATCHED_QOS)
        self._plots = {name: node.create_publisher(Float64, name, 10) for name in _PLOTTED}
        self._curves: dict[str, Any] = {}  # By topic.
        self._lay_out(scenario)

    def follow(self, scenario: Scenario) -> None:
        if scenario is not self._scenario:
            self._lay_out(scenario)

    @property
    def curves(self) -> dict[str, list[str]]:
        """The topics that repeat each array of the status."""
        return {field: [p.topic_name for p in family] for field, family in self._families.items()}

    def publish(self, result: Result | None, missing: list[str], warnings: list[str]) -> None:
        status = _status(self._scenario, result)
        status.header.stamp = self._node.get_clock().now().to_msg()
        status.missing = missing
        status.warnings = warnings
        self._status.publish(status)
        figures = [(publisher, getattr(status, name)) for name, publisher in self._plots.items()]
        for field, family in self._families.items():
            figures += zip(family, getattr(status, field), strict=False)
        for publisher, value in figures:
            if math.isfinite(value):
                publisher.publish(Float64(data=value))

    def close(self, deadline: float) -> None:
        await_delivery(self._status, deadline)

    def _lay_out(self, scenario: Scenario) -> None:
        self._scenario: Scenario = scenario
        self._families = {
            field: self._publishers(field, names)
            for field, names in (
                ("decision", scenario.variables),
                ("priorities", scenario.names),
                ("prices", _rows(scenario, lambda number, _: f"total_{number}")),
            )
        }

    def _publishers(self, field: str, names: Sequence[str]) -> list[Any]:
        topics = [f"{field}/{_topic_name(name)}" for name in names[:_MOST_CURVES]]
        for topic in topics:
            if topic not in self._curves:
                self._curves[topic] = self._node.create_publisher(Float64, topic, 10)
        return [self._curves[topic] for topic in topics]


def _rows(scenario: Scenario, name: Callable[[int, str], str]) -> list[str]:
    """Of the totals, each of which is named from its number and its text."""
    return [
        row.rstrip()
        for number, total in enumerate(scenario.totals, 1)
        for row in scalar_names(name(number, total.text), total.shape)
    ]


def _topic_name(name: str) -> str:
    """scout.p[1] becomes scout/p_1."""
    parts = (re.sub(r"[^A-Za-z0-9]+", "_", part).rstrip("_") for part in name.split("."))
    return "/".join(part or "_" for part in parts)


def _status(scenario: Scenario, result: Result | None) -> TeamStatus:
    figures = (*_PLOTTED, "optimal_objective", "log10_limit", "gradient_norm")
    status = TeamStatus(
        agents=list(scenario.names),
        variables=list(scenario.variables),
        totals=_rows(scenario, lambda _, text: f"{text} "),
        note="waiting for the agents' reports",
        **dict.fromkeys(figures, math.nan),
    )
    status.header.frame_id = scenario.frame
    if result is None:
        return status
    status.round = result.iterations
    status.settled = result.settled
    status.priorities = wire.doubles(result.priorities)
    status.decision = wire.doubles(result.x)
    status.objectives = wire.doubles(
        np.where(np.isinf(result.objectives), np.nan, result.objectives)
    )
    status.objective = float(result.objective)
    status.gap = float(result.gap)
    status.disagreement = result.disagreement
    status.note = result.assessment.note
    status.prices = wire.doubles(result.assessment.prices)
    status.excesses = wire.doubles(result.assessment.misses)
    status.parts = [_part(part) for part in result.parts]
    if optimum := result.optimum:
        status.has_optimum = True
        status.optimum = wire.doubles(optimum.x)
        status.optimal_objective = float(optimum.objective)
    if result.bound:
        status.log10_bound, status.log10_limit, status.gradient_norm = map(float, result.bound)
    return status


def _part(part: Result) -> TeamPart:
    return TeamPart(
        agents=list(part.decisions),
        settled=part.settled,
        decision=wire.doubles(part.x),
        optimum=wire.doubles(part.optimum.x if part.optimum else np.empty(0)),
        gap=float(part.gap),
    )
