"""The best point under limits."""

import numpy as np
from scipy.optimize import linprog

from moma_ros.pareto.ends import FAVOURS
from moma_ros.pareto.point import Point, costs_of, dominated
from moma_ros.pareto.trials import Trials
from moma_ros.problem.arrays import Vector

_MARGIN = 1e-3  # Aim this far inside a limit, so that the run ends on the right side of it.
_MOST_RUNS = 60


def best_of(points: list[Point], weights: Vector, limits: Vector) -> Point | None:
    """The least weighted cost within the limits."""
    costs = costs_of(points)
    ranks = zip(costs @ weights, dominated(points), strict=True)
    allowed = [(cost <= limits).all() for cost in costs]
    best = min(((rank, k) for k, rank in enumerate(ranks) if allowed[k]), default=None)
    return points[best[1]] if best else None


def refined(trials: Trials, points: list[Point], weights: Vector, limits: Vector) -> list[Point]:
    """The points, and further runs that close in on the best one between them.

    This is column generation. A linear program finds the best blend of the points so far that
    meets the limits. Its multipliers say how much priority each limit needs on top of
    `weights`, and the law is run on that.
    """
    pool, limited = list(points), np.flatnonzero(np.isfinite(limits))
    least = costs_of(pool).min(axis=0)
    room = (limits - least)[limited]
    if (room <= 0).any():
        return pool
    # More one-sided than the ends of the front, the law may fail or the sum have no minimum.
    floor = np.min([point.priorities for point in points], axis=0)
    for _ in range(_MOST_RUNS):
        costs, priorities = costs_of(pool) - least, weights.copy()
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
        if any(np.allclose(point.priorities, priorities, rtol=1e-6, atol=0) for point in pool):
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
