"""All that a robot in traffic hears and says."""

import math
import random
from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.motion.traffic.guard import Promises, next_claim
from moma_ros.motion.traffic.message import BEACON_PERIOD, PROMISED, PlanMessage, fault
from moma_ros.motion.traffic.peers import Peers
from moma_ros.motion.traffic.quorum import Quorum
from moma_ros.motion.traffic.settings import Disc, Traffic
from moma_ros.motion.traffic.shapes import ConvexShape, disc
from moma_ros.protocol.leases import Leases

_CASTING_VOTE = 0  # The first robot's half of a team drives on.
_REGROUPING = 3.0  # Seconds in which others may not have heard of a new roster.
_REMEMBER_FAULT = 3.0  # Diagnostics go out once a second, and must not miss one.


class PeerProtocol:
    """A beacon goes to every robot, and any other message to those `listening` to its sender."""

    def __init__(self, traffic: Traffic, index: int, rng: random.Random, now: float):
        self._index = index
        self._rng = rng
        self.names = traffic.names
        self._fingerprint = traffic.fingerprint
        self._radius = traffic.vehicles[index].radius
        self._leases = Leases(len(traffic.vehicles), index, _CASTING_VOTE, rng, now)
        self.peers = Peers(traffic, index, self._leases)
        self.quorum = Quorum(self.peers, self._leases)
        self.promises = Promises(self.peers)
        self.listening: list[int] = []
        self._beacon_at = now
        self._fault = ""
        self._fault_at = -math.inf
        self._message: PlanMessage | None = None
        self._regrouped_at = -math.inf
        self._greeted: set[int] = set()

    def inherit(self, before: "PeerProtocol", bodies: Mapping[str, Disc], now: float) -> None:
        """Under a new roster. Plans for the other one are ignored, as if they were lost."""
        self._regrouped_at = now
        self._leases.keep_clock(before._leases)
        if not any(before.peers.latest):  # It has just started, so the bodies may be out of date.
            return
        positions = {name: number for number, name in enumerate(self.names)}
        numbers = {old: positions[n] for old, n in enumerate(before.names) if n in positions}
        self.peers.inherit(before.peers, numbers)
        self.quorum.inherit(before.quorum, numbers)
        self.promises.inherit(before.promises, numbers)
        self.listening = [numbers[other] for other in before.listening if other in numbers]
        if not before.quorum.has_lease(now):
            self._leases.echoed[:] = -math.inf
        for name in (positions.keys() & bodies.keys()).difference(before.names):
            self.quorum.expect(positions[name], disc(*bodies[name]))

    def stamp(self, now: float) -> float:
        return self._leases.stamp(now)

    def trouble(self, now: float) -> str:
        return self._fault if now - self._fault_at < _REMEMBER_FAULT else ""

    def receive(self, plan: PlanMessage, now: float) -> None:
        if text := fault(plan, self._fingerprint, len(self.peers.latest)):
            if now - self._regrouped_at > _REGROUPING:
                self._fault = f"it ignores a robot's traffic, since {text}"
                self._fault_at = now
            return
        if plan.sender == self._index:
            return
        if now - self._regrouped_at < _REGROUPING and plan.sender not in self._greeted:
            self._greeted.add(plan.sender)  # It may have missed the first beacon of this roster.
            self._beacon_at = now
        echoed = -math.inf
        ties = 0
        if self._index in plan.peers:
            at = plan.peers.index(self._index)
            echoed = self._leases.time_of(plan.echoes[at], now)
            ties = plan.ties[at]
        self.quorum.note_votes(plan, echoed)
        last = self.peers.latest[plan.sender]
        if not last or plan.stamp > last.stamp:
            self.peers.note(plan, echoed, ties, now)
            self.quorum.note(plan, now)

    def review(self, now: float) -> None:
        self.quorum.review(now)
        self.promises.review(now)

    def speak(
        self,
        path: Matrix,
        goal: tuple[float, ...],
        priority: float,
        needed: ConvexShape,
        wished: ConvexShape,
        now: float,
    ) -> None:
        """Claims what the robot has `needed`, and as much as is free of what it `wished` for."""
        peers = self.peers
        promises = self.promises
        quorum = self.quorum
        ties = peers.choose_ties(path[0], promises.holders, promises.round_trip, now)
        self.listening = peers.listened_to(ties, now)
        holders = np.flatnonzero(ties & PROMISED).tolist()
        near = [other for other in holders if peers.latest[other]]
        claim = needed if wished is needed else next_claim(needed, wished, peers.claims[near])
        promises.make(claim, holders, now)
        if is_beacon := now >= self._beacon_at:
            # Unevenly, so that some echo comes back soon after its stamp, and ages are known well.
            self._beacon_at = now + BEACON_PERIOD * self._rng.uniform(0.75, 1.15)
        named = list(range(len(ties))) if is_beacon else self.listening
        self._message = PlanMessage(
            self._fingerprint,
            self._index,
            self._leases.born,
            self._leases.stamp(now),
            is_beacon,
            self._radius,
            priority,
            goal,
            path,
            claim,
            named,
            quorum.echoes[named].tolist(),
            ties[named].tolist(),
            [loss for loss in quorum.votes() if loss.robot in named],
        )

    def take_message(self) -> PlanMessage | None:
        message = self._message
        self._message = None
        return message
