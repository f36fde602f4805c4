"""What an agent tells observers: its report, what its robot may act on, and two numbers to plot."""

import math
from array import array
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64

from moma_ros.analysis.roster import report_interval
from moma_ros.arrays import EMPTY
from moma_ros.errors import RunError
from moma_ros.msg import AgentReport, AgentStanding
from moma_ros.nodes.common import await_delivery, topic_of
from moma_ros.nodes.wire import REPORT_QOS, doubles, report_fingerprint, report_to_ros
from moma_ros.protocol.message import RUNNING, Report
from moma_ros.record.participant import Participant

if TYPE_CHECKING:
    from moma_ros.nodes.robot.link import RobotLink

# An observer that is up can take seconds to be found, and by then a quick team has converged.
_HOLD_SECONDS, _MOST_HELD = 15.0, REPORT_QOS.depth - 5
_REST_INTERVAL = 0.5  # Seconds. The monitor misses an agent after four times as long.


class Reporter:
    """Reports at multiples of a power of two, which it fits to the team's pace.

    Such strides nest. So agents report the same rounds without having to agree on them. The first
    reports are held back until somebody listens. At rest, most of those with no news are left out.
    """

    def __init__(self, node: Node, team: str, participant: Participant):
        name = participant.name
        self._node = node
        self._participant = participant
        self._frame = participant.own.frame
        self.follow()
        self._reports = node.create_publisher(
            AgentReport, topic_of(team, name, "report"), REPORT_QOS
        )
        self._standings = node.create_publisher(AgentStanding, topic_of(team, name, "standing"), 1)
        self._objective = node.create_publisher(Float64, topic_of(team, name, "objective"), 10)
        self._priority = node.create_publisher(Float64, topic_of(team, name, "priority"), 10)
        self.robot: RobotLink | None = None
        self.due_round = 1
        self._scheduled_round = 0
        self._scheduled_at = -math.inf
        self._sent_phase = RUNNING
        self._sent_at = -math.inf
        self._sent_news: list[object] = []
        self._held: list[AgentReport] = []
        self._holds_until = (now := monotonic()) + _HOLD_SECONDS
        self.send(self._member.report(now), now)

    def follow(self) -> None:
        """Call it when the roster has changed."""
        scenario = self._participant.scenario
        self._member = self._participant.member
        self._fingerprint = report_fingerprint(scenario)
        self._interval = report_interval(scenario)

    def is_overdue(self, now: float) -> bool:
        """An agent that waits, or has finished, still shows that it is alive."""
        return now - self._sent_at > 3 * self._interval or self._member.phase != self._sent_phase

    def send_scheduled(self, report: Report, now: float) -> None:
        pace = (report.round - self._scheduled_round) / max(now - self._scheduled_at, 1e-6)
        stride = _stride(min(report.round, pace * self._interval * 1.5))
        self.due_round = (report.round // stride + 1) * stride
        self._scheduled_round = report.round
        self._scheduled_at = now
        is_lockstep = self._member.settings.mode == "lockstep"
        if is_lockstep and report.round % _stride(pace * _REST_INTERVAL) == 0:
            self._send(report, now)  # Even at rest, the monitor needs rounds that all report.
        else:
            self.send(report, now)

    def is_delivered(self) -> bool:
        """Somebody listens, and has every report so far."""
        is_heard = self._reports.get_subscription_count() > 0 and not self._held
        return is_heard and await_delivery(self._reports, deadline=0.0)

    def send_last(self, report: Report, deadline: float) -> None:
        self._send(report, deadline)
        await_delivery(self._reports, deadline)

    def send(self, report: Report, now: float) -> None:
        """Unless the team is at rest, and a recent report has said the same."""
        is_recent = now - self._sent_at < _REST_INTERVAL
        if not (self._member.at_rest and is_recent and self._news(report) == self._sent_news):
            self._send(report, now)

    def _news(self, report: Report) -> list[object]:
        """All but what changes with every round. As bytes, NaN equals itself."""
        robot = self.robot
        body = array("d", (robot.heading, robot.battery, *robot.goal) if robot else ())
        fields = (*report._replace(round=0, average=EMPTY, age=None), body)
        values = [f.tobytes() if isinstance(f, np.ndarray | array) else f for f in fields]
        observers = self._reports.get_subscription_count()  # A new one has heard nothing.
        return [*values, observers]

    def _send(self, report: Report, now: float) -> None:
        if not self._participant.takes_part:
            return
        member = self._member
        self._sent_news = self._news(report) if member.at_rest else []
        self._sent_phase = report.phase
        self._sent_at = now
        message = self._message(report)
        if self._standings.get_subscription_count():  # First, so that the monitor has it in time.
            self._standings.publish(self._standing(report, message))
        self._publish(message, now)
        if self._priority.get_subscription_count():
            self._priority.publish(Float64(data=float(report.priorities[member.index])))
        if self._objective.get_subscription_count():
            try:
                value = float(member.own.cost.value(report.decision))
            except RunError:  # The user's code failed; the next step will say so.
                return
            if math.isfinite(value):
                self._objective.publish(Float64(data=value))

    def _message(self, report: Report) -> AgentReport:
        member = self._member
        robot = self.robot
        message = report_to_ros(report, self._fingerprint, member.message.incarnation)
        clock = (robot.node if robot else self._node).get_clock()
        message.header.stamp = clock.now().to_msg()
        message.header.frame_id = self._frame
        message.name = member.agent.name
        message.heading = float(robot.heading) if robot else math.nan
        message.battery = float(robot.battery) if robot else math.nan
        message.goal = array("d", robot.goal if robot else ())
        return message

    def _standing(self, report: Report, message: AgentReport) -> AgentStanding:
        return AgentStanding(
            header=message.header,
            name=message.name,
            incarnation=message.incarnation,
            granted=doubles(self._member.granted(monotonic())),
            age=math.nan if report.age is None else float(report.age),
        )

    def _publish(self, message: AgentReport, now: float) -> None:
        if now < self._holds_until:
            if not self._reports.get_subscription_count():
                self._held += [message] if len(self._held) < _MOST_HELD else []
                return
            self._holds_until = -math.inf
            for earlier in self._held:
                self._reports.publish(earlier)
        self._held.clear()
        self._reports.publish(message)


def _stride(rounds: float) -> int:
    """The largest power of two within so many rounds, or 1."""
    return 1 << (max(1, int(rounds)).bit_length() - 1)
