"""The nodes' own protocol, driven over a simulated network."""

import itertools
from collections import deque

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import InputError, RunError
from moma_ros.protocol import join
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING
from moma_ros.scenario import Scenario
from moma_ros.scenario.network import Event, Network
from moma_ros.simulation.channel import Channel
from moma_ros.simulation.memory import check_memory

_IDLE_TICKS = 100_000


class SimulatedTeam:
    """All agents tick together, in simulated seconds."""

    def __init__(self, scenario: Scenario):
        check_memory(scenario)
        # With no real clock to outrun, stepping on a timer is as fast as stepping at once.
        self._scenario = scenario.with_algorithm(rate=1 / scenario.algorithm.period)
        network = scenario.network or Network()
        self._channel = Channel(network)
        self._events = deque(network.events)
        self._incarnations = itertools.count(1)
        self._ticks = 0
        self.now = 0.0
        self._may_stop = not self._events
        self.members = {index: self._start(index) for index in range(len(scenario.agents))}

    @property
    def round(self) -> int:
        return max(member.round for member in self.members.values())

    @property
    def finished(self) -> bool:
        return all(member.phase != RUNNING for member in self.members.values())

    def snapshot(self) -> Snapshot:
        return Snapshot({i: self.members[i].report(self.now) for i in sorted(self.members)})

    def advance_to(self, k: int) -> None:
        """Until some agent has done round k, or all have finished."""
        reached = self.round
        idle = 0
        while reached < k and not self.finished:
            self.tick()
            before = reached
            reached = self.round
            idle = idle + 1 if reached == before and not self._events else 0
            if idle > _IDLE_TICKS:
                raise RunError(
                    f"no round was done in {_IDLE_TICKS:,} ticks; lower the network's loss or "
                    "delay, or give timeout and start_timeout finite values"
                )

    def tick(self) -> None:
        self._ticks += 1
        self.now = now = self._ticks * self._scenario.algorithm.period
        members = self.members
        channel = self._channel
        while self._events and self._events[0].at <= now:
            self._play(self._events.popleft())
        for sender, receiver, message in channel.arrivals(now):
            if receiver in members:
                members[receiver].receive(sender, message, now)
        for index, member in members.items():
            member.may_stop = self._may_stop
            for message in () if member.gone else member.tick(now):
                channel.send(index, member.links, message, now)
            member.notices.clear()
            if member.phase == FAILED:
                raise RunError(member.failure)
        self._may_stop = self._may_stop or self._has_felt_all_events()

    def _has_felt_all_events(self) -> bool:
        """A team that stopped sooner would give the answer to the problem before the last event."""
        if self._events or not all(member.at_rest for member in self.members.values()):
            return False
        return all(
            (other in member.heard(self.now))
            == (other in self.members and self._channel.joins(index, other))
            for index, member in self.members.items()
            for other in member.links
        )

    def _start(self, index: int) -> Member:
        member = join(self._scenario, index, next(self._incarnations), self.now)
        self._channel.send(index, member.links, member.message, self.now)
        return member

    def _play(self, event: Event) -> None:
        if event.action == "split":
            self._channel.cuts.append(frozenset(event.agents))
        elif event.action == "heal":
            self._channel.cuts.clear()
        for index in event.agents:
            if event.action == "kill":
                self.members.pop(index, None)
            elif event.action == "restart":
                self.members[index] = self._start(index)
            elif event.action == "change" and index in self.members:
                try:
                    self.members[index].change(event.priorities, event.parameters)
                except InputError as error:
                    raise RunError(f"the change at {event.at:g} s was refused: {error}") from error
        if not self.members:
            raise RunError(f"the event at {event.at:g} s leaves no agent alive")
