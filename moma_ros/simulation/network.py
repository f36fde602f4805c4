"""The nodes' own protocol, driven over a simulated network."""

import itertools
from collections import deque
from collections.abc import Iterable

import numpy as np

from moma_ros.analysis.attendance import Attendance
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.analysis.trace import Trace, one_round
from moma_ros.errors import InputError, RunError
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING, Message
from moma_ros.record.model import first_record
from moma_ros.record.participant import Participant
from moma_ros.record.record import RETIRED
from moma_ros.scenario import Scenario
from moma_ros.scenario.agents import NamedPriorities
from moma_ros.scenario.loader import with_newcomers
from moma_ros.scenario.network import RECORD_ACTIONS, Event, Network
from moma_ros.simulation.base import start_pose
from moma_ros.simulation.channel import Channel
from moma_ros.simulation.memory import check_memory
from moma_ros.simulation.meter import Meter
from moma_ros.simulation.operator import SimulatedRecord

_IDLE_TICKS = 100_000
_AFTERMATH = 20.0  # Seconds from the last event, after which a robot that waits will wait for ever.


class SimulatedTeam:
    """All agents tick together, in simulated seconds. An index is one of `everybody`.

    With `has_disks`, a restarted agent has its record, as with --state.
    """

    def __init__(self, scenario: Scenario, has_disks: bool = False, trace: Trace | None = None):
        check_memory(scenario)
        # With no real clock to outrun, stepping on a timer is as fast as stepping at once.
        self._scenario = own = scenario.with_algorithm(rate=1 / scenario.algorithm.period)
        self.everybody = with_newcomers(own)
        network = scenario.network or Network()
        self._channel = Channel(network)
        self._meter = Meter(own.algorithm)
        self._trace = trace
        self._events = deque(network.events)
        self._incarnations = itertools.count(1)
        self._ticks = 0
        self.now = self._event_at = 0.0
        self._may_stop = not self._events
        self._has_disks = has_disks
        # If nothing can change the record, its gossip would only cost time.
        is_used = own.topology.radius or any(e.action in RECORD_ACTIONS for e in network.events)
        is_used = is_used or bool(own.workers)
        cuts = self._channel.cuts
        self.operator = SimulatedRecord(own, self.everybody, network, cuts) if is_used else None
        self.record = first_record(own)  # The highest that any agent has had.
        self._attendance = Attendance(own, self.everybody)
        self._departures: dict[int, bool] = {}
        self._refusals: list[str] = []
        self.participants: dict[int, Participant] = {}  # The processes that run.
        self.members: dict[int, Member] = {}  # Those of them that are in the team.
        for index in range(len(scenario.agents)):
            self.restart(index)
        self._trace_round()

    @property
    def round(self) -> int:
        return max((member.round for member in self.members.values()), default=0)

    @property
    def finished(self) -> bool:
        return all(member.phase != RUNNING for member in self.members.values())

    @property
    def is_changing(self) -> bool:
        """The record has yet to reach everybody, or an agent to come or go."""
        if not self.operator:
            return False
        is_unsettled = any(
            each.is_leaving or not each.takes_part or each.rank != self.record.rank
            for each in self.participants.values()
        )
        return self.operator.is_busy or (is_unsettled and self.now - self._event_at < _AFTERMATH)

    def take_departures(self) -> dict[int, bool]:
        """Agents that have left since the last call, each with whether it was retired."""
        departures = self._departures
        self._departures = {}
        return departures

    def snapshot(self) -> Snapshot:
        reports = {index: self.members[index].report(self.now) for index in sorted(self.members)}
        if not self.operator:
            return Snapshot(reports, usage=self._meter.usage(self.now))
        named = {
            self.everybody.names[index]: (self.members[index].problem.names, report)
            for index, report in reports.items()
        }
        outside = [
            f"{each.name} is not in the team: {each.member.hold}"
            for each in self.participants.values()
            if not (each.takes_part or each.is_leaving or each.is_retired)
        ]
        is_paused = any(each.replica.is_paused for each in self.participants.values())
        warnings = [*self.operator.warnings, *self._refusals, *outside]
        snapshot = self._attendance.snapshot(named, is_paused, warnings)
        if not snapshot.reports:
            raise RunError(f"at {self.now:g} s, no agent of the team is alive")
        return snapshot._replace(usage=self._meter.usage(self.now))

    def advance_to(self, k: int) -> None:
        """Until some agent has done round k, or all have finished."""
        reached = self.round
        idle = 0
        while reached < k and not self.finished:
            self.tick()
            before = reached
            reached = self.round
            if self._trace and (reached >= self._trace.rounds or self.finished):
                self._trace_round()
            idle = idle + 1 if reached == before and not self._events else 0
            if idle > _IDLE_TICKS:
                raise RunError(
                    f"no round was done in {_IDLE_TICKS:,} ticks; lower the network's loss or "
                    "delay, or give timeout and start_timeout finite values"
                )

    def _trace_round(self) -> None:
        """In async mode the others may finish after the first, and the last entry is theirs too."""
        if not (trace := self._trace):
            return
        if self.round < trace.rounds:
            trace.drop_last_round()
        members = sorted(self.members.items())
        decisions = np.concatenate([member.state.decision for _, member in members])
        key = [(index, member.message.incarnation, member.revision) for index, member in members]
        block = one_round(decisions, self._meter.usage(self.now))
        trace.add(block, self.snapshot, (key, self.record.rank))

    def _send(self, index: int, member: Member, message: Message) -> None:
        receivers = self._indices(member, member.expected)
        self._meter.count(index, len(receivers), message, self.now)
        self._channel.send(index, receivers, message, self.now)

    def tick(self) -> None:
        self._ticks += 1
        self.now = now = self._ticks * self._scenario.algorithm.period
        members = self.members
        while self._events and self._events[0].at <= now:
            self._play(self._events.popleft())
        if self.operator:
            self.operator.tick(self.participants, now)
            self._follow_record()
        for sender, receiver, message in self._channel.arrivals(now):
            if receiver in members:
                self._deliver(sender, members[receiver], message)
        for index, member in members.items():
            member.may_stop = self._may_stop
            for message in () if member.gone else member.tick(now):
                self._send(index, member, message)
            member.notices.clear()
            if member.phase == FAILED:
                raise RunError(member.failure)
        self._may_stop = self._may_stop or self._has_felt_all_events()

    def _indices(self, member: Member, neighbours: Iterable[int]) -> list[int]:
        if not self.operator:
            return sorted(neighbours)
        return [self.everybody.index(member.links[other].name) for other in sorted(neighbours)]

    def _deliver(self, sender: int, member: Member, message: Message) -> None:
        if self.operator:
            name = self.everybody.names[sender]
            sender = next((other for other, link in member.links.items() if link.name == name), -1)
        if sender in member.expected:
            member.receive(sender, message, self.now)

    def _follow_record(self) -> None:
        for index, participant in list(self.participants.items()):
            record = participant.replica.record
            if record and record.rank > self.record.rank:
                self.record = record
                self._attendance.follow(record)
                self._take_away_the_retired()
            if participant.takes_part:
                self.members[index] = participant.member
            else:
                self._remove_member(index)
            if participant.has_ended(self.now):
                self._remove_member(index)
                del self.participants[index]
                self._departures[index] = participant.is_retired or bool(participant.refusal)
                if participant.refusal:
                    self._refusals.append(f"{participant.name} was refused: {participant.refusal}")

    def _take_away_the_retired(self) -> None:
        last = self.record.last
        if last and last.kind == "retire":
            retired = [*last.dropped, *(e.name for e in last.entries if e.state == RETIRED)]
            self._departures |= {self.everybody.index(name): True for name in retired}

    def _remove_member(self, index: int) -> None:
        if (member := self.members.pop(index, None)) and member.round:
            self._attendance.note(
                member.agent.name, (member.problem.names, member.report(self.now))
            )

    def _has_felt_all_events(self) -> bool:
        """A team that stopped sooner would give the answer to the problem before the last event."""
        if self._events or not all(member.at_rest for member in self.members.values()):
            return False
        return not self.is_changing and all(
            (other in member.heard(self.now))
            == (there in self.members and self._channel.joins(index, there))
            for index, member in self.members.items()
            for other, there in zip(
                sorted(member.expected), self._indices(member, member.expected), strict=True
            )
            if self._is_mutual(member, there)
        )

    def _is_mutual(self, member: Member, index: int) -> bool:
        """At the edge of their range, one of two robots may listen and the other not."""
        other = self.members.get(index)
        return not other or any(
            other.links[each].name == member.agent.name for each in other.expected
        )

    def restart(self, index: int) -> None:
        name = self.everybody.names[index]
        joins = index >= len(self._scenario.agents)
        own = self.everybody if joins else self._scenario
        saved = self.operator.disks.get(index) if self.operator and self._has_disks else None
        participant = Participant(own, name, next(self._incarnations), self.now, joins, saved)
        if name in own.robots and own.robots[name].pose and self.operator:
            participant.stand_at(start_pose(own, name))
        self.participants[index] = participant
        if participant.takes_part:
            self.members[index] = member = participant.member
            self._send(index, member, member.message)
        else:
            self._remove_member(index)

    def _play(self, event: Event) -> None:
        self._event_at = self.now
        self._channel.play(event)
        if self.operator and event.action in ("set", "pause", "resume", "retire"):
            self.operator.give(event)
        for index in event.agents:
            if event.action == "kill":
                self._remove_member(index)
                self.participants.pop(index, None)
            elif event.action in ("restart", "join"):
                self.restart(index)
            elif event.action == "leave" and index in self.participants:
                self.participants[index].leave(self.now)
            elif event.action == "change" and index in self.participants:
                self._change(self.participants[index], event)
        is_last = not self._events or self._events[0].at > event.at
        if not self.participants and (is_last or not self.operator):
            raise RunError(f"the event at {event.at:g} s leaves no agent alive")

    def _change(self, participant: Participant, event: Event) -> None:
        priorities = event.priorities
        if priorities is not None and self.operator:
            by_name = dict(zip(self.everybody.names, priorities.tolist(), strict=True))
            participant.priorities = NamedPriorities(by_name, float(priorities.mean()))
            priorities = participant.priorities.over(participant.scenario.names)
        try:
            participant.member.change(priorities, event.parameters)
        except InputError as error:
            raise RunError(f"the change at {event.at:g} s was refused: {error}") from error
