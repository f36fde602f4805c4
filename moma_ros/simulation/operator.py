"""The team's record over a simulated network, and an operator who gives the events' commands."""

import itertools
from collections import deque
from collections.abc import Mapping
from typing import Any

from moma_ros.record.commands import DONE, Command, Execution, Observer, Outcome
from moma_ros.record.participant import Participant
from moma_ros.record.record import Record
from moma_ros.record.replica import Durable
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.scenario.network import Event, Network
from moma_ros.simulation.channel import Channel

_FIRST_INCARNATION = 2**32  # Past those of the agents.


class _Terminal:
    """It runs one command after another, each in a process of its own."""

    def __init__(self) -> None:
        self.queue: deque[Event] = deque()
        self.running: tuple[Observer, Execution] | None = None


class SimulatedRecord:
    """In a split, the operator is with the agents that the event does not name."""

    def __init__(self, own: Scenario, everybody: Scenario, network: Network, cuts: list[Any]):
        self._own = own
        self._names = everybody.names
        self._channel: Any = Channel(network._replace(seed=network.seed + 2))
        self._channel.cuts = cuts
        # A pause must not wait behind a command that has no majority.
        self._terminals = {-1: _Terminal(), -2: _Terminal()}
        self._incarnations = itertools.count(_FIRST_INCARNATION)
        self.disks: dict[int, Durable | None] = {}
        self.outcomes: list[tuple[Event, Outcome, Record | None]] = []

    @property
    def is_busy(self) -> bool:
        return any(terminal.queue for terminal in self._terminals.values())

    @property
    def warnings(self) -> list[str]:
        return [
            f"the {event.action} at {event.at:g} s was not carried out: {outcome.text}"
            for event, outcome, _ in self.outcomes
            if outcome.status != DONE
        ]

    def give(self, event: Event) -> None:
        self._terminals[-1 if event.action in ("pause", "resume") else -2].queue.append(event)

    def tick(self, participants: Mapping[int, Participant], now: float) -> None:
        speakers: dict[int, Participant | Observer] = dict(participants)
        for address, terminal in self._terminals.items():
            if observer := self._attend(terminal, now):
                speakers[address] = observer
        for _, receiver, gossip in self._channel.arrivals(now):
            if receiver in speakers:
                speakers[receiver].receive(gossip, now)
        for address, speaker in speakers.items():
            if gossip := speaker.speak(now):
                self.disks[address] = speaker.replica.durable()
                self._channel.send(address, [a for a in speakers if a != address], gossip, now)

    def _attend(self, terminal: _Terminal, now: float) -> Observer | None:
        if terminal.running and (outcome := terminal.running[1].poll(now)):
            record = terminal.running[0].replica.record
            self.outcomes.append((terminal.queue.popleft(), outcome, record))
            terminal.running = None
        if terminal.queue and not terminal.running:
            observer = Observer(self._own, next(self._incarnations), now)
            terminal.running = observer, observer.execute(self._command(terminal.queue[0]), now)
        return terminal.running and terminal.running[0]

    def _command(self, event: Event) -> Command:
        values = {name: Field(value, name) for name, value in (event.parameters or {}).items()}
        names = [self._names[index] for index in event.agents]
        return Command(event.action, values, names, event.is_forced)
