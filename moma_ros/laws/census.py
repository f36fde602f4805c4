"""The team's mean of one vector from each agent, over a tree that the agents keep themselves.

Each agent points to the neighbour nearest to the living agent with the lowest rank, the
root, and shows the sum over itself and those that point to it. The rank is the index, unless the
law gives another. Everything is worked out anew
each round from the latest messages, so a lost, late or repeated one leaves no trace, and a
dead agent's share goes with it. A dead root is forgotten when the hop counts to it outgrow
the team.

A census is a vector: root, hops, parent, rounds with this roll, count, roll, sums. The roll is
the sum of (index + 1)^3. While the tree changes, one agent may be missed and another counted
twice: that leaves the count right, but not the roll.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Vector

ROOT, HOPS, PARENT, STEADY, COUNT, ROLL, SUMS = range(7)


def start(index: int, own: Vector, rank: int | None = None) -> Vector:
    return np.concatenate([[index if rank is None else rank, 0, -1, 0, 1, (index + 1) ** 3], own])


def advance(
    census: Vector,
    index: int,
    team_size: int,
    own: Vector,
    heard: Mapping[int, Vector],
    peaks: int = 0,
    rank: int | None = None,
) -> int | None:
    """Renews `census` in place, and returns the parent. Neighbours' vectors begin with theirs.

    Of its last `peaks` entries it takes the greatest, and not the sum.
    """
    steady, _, roll = census[STEADY:SUMS].tolist()
    census[COUNT], census[ROLL], census[SUMS:] = 1, (index + 1) ** 3, own
    end = len(census) - peaks
    rank = index if rank is None else rank
    route, total = (rank, 0, -1), census[COUNT:end]
    for neighbour, theirs in heard.items():
        root, hops, parent = theirs[:STEADY].tolist()
        if parent == index:
            total += theirs[COUNT:end]
            if peaks:
                census[end:] = np.maximum(census[end:], theirs[end : end + peaks])
        elif root < rank and hops + 1 < team_size:
            route = min(route, (root, hops + 1, neighbour))
    is_root = route[PARENT] < 0
    census[:COUNT] = *route, steady + 1 if is_root and census[ROLL] == roll else 0
    return None if is_root else route[PARENT]


def is_complete(census: Vector, team_size: int, patient: bool = False) -> bool:
    """At the root: whether everybody has been counted or, unless patient, no more come."""
    full_roll = (team_size * (team_size + 1) // 2) ** 2
    is_whole = census[COUNT] == team_size and census[ROLL] == full_roll
    return bool(is_whole or (not patient and census[STEADY] > team_size + 10))


def mean(census: Vector, team_size: int) -> Vector | None:
    return census[SUMS:] / census[COUNT] if is_complete(census, team_size) else None
