"""The robots' own drivers and pilots, on simulated bases and over a simulated network."""

import random
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.analysis.driving import Driving, Logbook
from moma_ros.motion.driver import Driver
from moma_ros.motion.fix import Fix
from moma_ros.motion.planar import Velocity
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.traffic.message import PERIOD
from moma_ros.motion.traffic.navigator import Order
from moma_ros.motion.traffic.passage_claims import HOLDING
from moma_ros.motion.traffic.pilot import Bystander, Pilot, join_traffic
from moma_ros.motion.traffic.settings import Disc
from moma_ros.scenario import Scenario
from moma_ros.scenario.loader import with_newcomers
from moma_ros.scenario.network import Event, Network
from moma_ros.simulation.base import Base
from moma_ros.simulation.channel import Channel
from moma_ros.simulation.lidar import lidar_of

_HELD = "it is held, since its agent has done its last round, or has no granted decision"


class Fleet:
    """Every robot that has a pose, by its agent's index among all who take part.

    Only those with `cmd_vel` move.

    A killed agent leaves its robot on the floor, which rolls on until its base times out.
    """

    def __init__(self, scenario: Scenario):
        network = scenario.network or Network()
        self._founders = scenario
        self._scenario = scenario = with_newcomers(scenario)
        self._events = deque(network.events)
        self._rng = random.Random(network.seed)
        self.channel: Any = Channel(network._replace(seed=network.seed + 1))
        self.bases = {
            scenario.index(name): Base(scenario, name, self._rng)
            for name, robot in scenario.robots.items()
            if robot.pose
        }
        self.lidars = {i: lidar_of(scenario, scenario.names[i]) for i in self.bases}
        self._claims: Any = Channel(network._replace(seed=network.seed + 3))
        self._claims.cuts = self.channel.cuts
        self._turns = self._rng.sample(list(self.bases), len(self.bases))
        self._ticks = 0
        self.now = 0.0
        self.pilots: dict[int, Bystander] = {}
        self.drivers: dict[int, Driver] = {}
        self.living: set[int] = set()
        self.outside: set[int] = set()  # Their agents run, and are not in the team.
        self._departed: set[int] = set()
        self._listeners: dict[int, set[int]] = {index: set() for index in self.bases}
        self._listening: dict[int, set[int]] = {index: set() for index in self.bases}
        self._orders: Mapping[int, Order] = {}
        self.logbook = Logbook(scenario, {i: base.pose for i, base in self.bases.items()})
        for index in self.bases:
            if index < len(self._founders.agents):
                self.restart(index)
            else:
                self.logbook.off_floor.add(index)
        self.fixes = self._sense()

    @property
    def has_events(self) -> bool:
        return bool(self._events)

    @property
    def has_arrived(self) -> bool:
        """Every living robot stands at its goal."""
        return all(
            driver.has_arrived and not self.bases[index].velocity.speed
            for index, driver in self.drivers.items()
        )

    @property
    def held(self) -> dict[int, np.ndarray]:
        """The ways that robots hold through narrow places."""
        claims = {index: pilot.claims.own for index, pilot in self.pilots.items()}
        return {index: claim.way for index, claim in claims.items() if claim.state == HOLDING}

    def tick(self, orders: Mapping[int, Order]) -> None:
        """One PERIOD. Robots with no order are held. They take turns, as real timers do."""
        now = self.now
        self._orders = orders
        while self._events and self._events[0].at <= now + 1e-9:
            self._play(self._events.popleft())
        for index in self._turns:
            for _, receiver, plan in self.channel.arrivals(now):
                if receiver in self.pilots:
                    self.pilots[receiver].protocol.receive(plan, now)
            for _, receiver, claim in self._claims.arrivals(now):
                if receiver in self.pilots:
                    self.pilots[receiver].claims.receive(claim, now)
            self._step(index, orders.get(index))
        self._ticks += 1
        self.now = self._ticks * PERIOD
        for base in self.bases.values():
            base.move(base.commanded(self.now) or Velocity(), PERIOD)
        self.fixes = self._sense()
        arrived = {index for index, driver in self.drivers.items() if driver.has_arrived}
        poses = {index: base.pose for index, base in self.bases.items()}
        self.logbook.note(poses, arrived, bool(orders), now, self.now)

    def depart(self, index: int, is_taken_away: bool) -> None:
        """Its agent has left the team, or was retired."""
        self._stop(index)
        self._departed.add(index)
        if is_taken_away:
            self.logbook.off_floor.add(index)

    def driving(self, holds: Mapping[int, str] | None = None) -> Driving:
        """`holds` says why each robot that has no order is held."""
        troubles = dict.fromkeys(self._departed | self.logbook.off_floor, "")
        for index, driver in self.drivers.items():
            reason = holds and holds.get(index)
            held = f"it is held: {reason}" if reason else _HELD
            usual = "it is still on its way" if index in self._orders else held
            troubles[index] = driver.trouble(self.now) or ("" if driver.has_arrived else usual)
        return self.logbook.driving(troubles, self.now)

    def _sense(self) -> dict[int, Fix]:
        return {index: base.fix(self.now) for index, base in self.bases.items()}

    def _step(self, index: int, order: Order | None) -> None:
        fix = self.fixes[index]
        pilot = self.pilots.get(index)
        now = self.now
        if pilot and pilot.lookout and (lidar := self.lidars[index]):
            pilot.lookout.scan = lidar.scan(self.bases[index].pose, self._bodies(index), now)
        if index in self.drivers:
            if velocity := self.drivers[index].step(fix, order, now):
                self.bases[index].command(velocity, now)
        elif pilot:
            pilot.step(PoseEstimate(fix.pose), None, now)
        if pilot and (plan := pilot.protocol.take_message()) and index not in self.outside:
            names = pilot.protocol.names
            self._listen(index, {self._scenario.index(names[i]) for i in pilot.protocol.listening})
            hearers = self.pilots.keys() - {index} if plan.is_beacon else self._listeners[index]
            self.channel.send(index, sorted(hearers), plan, now)
        if pilot and index not in self.outside and (claim := pilot.take_claim(now)):
            self._claims.send(index, sorted(self.pilots.keys() - {index}), claim, now)

    def _bodies(self, viewer: int) -> list[Disc]:
        """Those of the other robots on the floor."""
        scenario = self._scenario
        assert scenario.traffic
        radii = {scenario.index(each.name): each.radius for each in scenario.traffic.vehicles}
        others = radii.keys() - self.logbook.off_floor - {viewer}
        return [Disc(self.bases[other].pose[:2], radii[other]) for other in others]

    def _listen(self, index: int, senders: set[int]) -> None:
        for sender in senders ^ self._listening[index]:
            self._listeners[sender] ^= {index}
        self._listening[index] = senders

    def restart(self, index: int) -> None:
        traffic = (self._founders if index < len(self._founders.agents) else self._scenario).traffic
        name = self._scenario.names[index]
        self.living.add(index)
        self._departed.discard(index)
        if pilot := traffic and join_traffic(traffic, name, self._rng, self.now):
            self.pilots[index] = pilot
        if drive := self._scenario.robots[name].cmd_vel:
            self.drivers[index] = Driver(drive, pilot if isinstance(pilot, Pilot) else None)

    def _stop(self, index: int) -> None:
        self.living.discard(index)
        self.pilots.pop(index, None)
        self.drivers.pop(index, None)

    def _play(self, event: Event) -> None:
        self.channel.play(event)
        for index in sorted(self.bases.keys() & set(event.agents)):
            if event.action == "kill":
                self._stop(index)
            elif event.action == "restart":
                self.restart(index)
            elif event.action == "join":
                self.logbook.off_floor.discard(index)
                self.restart(index)
