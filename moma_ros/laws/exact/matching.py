"""The best assignment, from all robots' costs, as a flow from the robots to the tasks."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.solvers.circulation import Arc, cheapest_flows, potentials
from moma_ros.team.counts import Counts

# The nodes that are neither a task nor a robot. What a total is missed by flows through the second.
_HUB, _SLACK = -1, -2


class Bid(NamedTuple):
    """A robot's, with an entry for each task."""

    costs: Vector
    is_allowed: np.ndarray
    is_taken: np.ndarray  # What it proposes now.


def best_matching(
    counts: Counts, bids: Mapping[int, Bid], priorities: Vector
) -> tuple[Vector, list[int], bool]:
    """The prices, the pairs, and whether they miss a total. They do so by as little as they can.

    A pair is the robot's index times the number of tasks, plus the task's. Of several matchings
    that are best, it is one that changes least in what the robots propose.
    """
    size = len(counts.tasks)
    pairs, unit = _pair_arcs(counts, bids, priorities)
    limits = [Arc(_HUB, size + robot, *counts.robots[robot][:2]) for robot in bids]
    limits += [Arc(task, _HUB, least, most) for task, (least, most, _) in enumerate(counts.tasks)]

    # A unit of cost outweighs all changes, and a missed total outweighs all costs.
    scale = len(pairs) + 1
    ranked = []
    for arc in pairs:
        is_taken = bids[arc.tail - size].is_taken[arc.head]
        ranked.append(arc._replace(cost=scale * arc.cost + (-1 if is_taken else 1)))
    penalty = 1 + sum(abs(arc.cost) for arc in ranked)
    plenty = len(pairs) + sum(abs(limit.least) + abs(limit.most) for limit in counts.tasks)
    slack = [Arc(_HUB, _SLACK, -plenty, plenty)]
    for task in range(size):
        slack += [Arc(task, _SLACK, 0, plenty, penalty), Arc(_SLACK, task, 0, plenty, penalty)]
    flows = cheapest_flows(ranked + limits + slack)

    prices = np.zeros(size)
    end = len(pairs) + len(limits)
    if not (is_missed := any(flows[end:])):
        marginal = potentials(pairs + limits, flows[:end], _HUB)
        for task, (least, most, sign) in enumerate(counts.tasks):
            price = -sign * marginal[task]
            prices[task] = unit * (price if least == most else max(price, 0))
    taken = [arc for arc, flow in zip(pairs, flows, strict=False) if flow]
    return prices, [(arc.tail - size) * size + arc.head for arc in taken], is_missed


def _pair_arcs(
    counts: Counts, bids: Mapping[int, Bid], priorities: Vector
) -> tuple[list[Arc], Fraction]:
    """With the weighted costs as whole multiples of a unit, and that unit."""
    size = len(counts.tasks)
    heaviest = priorities.max()
    costs = {}
    for robot, bid in bids.items():
        # Equal priorities stay equal, though their means were rounded in different ways.
        weight = Fraction(float(f"{priorities[robot] / heaviest:.11e}"))
        for task in np.flatnonzero(bid.is_allowed).tolist():
            costs[robot, task] = weight * Fraction(bid.costs[task])
    # Each denominator is a power of two, so the largest is a multiple of the rest.
    unit = Fraction(1, max((cost.denominator for cost in costs.values()), default=1))
    arcs = [
        Arc(size + robot, task, counts.robots[robot].lower[task], 1, int(cost / unit))
        for (robot, task), cost in costs.items()
    ]
    return arcs, unit * Fraction(heaviest)
