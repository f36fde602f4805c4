"""An agent: the protocol, tied to a ROS node's topics and timers."""

import random
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from rclpy.node import Node

from moma_ros.arrays import Vector
from moma_ros.errors import InputError, listing
from moma_ros.nodes.activity import describe
from moma_ros.nodes.common import log, steady_timer
from moma_ros.nodes.diagnostics import Diagnostics
from moma_ros.nodes.parameters import LiveParameters
from moma_ros.nodes.record_link import RecordLink
from moma_ros.nodes.record_topic import RecordTopic
from moma_ros.nodes.reporter import Reporter
from moma_ros.nodes.state_topics import StateTopics
from moma_ros.protocol.message import FAILED, RUNNING, Message, Report
from moma_ros.record.participant import Participant
from moma_ros.record.state_file import open_state
from moma_ros.scenario import Scenario

if TYPE_CHECKING:
    from moma_ros.nodes.robot.link import RobotLink

_WATCH_PERIOD = 0.1


class Agent:
    """Makes `node` the scenario's agent `name`. Spin the node on a single thread.

    The team's namespace is the node's, less a last part that equals `name`. At rate 0 the
    timer only resends, and does so every `resend_period` seconds.

    `join` and `state` are as the flags of `moma agent`.

    Public: the constructor but for its last argument, the properties, `change`, `leave` and `stop`.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        resend_period: float = 0.02,
        *,
        join: bool = False,
        state: str | Path | None = None,
        record_topic: RecordTopic | None = None,
    ):
        scenario.index(name)
        if join and (reason := scenario.algorithm.why_closed):
            raise InputError(reason)
        state_file = None if state is None else open_state(Path(state), scenario, name, join)
        settings = scenario.algorithm
        team = node.get_namespace().rstrip("/").removesuffix(f"/{name}")
        incarnation = random.SystemRandom().getrandbits(64)
        self._node = node
        saved = state_file.saved if state_file else None
        participant = Participant(scenario, name, incarnation, monotonic(), join, saved)
        participant.describe = lambda: describe(participant, self._robot, monotonic())
        self._participant = participant
        self._member = participant.member
        self._parameters = LiveParameters(node, participant)
        self._robot: RobotLink | None = None
        if name in scenario.robots:
            from moma_ros.nodes.robot import link  # Its message types are slow to import.

            self._robot = link.RobotLink(node, team, participant, self._parameters)
        self._reporter = Reporter(node, team, participant)
        self._reporter.robot = self._robot
        clock = (self._robot.node if self._robot else node).get_clock()
        self._diagnostics = Diagnostics(node, team, participant, clock)
        self._announced = (RUNNING, False)
        self._shown_rank = participant.rank

        self._topics = StateTopics(node, team, self._member, self._send)
        topic = record_topic or RecordTopic(node, team)
        self._record = RecordLink(node, team, participant, topic, state_file, self._follow_record)
        period = settings.period if settings.rate else resend_period
        self._ticker = steady_timer(node, period, self._tick)
        self._watcher = steady_timer(node, _WATCH_PERIOD, self._watch)

    @property
    def round(self) -> int:
        return self._member.round

    @property
    def decision(self) -> Vector:
        return self._member.state.decision.copy()

    @property
    def priorities(self) -> Vector:
        """Its estimate of the team's mean priorities."""
        return self._member.state.priorities.copy()

    @property
    def settled(self) -> bool:
        """The whole team is within the tolerance."""
        return self._member.settled

    @property
    def failure(self) -> str:
        """Why it gave up; empty if it has not."""
        return self._member.failure or self._record.failure or self.refusal

    @property
    def refusal(self) -> str:
        """Why the team will not have it; empty if it will."""
        return self._participant.refusal

    @property
    def team(self) -> list[str]:
        """The names of the agents that are in the team now."""
        return list(self._participant.replica.voters)

    @property
    def retired(self) -> bool:
        return self._participant.is_retired

    @property
    def paused(self) -> bool:
        return self._participant.replica.is_paused

    @property
    def done(self) -> bool:
        """It has finished, failed, left or been retired, and the others need it no more."""
        has_ended = self._participant.has_ended(monotonic())
        return self._member.gone or has_ended or bool(self._record.failure)

    def change(
        self,
        priorities: Sequence[float] | Vector | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        """As `ros2 param set`. Raises InputError with the reason, and then changes nothing."""
        self._parameters.request(priorities, parameters or {})

    def leave(self) -> None:
        """Holds its robot, and asks the team to go on without it. Spin until it is `done`."""
        self._participant.leave(monotonic())

    def stop(self, patience: float = 0.5) -> None:
        """Halts the robot, and waits up to `patience` seconds for its last messages to arrive."""
        deadline = monotonic() + patience
        self._topics.stop()
        self._record.stop()
        self._ticker.cancel()
        self._watcher.cancel()
        if self._robot:
            self._robot.stop(deadline)
        self._log()
        self._reporter.send_last(self.report(), deadline)

    def report(self) -> Report:
        report = self._member.report(monotonic())
        position = self._robot.position if self._robot else ()
        return report._replace(position=position, troubles=self._diagnostics.robot_troubles)

    def is_observed(self) -> bool:
        return self._reporter.is_delivered()

    def _tick(self) -> None:
        now = monotonic()
        self._diagnostics.count_tick(now)
        if self._participant.takes_part:
            self._send(self._member.tick(now))
        if self._member.gone:
            self._ticker.cancel()

    def _send(self, messages: Iterable[Message]) -> None:
        if not self._participant.takes_part:
            return
        for message in messages:
            self._topics.publish(message)
        if self._member.round >= self._reporter.due_round:
            self._reporter.send_scheduled(self.report(), monotonic())

    def _follow_record(self) -> None:
        participant = self._participant
        if self._member is not participant.member:
            self._member = participant.member
            self._parameters.follow()
            self._reporter.follow()
            log(self._node, "info", f"the team is now {listing(participant.replica.voters)}")
        self._topics.follow(self._member)
        if self._shown_rank != participant.rank:
            self._shown_rank = participant.rank
            self._parameters.show()

    def _watch(self) -> None:
        now = monotonic()
        self._member.note_waiting(self._robot.lack if self._robot else "", now)
        if self._reporter.is_overdue(now):
            self._reporter.send(self.report(), now)
        if self._diagnostics.is_due(now):
            robot = self._robot
            troubles = (robot.input_troubles(), robot.output_troubles()) if robot else ({}, {})
            held, wait = (robot.why_held(), robot.usual_wait()) if robot else ("", "")
            self._diagnostics.send(now, *troubles, held, wait)
        self._log()

    def _log(self) -> None:
        member = self._member
        for notice in member.notices:
            log(self._node, *notice)
        member.notices.clear()
        before = self._announced
        self._announced = (member.phase, member.settled)
        if member.phase == FAILED != before[0]:
            log(self._node, "error", member.failure)
        elif member.phase != RUNNING == before[0]:
            log(self._node, "info", f"finished at round {member.round}")
        elif member.settled and not before[1] and not self._robot:  # A robot's noise unsettles it.
            log(self._node, "info", f"the team has settled at round {member.round}")
