"""A worker's side of the assignment: it hands its bids to the law, and reads what it has won."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from moma_ros.protocol.asynchronous import AsyncMember
from moma_ros.record.participant import Participant
from moma_ros.shift.bids import Bid
from moma_ros.team.problem import OWN_PRIORITY, OWN_TASKS
from moma_ros.work.settings import BONUS, COST, GOAL, KEEP, REWARD, TAKE, TARGET


class Applicant:
    def __init__(self, participant: Participant):
        self._participant = participant
        self._given: tuple[object, ...] | None = None

    def won(self, now: float) -> int | None:
        """The slot that it holds a lease on."""
        member = self._participant.member
        (size,), start = member.agent.layout[TAKE]
        slots = np.flatnonzero(member.granted(now)[start : start + size] > 0.5)
        return int(slots[0]) if len(slots) else None

    def has(self, target: complex) -> bool:
        """Whether the decision sends its robot there."""
        member = self._participant.member
        _, start = member.agent.layout[GOAL]
        return abs(complex(*member.state.decision[start : start + 2]) - target) < 1e-6

    def is_up_to_date(self, version: int) -> bool:
        """Whether its board shows all that the last holder of a slot knew as it let go.

        The newest version travels with the law's messages, so it comes no later than the slot.
        """
        member = self._participant.member
        assert isinstance(member, AsyncMember) and member.leases
        return member.leases.share_version(version) <= version

    def apply(self, bids: Mapping[int, Bid], target: complex) -> None:
        """`target` is where its robot is to go."""
        member = self._participant.member
        priority = float(member.state.priorities[member.index])
        (size,), start = member.agent.layout[TAKE]
        held = member.state.decision[start : start + size].round().tolist()
        if self._given == (member, bids, target, priority, held):
            return
        self._given = member, bids, target, priority, held
        costs = np.full(member.agent.shapes[COST], math.inf)
        rewards = np.zeros(len(costs))
        for slot, bid in bids.items():
            costs[slot] = bid.cost
            rewards[slot] = bid.reward
        place = [target.real, target.imag]
        bonuses = (1 - KEEP) * np.where(costs < math.inf, costs, 0.0)
        offers = {COST: costs, BONUS: bonuses, REWARD: rewards, TARGET: place}
        member.change(parameters=offers | {OWN_PRIORITY: priority, OWN_TASKS: held})
