"""The best assignment, from all robots' costs, as a flow from the robots to the tasks."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.solvers.circulation import Arc, cheapest_flows, potentials
from moma_ros.solvers.constants import HUGE
from moma_ros.team.counts import Counts

# The nodes that are neither a task nor a robot. What a total is missed by flows through the second.
_HUB, _SLACK = -1, -2


def best_matching(
    counts: Counts, bids: Mapping[int, Vector], held: set[int], priorities: Vector
) -> tuple[Vector, list[int], bool]:
    """The prices, the pairs, and whether they miss a total. They do so by as little as they can.

    A pair is the robot's index times the number of tasks, plus the task's. A bid has a cost for
    each task, which is HUGE if it is forbidden. Of tied matchings, it changes least that is `held`.
    """
    size = len(counts.tasks)
    arcs, unit = _pair_arcs(counts, bids, priorities)
    pairs = list(arcs.values())
    limits = [Arc(_HUB, size + robot, *counts.robots[robot][:2]) for robot in bids]
    limits += [Arc(task, _HUB, least, most) for task, (least, most, _) in enumerate(counts.tasks)]

    # A unit of cost outweighs all changes, and a missed total outweighs all costs.
    scale = len(pairs) + 1
    ranked = [
        arc._replace(cost=scale * arc.cost + (-1 if pair in held else 1))
        for pair, arc in arcs.items()
    ]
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
    return prices, [pair for pair, flow in zip(arcs, flows, strict=False) if flow], is_missed


def _pair_arcs(
    counts: Counts, bids: Mapping[int, Vector], priorities: Vector
) -> tuple[dict[int, Arc], Fraction]:
    """With the weighted costs as whole multiples of a unit, and that unit."""
    size = len(counts.tasks)
    heaviest = priorities.max()
    costs = {}
    for robot, bid in bids.items():
        # Equal priorities stay equal, though their means were rounded in different ways.
        weight = Fraction(float(f"{priorities[robot] / heaviest:.11e}"))
        for task in np.flatnonzero(bid < HUGE).tolist():
            costs[robot, task] = weight * Fraction(bid[task])
    # Each denominator is a power of two, so the largest is a multiple of the rest.
    unit = Fraction(1, max((cost.denominator for cost in costs.values()), default=1))
    arcs = {}
    for (robot, task), cost in costs.items():
        least = counts.robots[robot].lower[task]
        arcs[robot * size + task] = Arc(size + robot, task, least, 1, int(cost / unit))
    return arcs, unit * Fraction(heaviest)
