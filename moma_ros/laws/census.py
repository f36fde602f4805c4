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
    index: int, team_size: int, own: Vector, before: Vector, heard: Mapping[int, Vector]
) -> Vector:
    """`before` and the neighbours' vectors begin with a census, and may go on."""
    census = start(index, own)
    route = (index, 0, -1)
    for neighbour, theirs in heard.items():
        root, hops, parent = theirs[:STEADY].tolist()
        if parent == index:
            census[COUNT:] += theirs[COUNT : len(census)]
        elif root < index and hops + 1 < team_size:
            route = min(route, (root, hops + 1, neighbour))
    census[:STEADY] = route
    if route[PARENT] < 0 and census[COUNT] == before[COUNT]:
        census[STEADY] = before[STEADY] + 1
    return census


def parent(census: Vector) -> int | None:
    return None if census[PARENT] < 0 else int(census[PARENT])


def mean(census: Vector, team_size: int) -> Vector | None:
    """At the root: the mean, once everybody has been counted or no more are coming."""
    if census[COUNT] == team_size or census[STEADY] > team_size + 10:
        return census[SUMS:] / census[COUNT]
    return None
