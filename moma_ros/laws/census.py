"""The team's mean of one vector from each agent, over a tree that the agents keep themselves.

Each agent points to the neighbour nearest to the living agent with the lowest index, the
root, and shows the sum over itself and those that point to it. Everything is worked out anew
each round from the latest messages, so a lost, late or repeated one leaves no trace, and a
dead agent's share goes with it. A dead root is forgotten when the hop counts to it outgrow
the team.

A census is a vector: root, hops, parent, rounds with this count, count, sums.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.problem.arrays import Vector

ROOT, HOPS, PARENT, STEADY, COUNT, SUMS = range(6)


def start(index: int, own: Vector) -> Vector:
    return np.concatenate([[index, 0, -1, 0, 1], own])


def advance(
    census: Vector, index: int, team_size: int, own: Vector, heard: Mapping[int, Vector]
) -> int | None:
    """Renews `census` in place, and returns the parent. Neighbours' vectors begin with theirs."""
    steady, count = census[STEADY:SUMS].tolist()
    census[COUNT], census[SUMS:] = 1, own
    route, total, end = (index, 0, -1), census[COUNT:], len(census)
    for neighbour, theirs in heard.items():
        root, hops, parent = theirs[:STEADY].tolist()
        if parent == index:
            total += theirs[COUNT:end]
        elif root < index and hops + 1 < team_size:
            route = min(route, (root, hops + 1, neighbour))
    is_root = route[PARENT] < 0
    census[:COUNT] = *route, steady + 1 if is_root and total[0] == count else 0
    return None if is_root else route[PARENT]


def mean(census: Vector, team_size: int) -> Vector | None:
    """At the root: the mean, once everybody has been counted or no more are coming."""
    if census[COUNT] == team_size or census[STEADY] > team_size + 10:
        return census[SUMS:] / census[COUNT]
    return None
