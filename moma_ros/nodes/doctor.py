"""What can be heard of one agent and its robot. It publishes on none of their topics."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rclpy.node import Node

from moma_ros import middleware
from moma_ros.errors import RunError, listing
from moma_ros.motion.settings import Robot
from moma_ros.msg import AgentReport, AgentState
from moma_ros.nodes.common import create_node, topic_of
from moma_ros.nodes.releases import ReleaseCheck
from moma_ros.nodes.robot import graph
from moma_ros.nodes.robot.domain import robot_node
from moma_ros.nodes.robot.inputs import RobotInputs
from moma_ros.nodes.robot.lifecycle import NavigatorState
from moma_ros.nodes.robot.output import matched_to_base, outlet_form
from moma_ros.nodes.robot.types import navigation_type
from moma_ros.nodes.wire import LATEST_QOS
from moma_ros.protocol.message import RUNNING
from moma_ros.protocol.state_bytes import decode
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import MONITOR_NAMESPACE


class Diagnosis(NamedTuple):
    subject: str
    ok: bool
    text: str


def doctor_node(team: str) -> Node:
    middleware.discover_everything()
    return create_node(team, MONITOR_NAMESPACE, f"doctor_{os.getpid()}")


class TeamCheckup:
    def __init__(self, node: Node, team: str, scenario: Scenario, names: Iterable[str]):
        self._team = team
        self._checkups = {name: Checkup(node, team, scenario, name) for name in names}
        self._releases = ReleaseCheck(node, team)

    def poll(self, now: float) -> None:
        for checkup in self._checkups.values():
            checkup.poll(now)

    def findings(self, now: float) -> tuple[dict[str, list[Diagnosis]], list[Diagnosis]]:
        """Those of each agent, and those of other nodes."""
        mismatches = self._releases.mismatches()
        agents = {}
        for name, checkup in self._checkups.items():
            types = mismatches.pop(topic_of(self._team, name, "agent"), None)
            agents[name] = list(checkup.findings(now, _other_release(types) if types else ""))
        others = [
            Diagnosis(node, False, _other_release(types))
            for node, types in sorted(mismatches.items())
        ]
        return agents, others


def _other_release(types: Iterable[str]) -> str:
    return (
        f"it was built on another release of moma_ros, with other fields in "
        f"{listing(sorted(types))}, so those messages do not get through; install the same "
        "release on every machine, and rebuild what uses its messages"
    )


class Checkup:
    """It reads the robot just as the agent would, so it works before the agent has started."""

    def __init__(self, node: Node, team: str, scenario: Scenario, name: str):
        self._node = node
        self._team = team
        self._scenario = scenario
        self._name = name
        self._report: AgentReport | None = None
        self._fingerprints: dict[int, int] = {}  # By incarnation.
        self._state_topic = topic_of(team, name, "state")
        node.create_subscription(
            AgentState, self._state_topic, self._on_state, LATEST_QOS, raw=True
        )
        report_topic = topic_of(team, name, "report")
        node.create_subscription(AgentReport, report_topic, self._on_report, LATEST_QOS)
        self._robot = robot = scenario.robots.get(name)
        self._robot_node = robot_node(node, team, robot) if robot else node
        self._inputs = None
        self._lack = ""
        try:
            self._inputs = robot and RobotInputs(self._robot_node, team, robot, scenario.frame)
            if self._robot and self._robot.goal and self._robot.goal.is_action:
                navigation_type()
        except RunError as error:
            self._lack = str(error)
        self._navigator = None
        if robot and robot.goal and (robot.goal.is_action or not robot.is_steered):
            goal = self._resolve(robot, robot.goal.topic)
            self._navigator = NavigatorState(self._robot_node, goal, robot.goal.is_action)

    def poll(self, now: float) -> None:
        if self._inputs:
            self._inputs.poll(now)
        if self._navigator:
            self._navigator.poll(now)

    def findings(self, now: float, other_release: str) -> Iterator[Diagnosis]:
        found = [Diagnosis("this machine", False, self._lack)] if self._lack else []
        if self._robot_node is not self._node:
            domain = self._robot_node.context.get_domain_id()
            found.append(Diagnosis("domain", True, f"its robot is looked for in domain {domain}"))
        if self._inputs:
            found += self._input_findings(self._inputs, now)
        if self._robot:
            found += self._output_findings(self._robot, now)
        # Only the agent knows, say, that its robot gets no closer.
        told = (text.partition(": ") for text in (self._report.troubles if self._report else ()))
        wrong = {finding.subject for finding in found if not finding.ok}
        extra = [
            Diagnosis(subject, False, text) if text else Diagnosis("agent", False, subject)
            for subject, _, text in told
            if subject not in wrong
        ]
        if other_release:
            yield Diagnosis("agent", False, other_release)
        else:
            yield from self._agent_findings()
        yield from (f for f in found if f.subject not in {other.subject for other in extra})
        yield from extra

    def _agent_findings(self) -> Iterator[Diagnosis]:
        scenario = self._scenario
        report = self._report
        if not (report or self._fingerprints):
            yield Diagnosis("agent", False, self._why_absent())
            return
        if report and report.failure:
            yield Diagnosis("agent", False, report.failure)
        elif len(self._fingerprints) > 1:
            yield Diagnosis("agent", False, "two processes use its name, or it restarted; stop one")
        else:
            yield Diagnosis("agent", True, f"at round {report.round:,}" if report else "it runs")
        if report and report.caution:
            yield Diagnosis("totals", False, report.caution)
        for theirs in set(self._fingerprints.values()) - {scenario.fingerprint}:
            text = (
                f"it is {theirs:016x}, and this file's is {scenario.fingerprint:016x}; give every "
                "agent the same file and flags"
            )
            yield Diagnosis("fingerprint", False, text)
        if report and report.phase == RUNNING:
            links = scenario.topology.neighbours[scenario.index(self._name)]
            silent = [name for i in links if (name := scenario.names[i]) not in report.heard]
            text = f"it hears {listing(report.heard) or 'none, and has none'}"
            if silent:
                hint = middleware.discovery_hint()
                text = f"it does not hear {listing(silent)}; if those are running, {hint}"
            yield Diagnosis("neighbours", not silent, text)

    def _why_absent(self) -> str:
        others = graph.namesakes(self._node, self._state_topic, self._node.count_publishers, 2)
        if others:
            return (
                f"it publishes {listing(others, 3)}; give the team and this command one namespace"
            )
        if middleware.discovery_server() and len(self._node.get_node_names()) <= 1:
            return f"not heard, and nor is any other node; {middleware.discovery_hint()}"
        domain = os.environ.get("ROS_DOMAIN_ID") or 0
        return f"not heard; start it, with ROS_DOMAIN_ID={domain} and this machine within its reach"

    def _input_findings(self, inputs: RobotInputs, now: float) -> Iterator[Diagnosis]:
        troubles = inputs.troubles(now)
        locator = inputs.locator
        for feed in inputs.feeds:
            text = "heard, latched" if feed.is_latched else "heard"
            if locator and feed is locator.feed and (pose := locator.pose):
                text += f", at x = {pose.x:.2f}, y = {pose.y:.2f} in {self._scenario.frame}"
            yield Diagnosis(feed.topic, feed.topic not in troubles, troubles.get(feed.topic, text))

    def _output_findings(self, robot: Robot, now: float) -> Iterator[Diagnosis]:
        for key in ("cmd_vel", "setpoint", "goal", "path"):
            if not (output := getattr(robot, key)):
                continue
            topic = self._resolve(robot, output.topic)
            if key == "goal" and self._navigator and (trouble := self._navigator.trouble(now)):
                yield Diagnosis(topic, False, trouble)
                continue
            if key == "goal" and output.is_action:
                trouble = graph.why_unserved(self._robot_node, topic)
                yield Diagnosis(topic, not trouble, trouble or "it has a server")
                continue
            if key == "cmd_vel":
                output = matched_to_base(self._robot_node, topic, output)
            count = self._robot_node.count_subscribers(topic)
            trouble = graph.why_unheard(self._robot_node, topic, *outlet_form(output))
            if key == "goal" and robot.is_steered and not count:
                trouble = ""
            yield Diagnosis(topic, not trouble, trouble or f"{count} listening")

    def _resolve(self, robot: Robot, topic: str) -> str:
        return str(self._node.resolve_topic_name(robot.resolve(self._team, topic)))

    def _on_state(self, serialised: bytes) -> None:
        if message := decode(serialised):
            self._fingerprints[message.incarnation] = message.scenario

    def _on_report(self, report: AgentReport) -> None:
        self._report = report
