"""The nodes' own protocol, driven over a simulated network."""

import heapq
import itertools
import random
from collections import deque
from collections.abc import Iterator

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import InputError, RunError
from moma_ros.protocol import join
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING, Message
from moma_ros.scenario import Scenario
from moma_ros.scenario.network import Event, Network


class Channel:
    """Loses, delays and repeats messages. Each direction of each link has its own luck."""

    def __init__(self, network: Network):
        self._network, self._draw = network, random.Random(network.seed).random
        self._perfect = not (network.loss or network.delay or network.jitter or network.duplicates)
        # Gilbert's two states: a link that is down recovers after `burst` messages on average.
        recovery = (1 - network.loss) / network.burst
        self._loss_chance = {
            True: 1 - recovery,
            False: recovery * network.loss / (1 - network.loss),
        }
        self._down: dict[tuple[int, int], bool] = {}
        self._queue: list[tuple[float, int, int, int, Message]] = []
        self._order = itertools.count()
        self.cuts: list[frozenset[int]] = []

    def send(self, sender: int, receiver: int, message: Message, now: float) -> None:
        if any((sender in side) != (receiver in side) for side in self.cuts):
            return
        for delay in (0.0,) if self._perfect else self._delays((sender, receiver)):
            heapq.heappush(self._queue, (now + delay, next(self._order), sender, receiver, message))

    def _delays(self, link: tuple[int, int]) -> list[float]:
        network, draw = self._network, self._draw
        self._down[link] = draw() < self._loss_chance[self._down.get(link, False)]
        copies = 0 if self._down[link] else 1 + (draw() < network.duplicates)
        return [network.delay + network.jitter * draw() for _ in range(copies)]

    def arrivals(self, now: float) -> Iterator[tuple[int, int, Message]]:
        while self._queue and self._queue[0][0] <= now:
            yield heapq.heappop(self._queue)[2:]


class SimulatedTeam:
    """All agents tick together, in simulated seconds."""

    def __init__(self, scenario: Scenario):
        # With no real clock to outrun, stepping on a timer is as fast as stepping at once.
        self._scenario = scenario.with_algorithm(rate=1 / scenario.algorithm.period)
        network = scenario.network or Network()
        self._channel, self._events = Channel(network), deque(network.events)
        self._incarnations = itertools.count(1)
        self._ticks, self.now = 0, 0.0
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
        while self.round < k and not self.finished:
            self.tick()

    def tick(self) -> None:
        self._ticks += 1
        self.now = now = self._ticks * self._scenario.algorithm.period
        while self._events and self._events[0].at <= now:
            self._play(self._events.popleft())
        for sender, receiver, message in self._channel.arrivals(now):
            if receiver in self.members:
                self.members[receiver].receive(sender, message, now)
        for index, member in self.members.items():
            member.may_stop = not self._events
            for message in () if member.gone else member.tick(now):
                for receiver in member.links:
                    self._channel.send(index, receiver, message, now)
            member.notices.clear()
            if member.phase == FAILED:
                raise RunError(member.failure)

    def _start(self, index: int) -> Member:
        member = join(self._scenario, index, next(self._incarnations), self.now)
        for receiver in member.links:
            self._channel.send(index, receiver, member.message, self.now)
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
