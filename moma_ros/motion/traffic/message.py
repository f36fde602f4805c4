"""What robots in traffic send, and when. msg/Traffic*.msg explain the fields."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from moma_ros.arrays import Matrix
from moma_ros.motion.traffic.shapes import SIDES, ConvexShape
from moma_ros.protocol.leases import LEASE_TIME

WANTED = 1
LISTENING = 2
PROMISED = 4

PERIOD = 0.1  # Seconds between a robot's steps, each of which ends in a message.
BEACON_PERIOD = 1.0
PLAN_STEPS = 10
PLAN_STEP = 0.3
PROMISE_TIME = LEASE_TIME + 1.0  # So that a robot that is cut off stops inside its claim.


class Loss(NamedTuple):
    robot: int
    stamp: float
    claim: ConvexShape
    witnesses: Sequence[int]


class PlanMessage(NamedTuple):
    scenario: int
    sender: int
    born: float
    stamp: float
    is_beacon: bool
    radius: float
    priority: float
    goal: tuple[float, ...]
    path: Matrix
    claim: ConvexShape
    peers: Sequence[int]
    echoes: Sequence[float]
    ties: Sequence[int]
    lost: Sequence[Loss]


def renumbered(plan: PlanMessage, numbers: Mapping[int, int]) -> PlanMessage:
    """For a new roster. `numbers` has the new one of each robot that stays."""
    kept = [place for place, peer in enumerate(plan.peers) if peer in numbers]
    return plan._replace(
        sender=numbers[plan.sender],
        peers=[numbers[plan.peers[place]] for place in kept],
        echoes=[plan.echoes[place] for place in kept],
        ties=[plan.ties[place] for place in kept],
        lost=[],
    )


def fault(plan: PlanMessage, fingerprint: int, count: int) -> str:
    """Why a message is of no use to a team of `count` robots; empty if it is."""
    if plan.scenario != fingerprint:
        return "its robots, sizes or limits differ; give every agent the same file"
    shapes = [plan.claim, *(loss.claim for loss in plan.lost)]
    if (
        (len(plan.goal), len(plan.path)) not in ((0, 1), (2, PLAN_STEPS + 1))
        or not len(plan.peers) == len(plan.echoes) == len(plan.ties)
        or any(len(shape) != SIDES for shape in shapes)
        or max([plan.sender, *plan.peers]) >= count
        or any(max([loss.robot, *loss.witnesses]) >= count for loss in plan.lost)
    ):
        return "its vectors have the wrong size"
    # A sum of squares is finite only if every term is, and is the fastest test there is.
    path = plan.path.ravel()
    total = path.dot(path) + sum(shape.dot(shape) for shape in shapes) + sum(plan.echoes)
    total += plan.born + plan.stamp + plan.radius + plan.priority + sum(plan.goal)
    if not math.isfinite(total + sum(loss.stamp for loss in plan.lost)):
        return "it holds a value that is not finite"
    return "its priority is not positive" if plan.goal and plan.priority <= 0 else ""
