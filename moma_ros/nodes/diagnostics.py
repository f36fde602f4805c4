"""An agent's health on /diagnostics."""

from collections.abc import Mapping
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock
from rclpy.node import Node

from moma_ros.errors import RELEASE_HINT, listing
from moma_ros.nodes.common import log
from moma_ros.protocol.message import RUNNING
from moma_ros.record.participant import LEAVING, UNINFORMED, Participant

_PERIOD = 1.0
_USUAL_WAITS = 3  # Periods. Every team waits as it starts, and that is not worth a line in the log.
_USUAL_CAUTIONS = 15  # The same, for totals that are not met while the team converges.
_OLD_SECONDS, _OLD_TICKS = 2.0, 100  # A decision is old when it is past both.
_WAITS = "the team waits, since "
_NO_CLOCK = "use_sim_time is set, but nothing comes on /clock; rounds go on, with zero stamps"


class Diagnostics:
    """Also logs each trouble when it begins. `clock` is that of the robot's domain."""

    def __init__(self, node: Node, team: str, participant: Participant, clock: Clock):
        self._node = node
        self._clock = clock
        self._participant = participant
        self._name = f"{team}/{participant.name}"
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._sent_at = monotonic()
        self._sent_sequence = 0
        self._ticked_at: float | None = None
        self._ticks = self._late_ticks = self._overruns = 0
        self._logged: set[str] = set()
        self._waits = self._cautions = 0
        self.robot_troubles: tuple[str, ...] = ()  # As last sent, for the agent's reports.

    def count_tick(self, now: float) -> None:
        settings = self._participant.member.settings
        if settings.rate and self._ticked_at is not None:
            self._late_ticks += now - self._ticked_at > 1.5 * settings.period
        self._ticked_at = now
        self._ticks += 1

    def is_due(self, now: float) -> bool:
        return now - self._sent_at >= _PERIOD

    def send(
        self,
        now: float,
        inputs: Mapping[str, str],
        outputs: Mapping[str, str],
        held: str,
        wait: str,
    ) -> None:
        """`inputs` and `outputs` say what is wrong with each topic that has something wrong.

        `held` is why its robot may not move, if it may not. `wait` is for its turn, and no fault.
        """
        member = self._participant.member
        clock = self._clock.now()
        troubles = [f"{topic}: {text}" for topic, text in (*inputs.items(), *outputs.items())]
        waiting = [_WAITS + member.waiting] if member.waiting else []
        self._waits = self._waits + 1 if waiting else 0
        if self._waits > _USUAL_WAITS:
            troubles = troubles + waiting
            waiting = []
        self.robot_troubles = tuple(troubles)
        troubles += self._participant.warnings
        if member.hold and member.hold not in (UNINFORMED, LEAVING):
            troubles.append(member.hold)
        if not clock.nanoseconds:
            troubles.append(_NO_CLOCK)
        if member.impasse:
            troubles.append(f"not settled: {member.impasse}")
        elif member.phase != RUNNING and member.settings.tolerance and not member.settled:
            troubles.append("it has stopped, and the team has not settled")
        caution = [text] if member.team_ready and (text := member.standing.caution) else []
        self._cautions = self._cautions + 1 if caution else 0
        if self._cautions > _USUAL_CAUTIONS:
            troubles = troubles + caution
            caution = []
        for text in troubles:
            if text not in self._logged:
                is_usual = text.startswith(_WAITS) and member.is_starting(now)
                log(self._node, "info" if is_usual else "warning", text)
        self._logged = set(troubles)

        troubles += waiting + caution
        heard = member.heard(now)
        silent = member.silent(now) if self._participant.takes_part else []
        if silent and member.phase == RUNNING:
            is_stranded = member.round and RELEASE_HINT in held and not member.standing.caution
            hint = f"; {RELEASE_HINT}" if is_stranded else ""
            troubles.append(f"does not hear {listing(silent)}{hint}")
        age = member.age(now)
        if age and age > (oldest := max(_OLD_SECONDS, _OLD_TICKS * member.settings.period)):
            troubles.append(
                f"the team's last result uses parameters of this agent that are over "
                f"{oldest:g} s old"
            )
        if 4 * self._late_ticks > self._ticks:
            troubles.append("its ticks overrun the timer's period; lower `rate`")
        self._overruns += self._late_ticks
        rate = max(0, member.sequence - self._sent_sequence) / (now - self._sent_at)
        values = {
            "round": member.round,
            "rate": f"{rate:.1f}",
            "neighbours heard": f"{len(heard)} of {len(member.expected)}",
            "tick overruns": self._overruns,
            "stale inputs": listing(inputs) or "none",
            "settled": member.settled,
            "decision age": "unknown" if age is None else f"{age:.2f}",
        }
        level = DiagnosticStatus.OK
        summary = "running" if member.phase == RUNNING else "finished"
        summary += f"; {wait}" if wait else ""
        if member.failure:
            level = DiagnosticStatus.ERROR
            summary = member.failure
        elif troubles:
            level = DiagnosticStatus.WARN
            summary = "; ".join(troubles)
        status = DiagnosticStatus(
            level=level,
            name=f"moma: {self._name}",
            message=summary,
            hardware_id=member.agent.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = clock.to_msg()
        self._publisher.publish(array)
        self._sent_at = now
        self._sent_sequence = member.sequence
        self._ticks = self._late_ticks = 0
