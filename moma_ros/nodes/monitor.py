"""The monitor: it listens to reports, and says how good the team's decision is."""

import math
from collections.abc import Callable
from pathlib import Path
from time import monotonic

from rclpy.node import Node

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.opening import Opening
from moma_ros.analysis.parts import is_partial
from moma_ros.analysis.result import Result
from moma_ros.analysis.roster import Roster, report_interval
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import listing
from moma_ros.msg import AgentReport, AgentStanding
from moma_ros.nodes import wire
from moma_ros.nodes.common import log, topic_of
from moma_ros.nodes.status import StatusTopics
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.viewer import Viewer
from moma_ros.protocol.claim import Verdict
from moma_ros.protocol.member import startup_time
from moma_ros.scenario import Scenario

_COMPLAIN_EVERY = 5.0
_DISCOVERY = 10.0  # Seconds, after which an agent that only its neighbours hear is out of range.


class Monitor:
    """Call `look` every `period` seconds, while the node spins.

    `views` is a folder for the viewers' settings.
    """

    def __init__(
        self,
        node: Node,
        team: str,
        scenario: Scenario,
        is_recorded: bool = False,
        views: Path | None = None,
    ):
        self._node = node
        self._scenario = scenario
        self._fingerprint = wire.report_fingerprint(scenario)
        self._assess = Assessor(scenario)
        self.roster = Roster(scenario)
        self.period = report_interval(scenario)
        self.result: Result | None = None
        self._opening = Opening(len(scenario.agents)) if is_recorded else None
        self._bodies: dict[int, Body] = {}
        self._standings: dict[str, AgentStanding] = {}
        self._warned_of: set[str] = set()
        self._started_at = monotonic()
        self._looked_at = -math.inf
        self._complained_at = {"missing": self._started_at}

        self._topics = StatusTopics(node, scenario)
        self.viewer = Viewer(node, team, scenario, views, self._topics.curves)
        needs_all = is_recorded or scenario.algorithm.mode == "lockstep"
        qos = wire.REPORT_QOS if needs_all else wire.LATEST_QOS
        for index, name in enumerate(scenario.names):
            if scenario.algorithm.law == "exact":  # No other law knows a decision's age.
                topic = topic_of(team, name, "standing")
                node.create_subscription(AgentStanding, topic, self._note_standing, wire.LATEST_QOS)
            topic = topic_of(team, name, "report")
            node.create_subscription(AgentReport, topic, self._receiver(index), qos)
        log(node, "info", f"watching {listing(scenario.names)}")

    def look(self) -> list[tuple[Result, float]]:
        """Publishes the team's state. Returns the states that are new, each with its time."""
        now = monotonic()
        news = [(self._result_of(snapshot), at) for snapshot, at in self._unseen(now)]
        if news:
            self.result = news[-1][0]
            self._looked_at = news[-1][1]
            self._warn(self.result)
        missing = self.roster.missing(now)
        names = [self._scenario.names[index] for index in missing]
        if names:
            is_early = now - self._started_at < startup_time(self._scenario)
            level = "info" if is_early and not self.roster.latest.keys() & missing else "warning"
            self._complain("missing", f"no word from {listing(names)}", level)
        of_result = [*self.result.warnings, self.result.snapshot.caution] if self.result else []
        warnings = list(filter(None, [*of_result, *self.roster.troubles(now)]))
        self._topics.publish(self.result, names, warnings)
        scene = Scene(self.roster.latest, set(missing), self.result, self._bodies, {}, warnings)
        self.viewer.show(scene, now)
        return news

    def stop(self) -> None:
        self.viewer.write_settings()
        self._topics.close(monotonic() + 0.5)

    def _unseen(self, now: float) -> list[tuple[Snapshot, float]]:
        latest = self.roster.snapshot(now)
        seen = self.result and self.result.snapshot
        if not latest or latest is seen:
            return []
        if not seen and now - self._started_at < _DISCOVERY and is_partial(self._scenario, latest):
            return []
        rounds = range(seen.round + 1 if seen else 0, max(latest.round, 1))
        passed = self._opening.take() if self._opening else []
        earlier = [(s, max(now - age, self._looked_at)) for s, age in passed if s.round in rounds]
        return [*earlier, (latest, now)]

    def _result_of(self, snapshot: Snapshot) -> Result:
        return Result(self._scenario, snapshot, self._assess(snapshot))

    def _warn(self, result: Result) -> None:
        """Once for each kind, of a team that has gathered. A finished run has its summary."""
        snapshot = result.snapshot
        if snapshot.round and not (snapshot.finished or is_partial(self._scenario, snapshot)):
            warnings = {self._kind_of(text): text for text in _warnings(result)}
            for kind in warnings.keys() - self._warned_of:
                log(self._node, "warning", warnings[kind])
            self._warned_of = set(warnings)

    def _kind_of(self, warning: str) -> str:
        """The figures after a colon change as the team runs, but a file's warnings do not."""
        return warning if warning in self._scenario.warnings else warning.partition(":")[0]

    def _receiver(self, index: int) -> Callable[[AgentReport], None]:
        name = self._scenario.names[index]

        def receive(message: AgentReport) -> None:
            report = wire.report_from_ros(message)._replace(age=self._age_of(message))
            fault = "it runs a different scenario; give the monitor the same file and flags"
            if message.scenario == self._fingerprint:
                fault = wire.report_fault(report, self._scenario, index)
            if fault:
                self._complain(f"/{name}", f"dropped a report from {name}: {fault}")
                return
            verdict = self.roster.add(index, message.incarnation, report, monotonic())
            if verdict is Verdict.DUPLICATE:
                self._complain(f"/{name}", f"two processes claim the name {name}; stop one")
            elif self.roster.latest.get(index) is report:
                self._bodies[index] = _body(message)
                stamp = message.header.stamp
                if self._opening:
                    self._opening.add(index, report, stamp.sec + stamp.nanosec / 1e9)

        return receive

    def _note_standing(self, standing: AgentStanding) -> None:
        if standing.name in self._scenario.names:
            self._standings[standing.name] = standing

    def _age_of(self, report: AgentReport) -> float | None:
        standing = self._standings.get(report.name)
        is_known = standing and standing.incarnation == report.incarnation
        return standing.age if standing and is_known and 0 <= standing.age < math.inf else None

    def _complain(self, subject: str, text: str, level: str = "warning") -> None:
        if monotonic() - self._complained_at.get(subject, -math.inf) >= _COMPLAIN_EVERY:
            self._complained_at[subject] = monotonic()
            log(self._node, level, text)


def _warnings(result: Result) -> list[str]:
    lack = [] if result.optimum or result.parts else [result.assessment.note]
    return [*result.warnings, *lack]


def _body(message: AgentReport) -> Body:
    has_goal = len(message.goal) == 2 and all(map(math.isfinite, message.goal))
    return Body(message.heading, message.battery, tuple(message.goal) if has_goal else ())
