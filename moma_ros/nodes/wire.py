"""How the team's messages travel, and reports to and from their ROS type."""

import math
from array import array

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from moma_ros.arrays import Vector
from moma_ros.msg import AgentReport
from moma_ros.protocol.message import Report
from moma_ros.protocol.parts.sender import BURST
from moma_ros.scenario import Scenario

# The protocol resends by itself. On a lossy link DDS's own repair is far slower.
STATE_QOS = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
# It holds a few of a sender's bursts, which come while the agent computes.
PARTS_QOS = QoSProfile(depth=4 * BURST, reliability=ReliabilityPolicy.BEST_EFFORT)
# The monitor needs everybody's report of the same round.
REPORT_QOS = QoSProfile(depth=50)
# Matches both reliable and best-effort publishers.
LATEST_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_view = np.frombuffer


def doubles(values: Vector) -> "array[float]":
    """Humble refuses an ndarray for float64[]."""
    return array("d", values.tobytes())


def report_fingerprint(scenario: Scenario) -> int:
    """Leaves out when the run ends, which a monitor has no need to be told."""
    return scenario.with_algorithm(iterations=None, tolerance=None, keep_running=False).fingerprint


def report_to_ros(report: Report, fingerprint: int, incarnation: int) -> AgentReport:
    return AgentReport(
        scenario=fingerprint,
        incarnation=incarnation,
        round=report.round,
        phase=report.phase,
        settled=report.settled,
        priorities=doubles(report.priorities),
        decision=doubles(report.decision),
        average=doubles(report.average),
        preference=doubles(report.preference),
        parameters=array("d", report.parameters),
        gradient_norm=float(report.gradient_norm),
        changed=report.changed,
        heard=list(report.heard),
        position=array("d", report.position),
        failure=report.failure,
        impasse=report.impasse,
        troubles=list(report.troubles),
        prices=doubles(report.prices),
        caution=report.caution,
    )


def report_from_ros(report: AgentReport) -> Report:
    return Report(
        round=report.round,
        phase=report.phase,
        settled=report.settled,
        priorities=_view(report.priorities),
        decision=_view(report.decision),
        average=_view(report.average),
        preference=_view(report.preference),
        parameters=tuple(report.parameters),
        gradient_norm=report.gradient_norm,
        changed=report.changed,
        heard=tuple(report.heard),
        failure=report.failure,
        position=tuple(report.position),
        impasse=report.impasse,
        troubles=tuple(report.troubles),
        prices=_view(report.prices),
        caution=report.caution,
    )


def report_fault(report: Report, scenario: Scenario, index: int) -> str:
    """What is wrong with it, if anything."""
    agent = scenario.agents[index]
    team = len(scenario.agents)
    size = len(agent.holds)
    vectors = (report.priorities, report.preference, report.decision, report.average, report.prices)
    lengths = [*map(len, vectors), len(report.parameters)]
    expected = [team, team, size, size, len(scenario.is_equality), len(agent.parameters)]
    if lengths != expected or len(report.position) not in (0, 2):
        return "its vectors have the wrong size"
    pairs = zip(agent.parameters, report.parameters, strict=True)
    parameters = [value for name, value in pairs if not agent.binary_costs.allows(name, value)]
    numbers = np.concatenate([*vectors, parameters, report.position])
    if not (np.isfinite(numbers).all() and 0 <= report.gradient_norm < math.inf):
        return "it holds a value that is not finite"
    if report.preference.min() <= 0:
        return "it holds a priority that is not positive"
    neighbours = {scenario.names[other] for other in scenario.topology.neighbours[index]}
    if not neighbours.issuperset(report.heard):
        return "it says that it hears an agent that is not its neighbour"
    return ""
