"""The monitor: it listens to reports, and says how good the team's decision is."""

import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from time import monotonic
from typing import Any

from rclpy.node import Node

from moma_ros.analysis.attendance import Attendance
from moma_ros.analysis.opening import Opening
from moma_ros.analysis.parts import is_partial
from moma_ros.analysis.result import Result, Results
from moma_ros.analysis.roster import Roster, report_interval
from moma_ros.analysis.shift import Shift, TaskLog
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import InputError, listing
from moma_ros.msg import AgentReport, AgentStanding
from moma_ros.nodes import wire
from moma_ros.nodes.common import log, subscribe_to, topic_of
from moma_ros.nodes.operator import RecordFollower
from moma_ros.nodes.record_topic import RecordTopic
from moma_ros.nodes.status import StatusTopics
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.viewer import Viewer
from moma_ros.protocol.claim import Verdict
from moma_ros.protocol.member import startup_time
from moma_ros.record.model import MODEL_KEYS, differences, scenario_of
from moma_ros.record.participant import PAUSED
from moma_ros.record.record import LEFT
from moma_ros.scenario import Scenario

_COMPLAIN_EVERY = 5.0
_REGROUPING = 3.0  # Seconds.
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
        self._team = team
        self._own = self._scenario = scenario  # The second has the roster as it is now.
        self._fingerprint = wire.report_fingerprint(scenario)
        self._results = Results(scenario)
        self._attendance = Attendance(scenario)
        observer = RecordFollower(RecordTopic(node, team), scenario).observer
        self._replica = observer.replica
        self._peers = observer.peers
        self._task_log = TaskLog()
        self._roster_id = scenario.fingerprint, 0
        self._regrouped_at = -math.inf
        self._was_missing: set[str] = set()
        self._seen: Snapshot | None = None
        self.roster = Roster(scenario)
        self.period = report_interval(scenario)
        self.result: Result | None = None
        self._opening = Opening(len(scenario.agents)) if is_recorded else None
        self._bodies: dict[str, Body] = {}
        self._standings: dict[str, AgentStanding] = {}
        self._warned_of: set[str] = set()
        self._started_at = monotonic()
        self._looked_at = -math.inf
        self._complained_at = {"missing": self._started_at}

        self._topics = StatusTopics(node, scenario)
        self.viewer = Viewer(node, team, scenario, views, self._topics.curves)
        needs_all = is_recorded or scenario.algorithm.mode == "lockstep"
        self._qos = wire.REPORT_QOS if needs_all else wire.LATEST_QOS
        self._subscriptions: tuple[dict[str, Any], dict[str, Any]] = ({}, {})
        self._subscribe(scenario.names)

    def look(self) -> list[tuple[Result, float]]:
        """Publishes the team's state. Returns the states that are new, each with its time."""
        now = monotonic()
        self._follow_record(now)
        news = [(self._result_of(snapshot), at) for snapshot, at in self._unseen(now)]
        if news:
            self.result = news[-1][0]
            self._looked_at = news[-1][1]
            self._warn(self.result)
        missing = self.roster.missing(now)
        names = [self._scenario.names[index] for index in missing]
        if now - self._regrouped_at < _REGROUPING:
            names = [name for name in names if name in self._was_missing]
        self._was_missing = set(names)
        if names:
            is_early = now - self._started_at < startup_time(self._scenario)
            level = "info" if is_early and not self.roster.latest.keys() & missing else "warning"
            self._complain("missing", f"no word from {listing(names)}", level)
        of_result = [*self.result.warnings, self.result.snapshot.caution] if self.result else []
        pause = PAUSED if self._replica.is_paused else ""
        warnings = list(filter(None, [pause, *of_result, *self.roster.troubles(now)]))
        self._topics.publish(self.result, names, warnings)
        self.viewer.show(self._scene(names, warnings), now)
        return news

    def stop(self) -> None:
        self.viewer.write_settings()
        self._topics.close(monotonic() + 0.5)

    def _subscribe(self, names: Sequence[str]) -> None:
        standings, reports = self._subscriptions
        if self._own.algorithm.law == "exact":  # No other law knows a decision's age.
            subscribe_to(self._node, standings, names, self._subscribe_to_standing)
        subscribe_to(self._node, reports, names, self._subscribe_to_report)
        log(self._node, "info", f"watching {listing(names)}")

    def _subscribe_to_standing(self, name: str) -> Any:
        topic = topic_of(self._team, name, "standing")
        note = self._note_standing
        return self._node.create_subscription(AgentStanding, topic, note, wire.LATEST_QOS)

    def _subscribe_to_report(self, name: str) -> Any:
        topic = topic_of(self._team, name, "report")
        return self._node.create_subscription(AgentReport, topic, self._receiver(name), self._qos)

    def _follow_record(self, now: float) -> None:
        """A team that has only begun from another file is reported, and not followed."""
        own, record = self._own, self._replica.record
        if record is None or record.roster_id == self._roster_id:
            return
        is_ours = record.origin == own.fingerprint
        if not is_ours and (not record.roster_history or differences(own, record, MODEL_KEYS)):
            return
        self._roster_id = record.roster_id
        try:
            scenario = own if is_ours and not record.roster_history else scenario_of(own, record)
            self._attendance.follow(record)
        except InputError as error:
            log(self._node, "error", f"cannot follow the team's new roster: {error}")
            return
        self._scenario = scenario
        self._fingerprint = wire.report_fingerprint(scenario)
        self.roster = Roster(scenario, self.roster.have_come)
        self._opening = None
        self._regrouped_at = now
        self._subscribe(record.voters)

    def _scene(self, missing: Sequence[str], warnings: Sequence[str]) -> Scene:
        """Over everybody that the last result knows."""
        result = self.result
        everybody = result.scenario if result else self._own
        indices = {name: index for index, name in enumerate(everybody.names)}
        membership = result and result.snapshot.membership
        former = membership.former if membership else {}
        left = {index: report for index, (state, report) in former.items() if state == LEFT}
        reports = {**(result.snapshot.reports if result else {}), **left}
        for index, report in self.roster.latest.items():
            if (name := self._scenario.names[index]) in indices:
                reports[indices[name]] = report
        present = reports.keys() - left.keys()
        bodies = {indices[n]: body for n, body in self._bodies.items() if indices.get(n) in present}
        lost = {indices[name] for name in missing if name in indices}
        places = self._replica.record.parameters if self._replica.record else {}
        return Scene(reports, lost, result, bodies, {}, warnings, left.keys(), places=places)

    def _unseen(self, now: float) -> list[tuple[Snapshot, float]]:
        latest = self.roster.snapshot(now)
        seen = self._seen
        if not latest or latest is seen:
            return []
        if not seen and now - self._started_at < _DISCOVERY and is_partial(self._scenario, latest):
            return []
        rounds = range(seen.round + 1 if seen else 0, max(latest.round, 1))
        passed = self._opening.take() if self._opening else []
        earlier = [(s, max(now - age, self._looked_at)) for s, age in passed if s.round in rounds]
        self._seen = latest
        return [*earlier, (latest, now)]

    def _result_of(self, snapshot: Snapshot) -> Result:
        names = self._scenario.names
        reports = {names[index]: (names, report) for index, report in snapshot.reports.items()}
        snapshot = self._attendance.snapshot(reports, self._replica.is_paused)
        now = monotonic()
        shift = self._shift(reports.keys(), now) if self._own.workers else None
        result = self._results(snapshot._replace(held=self.viewer.held(now), shift=shift))
        self._topics.follow(result.scenario)
        self.viewer.follow(result.scenario)
        return result

    def _shift(self, present: Collection[str], now: float) -> Shift:
        if record := self._replica.record:
            self._task_log.follow(record.board)
        heard = {
            name: each.presence for name, each in self._peers.latest.items() if name in present
        }
        holders = {name: presence.task for name, presence in heard.items() if presence.task}
        charges = {name: self._bodies.get(name, Body()).battery for name in present}
        batteries = {name: charge for name, charge in charges.items() if math.isfinite(charge)}
        return self._task_log.shift(holders, {}, batteries, self._replica.clock(now))

    def _warn(self, result: Result) -> None:
        """Once for each kind, of a team that has gathered. A finished run has its summary."""
        snapshot = result.snapshot
        if snapshot.round and not (snapshot.finished or is_partial(result.scenario, snapshot)):
            warnings = {self._kind_of(text): text for text in _warnings(result)}
            for kind in warnings.keys() - self._warned_of:
                log(self._node, "warning", warnings[kind])
            self._warned_of = set(warnings)

    def _kind_of(self, warning: str) -> str:
        """The figures after a colon change as the team runs, but a file's warnings do not."""
        return warning if warning in self._scenario.warnings else warning.partition(":")[0]

    def _receiver(self, name: str) -> Callable[[AgentReport], None]:
        def receive(message: AgentReport) -> None:
            if name not in self._subscriptions[1]:
                return
            if message.scenario != self._fingerprint and self._may_be_regrouping():
                return
            index = self._scenario.index(name)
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
                self._bodies[name] = _body(message)
                stamp = message.header.stamp
                if self._opening:
                    self._opening.add(index, report, stamp.sec + stamp.nanosec / 1e9)

        return receive

    def _may_be_regrouping(self) -> bool:
        """The agents and the monitor do not all hear of a new roster at the same moment."""
        latest = max(self._replica.news_at, self._regrouped_at)
        return not self._own.algorithm.why_closed and monotonic() - latest < _REGROUPING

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
