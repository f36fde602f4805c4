"""The team's mean of one vector from each agent, over a spanning tree that the agents keep.

Each agent points to the neighbour nearest to the root, which is the living agent with the lowest
rank. It shows the sum over itself and those that point to it. The rank is the index, unless the
law gives another. Everything is worked out anew each round from the latest messages, so a lost,
late or repeated one leaves no trace, and a dead agent's share goes with it. A dead root is
forgotten when the hop counts to it outgrow the team.

An aggregate is a vector: root, hops, parent, rounds with this checksum, count, checksum, sums.
While the tree changes, one agent may be missed and another counted twice. That leaves the count
right, but not the membership checksum.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Vector

ROOT, HOPS, PARENT, STEADY, COUNT, CHECKSUM, SUMS = range(7)


def checksum_of(index: int) -> int:
    return (index + 1) ** 3


def start(index: int, own: Vector, route: tuple[int, int, int] | None = None) -> Vector:
    """A `route` is the root's rank, the hops and the parent that it expects. That saves a trip."""
    return np.concatenate([route or (index, 0, -1), [0, 1, checksum_of(index)], own])


def advance(
    aggregate: Vector,
    index: int,
    team_size: int,
    own: Vector,
    heard: Mapping[int, Vector],
    rank: int | None = None,
) -> int | None:
    """Renews `aggregate` in place, and returns the parent. Neighbours' data begin with theirs."""
    steady, _, checksum = aggregate[STEADY:SUMS].tolist()
    aggregate[COUNT] = 1
    aggregate[CHECKSUM] = checksum_of(index)
    aggregate[SUMS:] = own
    rank = index if rank is None else rank
    route = (rank, 0, -1)
    total = aggregate[COUNT:]
    for neighbour, theirs in heard.items():
        root, hops, parent = theirs[:STEADY].tolist()
        if parent == index:
            total += theirs[COUNT : len(aggregate)]
        elif root < rank and hops + 1 < team_size:
            route = min(route, (root, hops + 1, neighbour))
    is_root = route[PARENT] < 0
    aggregate[:COUNT] = *route, steady + 1 if is_root and aggregate[CHECKSUM] == checksum else 0
    return None if is_root else route[PARENT]


def is_complete(aggregate: Vector, team_size: int, patient: bool = False) -> bool:
    """At the root: whether everybody has been counted or, unless patient, no more come."""
    full_checksum = (team_size * (team_size + 1) // 2) ** 2
    is_whole = aggregate[COUNT] == team_size and aggregate[CHECKSUM] == full_checksum
    return bool(is_whole or (not patient and aggregate[STEADY] > team_size + 10))


def mean(aggregate: Vector, team_size: int) -> Vector | None:
    return aggregate[SUMS:] / aggregate[COUNT] if is_complete(aggregate, team_size) else None
