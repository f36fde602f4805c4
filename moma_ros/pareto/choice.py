"""The best point under limits."""

import numpy as np
from scipy.optimize import linprog

from moma_ros.arrays import Vector
from moma_ros.pareto.ends import FAVOURS
from moma_ros.pareto.point import Point, costs_of, dominated
from moma_ros.pareto.pool import Pool
from moma_ros.pareto.trials import Trials

_MARGIN = 1e-3  # Aim this far inside a limit, so that the run ends on the right side of it.
_MOST_RUNS = 60
_FIRM = 1e5  # A limit's priority, in multiples of that of an objective with the same room.


def best_of(
    points: list[Point], weights: Vector, limits: Vector, by_worst: bool = False
) -> Point | None:
    """The least sum of the weighted costs within the limits, or else the least worst of them."""
    costs = costs_of(points)
    weighted = (costs - costs.min(axis=0)) * weights
    ranks = zip(weighted.max(1) if by_worst else weighted.sum(1), dominated(points), strict=True)
    allowed = [(cost <= limits).all() for cost in costs]
    best = min(((rank, k) for k, rank in enumerate(ranks) if allowed[k]), default=None)
    return points[best[1]] if best else None


def refined(trials: Trials, points: list[Point], weights: Vector, limits: Vector) -> list[Point]:
    """The points, and further runs that close in on the best one between them.

    This is column generation. A linear program finds the best blend of the points so far that
    meets the limits. Its multipliers say how much priority each limit needs on top of
    `weights`, and the law is run on that.
    """
    pool = list(points)
    limited = np.flatnonzero(np.isfinite(limits))
    least = costs_of(pool).min(axis=0)
    room = (limits - least)[limited]
    if (room <= 0).any():
        return pool
    # More one-sided than the ends of the front, the law may fail or the sum have no minimum.
    floor = np.min([point.priorities for point in points if point.is_sum] or [0 * least], axis=0)
    for _ in range(_MOST_RUNS):
        costs = costs_of(pool) - least
        priorities = weights.copy()
        blend = linprog(
            np.concatenate([costs @ weights, np.full(len(limited), FAVOURS[1])]),
            A_ub=np.hstack([(costs[:, limited] / room).T, -np.eye(len(limited))]),
            b_ub=np.full(len(limited), 1 - _MARGIN),
            A_eq=[[1] * len(pool) + [0] * len(limited)],
            b_eq=[1],
            method="highs",
        )
        if not blend.success:
            break
        multipliers = -blend.ineqlin.marginals
        priorities[limited] += multipliers / room
        priorities = np.maximum(priorities / priorities.sum(), floor)
        priorities /= priorities.sum()
        tried = (point.priorities for point in pool if point.is_sum)
        if any(np.allclose(known, priorities, rtol=1e-6, atol=0) for known in tried):
            break
        found = trials.survivors([priorities])
        if not found:
            break
        pool += found
        # It is the best once it meets every limit, and uses up those that got priority.
        used = (found[0].objectives - least)[limited] / room
        if (used <= 1).all() and (used[multipliers > 0] >= 1 - 2 * _MARGIN).all():
            break
    return pool


def is_held_back(points: list[Point], weights: Vector, limits: Vector) -> bool:
    """Whether the limits rule out the best point, and yet the best within them has room left."""
    within = best_of(points, weights, limits)
    least = costs_of(points).min(axis=0)
    if within is best_of(points, weights, np.full(len(limits), np.inf)):
        return False
    return not within or (within.objectives - least < (1 - 2 * _MARGIN) * (limits - least)).all()


def least_worst(pool: Pool, weights: Vector, limits: Vector) -> Point | None:
    """The least worst weighted cost within the limits, which may lie where no sum ends.

    A limit that binds becomes that agent's ideal, with so high a priority that it holds.
    """
    ideal = pool.ideal
    costs = costs_of(pool.points)
    room = limits - costs.min(axis=0)
    is_binding = (weights == 0) & (limits < np.inf)
    if (room <= 0).any():
        return None
    # An agent that does not count gets its ideal at no cost to the others.
    ideal = np.where(weights > 0, ideal, costs.max(axis=0) + np.ptp(costs, axis=0))
    reach = 1 / np.where(weights > 0, weights, weights.max())
    point = best_of(pool.points, weights, limits, by_worst=True) or pool.points[0]
    while True:
        aimed = ideal.copy()
        aimed[is_binding] = limits[is_binding] - 10 / _FIRM * room[is_binding]
        steps = np.where(is_binding, room / _FIRM, reach * (np.ptp(costs, axis=0) @ weights))
        (found,) = pool.trials.aim(aimed, [aimed + steps], [point.x])
        if not found or not found.settled:
            return None
        point = found
        is_over = found.objectives > limits
        if not (is_over & ~is_binding).any():
            return pool.trials.restate(point, pool.ideal)
        is_binding |= is_over
