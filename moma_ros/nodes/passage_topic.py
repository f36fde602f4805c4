"""The topic on which robots claim the narrow places of a map."""

from array import array

import numpy as np

from moma_ros.motion.traffic.passage_claims import HOLDING, IDLE, Claim
from moma_ros.msg import PassageClaim
from moma_ros.nodes.common import topic_of
from moma_ros.scenario.names import MONITOR_NAMESPACE


def passage_topic(team: str) -> str:
    return topic_of(team, MONITOR_NAMESPACE, "passages")


def claim_to_ros(claim: Claim) -> PassageClaim:
    return PassageClaim(
        sender=claim.sender,
        stamp=claim.stamp,
        clock=claim.clock,
        state=claim.state,
        number=claim.number,
        rank=claim.rank,
        yields_to=sorted(claim.yields_to),
        ends_inside=claim.ends_inside,
        way=array("d", np.column_stack([claim.way.real, claim.way.imag]).tobytes()),
        confirmed=list(claim.confirmed),
        confirmed_numbers=array("Q", claim.confirmed.values()),
    )


def claim_from_ros(message: PassageClaim) -> Claim | None:
    """None if it is malformed."""
    numbers = np.array([*message.way, message.stamp, message.clock, message.rank])
    has_way = len(message.way) >= 4 and len(message.way) % 2 == 0
    if not np.isfinite(numbers).all() or message.state > HOLDING:
        return None
    if not has_way and (message.state != IDLE or len(message.way)):
        return None
    return Claim(
        message.sender,
        message.stamp,
        message.state,
        message.number,
        message.rank,
        message.ends_inside,
        numbers[:-3:2] + 1j * numbers[1:-3:2],
        dict(zip(message.confirmed, message.confirmed_numbers, strict=False)),
        frozenset(message.yields_to),
        message.clock,
    )
