"""Whether a robot may move at all, and where the silent ones have stopped.

If two robots out of touch each drove round the other's last place, they could meet. So a robot
moves only on a lease, and passes a silent one only while a majority withholds that one's lease.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.motion.traffic.message import PROMISE_TIME, PROMISED, Loss, PlanMessage
from moma_ros.motion.traffic.peers import Peers
from moma_ros.motion.traffic.shapes import ConvexShape
from moma_ros.protocol.leases import LEASE_TIME, SPARE, Leases


class Quorum:
    def __init__(self, peers: Peers, leases: Leases):
        self._peers = peers
        self._leases = leases
        count = len(peers.latest)
        # Long enough for all who went by a vote to have stopped, or to have had a newer one.
        self._quarantine = SPARE * (LEASE_TIME + peers.stopping_times.max())
        self._withheld_until = np.full(count, -np.inf)
        self.echoes = np.zeros(count)  # The stamps that it confirms, and so grants a lease on.
        self._losses: dict[int, Loss] = {}
        self._votes: dict[int, Vector] = {}  # By lost robot: the time that each vote counts from.
        self.silent: list[int] = []
        # Of the former roster: the votes of those not yet heard under this one, and half of all.
        self._unheard = np.zeros(count)
        self._former_half = np.inf

    def inherit(self, before: "Quorum", numbers: Mapping[int, int]) -> None:
        """Under a new roster. `numbers` has the new one of each robot that stays."""
        old, new = list(numbers), list(numbers.values())
        self._withheld_until[new] = before._withheld_until[old]
        self.echoes[new] = before.echoes[old]
        self.silent = [numbers[other] for other in before.silent if other in numbers]
        for robot in numbers.keys() & before._losses.keys():
            _, stamp, claim, witnesses = before._losses[robot]
            # One that has gone cannot vouch for it, and the robot never votes on itself.
            witnesses = [numbers.get(witness, numbers[robot]) for witness in witnesses]
            self._losses[numbers[robot]] = Loss(numbers[robot], stamp, claim, witnesses)
        for robot in numbers.keys() & before._votes.keys():
            self._votes[numbers[robot]] = votes = np.full(len(self.echoes), -np.inf)
            votes[new] = before._votes[robot][old]
        self._unheard[new] = before._leases.weights[old]
        self._unheard[self._leases.index] = 0
        self._former_half = before._leases.weights.sum() / 2

    def expect(self, robot: int, claim: ConvexShape) -> None:
        """Where a newcomer stands. If a majority never hears it, it has never had a lease."""
        self._losses[robot] = Loss(robot, 0.0, claim, ())

    def note(self, plan: PlanMessage, now: float) -> None:
        """It gives no lease while a majority of the former roster could be driving on."""
        self._unheard[plan.sender] = 0
        if now >= self._withheld_until[plan.sender] and self._unheard.sum() < self._former_half:
            self.echoes[plan.sender] = plan.stamp

    def note_votes(self, plan: PlanMessage, echoed: float) -> None:
        for loss in plan.lost:
            known = self._losses.get(loss.robot)
            if not known or (loss.stamp, not loss.witnesses) > (known.stamp, not known.witnesses):
                self._losses[loss.robot] = loss
            votes = self._votes.setdefault(loss.robot, np.full(len(self.echoes), -np.inf))
            votes[plan.sender] = max(votes[plan.sender], echoed)

    def has_lease(self, now: float) -> bool:
        return self._leases.holds(now)

    def review(self, now: float) -> None:
        """Casts this robot's own votes."""
        peers = self._peers
        self.silent = np.flatnonzero(self._leases.silent(now, PROMISE_TIME)).tolist()
        for other in self.silent:
            last = peers.latest[other]
            if last and (other not in self._losses or last.stamp > self._losses[other].stamp):
                ties = zip(last.peers, last.ties, strict=True)
                witnesses = [peer for peer, tie in ties if tie & PROMISED]
                self._losses[other] = Loss(other, last.stamp, last.claim, witnesses)
            if other in self._losses:
                self._withheld_until[other] = now + self._quarantine

    def votes(self) -> list[Loss]:
        return [self._losses[other] for other in self.silent if other in self._losses]

    def stopped(self, now: float) -> dict[int, ConvexShape]:
        """The silent robots that are known to stand, each with a shape that holds it."""
        peers = self._peers
        stopped = {}
        for robot, stamp, claim, witnesses in self.votes():
            voters = self._recent(self._votes.get(robot, np.full(len(self.echoes), -np.inf)), now)
            if not self._leases.is_majority(voters):
                continue
            # A witness that heard no later message cannot have let it out of this claim.
            if witnesses and voters[list(witnesses)].any():
                self._losses[robot] = Loss(robot, stamp, claim, ())
            reach = SPARE * peers.speeds[robot] * (LEASE_TIME + peers.stopping_times[robot])
            stopped[robot] = claim + reach if self._losses[robot].witnesses else claim
        return stopped

    def _recent(self, times: Vector, now: float) -> np.ndarray:
        """Whose word still stands. This robot's own always does."""
        recent = times > now - LEASE_TIME
        recent[self._leases.index] = True
        return recent
