"""Simulated links."""

import heapq
import itertools
import random
from collections.abc import Iterable

from moma_ros.protocol.message import Message
from moma_ros.scenario.network import Event, Network

Arrival = tuple[int, int, Message]  # Sender, receiver, message.


class Channel:
    """Loses, delays and repeats messages. Each direction of each link has its own draws."""

    def __init__(self, network: Network):
        self._network = network
        self._draw = random.Random(network.seed).random
        self._perfect = not (network.loss or network.delay or network.jitter or network.duplicates)
        # Gilbert's two states. Losses come in runs `burst` times as long as chance would give.
        self._loss_chance = {
            True: 1 - (1 - network.loss) / network.burst,
            False: network.loss / network.burst,
        }
        self._down: dict[tuple[int, int], bool] = {}
        self._due: list[Arrival] = []
        self._delayed: list[tuple[float, int, Arrival]] = []
        self._order = itertools.count()
        self.cuts: list[Event] = []  # Splits and cut links.

    def joins(self, a: int, b: int) -> bool:
        return not any(
            {a, b} == set(event.agents)
            if event.action == "cut"
            else (a in event.agents) != (b in event.agents)
            for event in self.cuts
        )

    def play(self, event: Event) -> None:
        """It takes no notice of events that are not of links."""
        if event.action in ("split", "cut"):
            self.cuts.append(event)
        elif event.action == "heal":
            self.cuts.clear()

    def send(self, sender: int, receivers: Iterable[int], message: Message, now: float) -> None:
        if self.cuts:
            receivers = [receiver for receiver in receivers if self.joins(sender, receiver)]
        if self._perfect:
            self._due += [(sender, receiver, message) for receiver in receivers]
            return
        network = self._network
        draw = self._draw
        for receiver in receivers:
            link = sender, receiver
            self._down[link] = down = draw() < self._loss_chance[self._down.get(link, False)]
            for _ in range(0 if down else 1 + (draw() < network.duplicates)):
                due = now + network.delay + network.jitter * draw()
                heapq.heappush(self._delayed, (due, next(self._order), (*link, message)))

    def arrivals(self, now: float) -> list[Arrival]:
        due = self._due
        self._due = []
        while self._delayed and self._delayed[0][0] <= now:
            due.append(heapq.heappop(self._delayed)[2])
        return due
