"""Whether a robot may move at all, and where the silent ones have stopped.

If two robots out of touch each drove round the other's last place, they could meet. So a robot
moves only on a lease, and passes a silent one only while a majority withholds that one's lease.
"""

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

    def note(self, plan: PlanMessage, now: float) -> None:
        if now >= self._withheld_until[plan.sender]:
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
