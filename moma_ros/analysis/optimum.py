"""The optimum that a central planner would find. It is only ever a yardstick."""

import warnings
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from moma_ros.problem.arrays import (
    Matrix,
    Vector,
    add,
    dense,
    diagonal,
    eigenvalues,
    largest,
    negative_part,
)
from moma_ros.problem.constraints import EmptyRegionError, Region
from moma_ros.problem.newton import damped_step
from moma_ros.problem.objectives import Cost

_FAR = 1e15
_NUDGES = 10


class Optimum(NamedTuple):
    x: Vector
    objective: float


def weighted_sum(costs: Sequence[Cost], weights: Sequence[float] | Vector) -> Cost:
    pairs = list(zip(weights, costs, strict=True))
    curvature, slope = np.zeros(len(costs[0].slope)), np.zeros(len(costs[0].slope))
    for weight, cost in pairs:
        curvature, slope = add(curvature, weight * cost.curvature), slope + weight * cost.slope
    total = Cost(lambda x: float(sum(w * cost.value(x) for w, cost in pairs)), curvature, slope)
    gradients = [(w, cost.remainder) for w, cost in pairs if cost.remainder]
    hessians = [(w, cost.remainder_hessian) for w, cost in pairs if cost.remainder_hessian]
    if not gradients:
        return total
    return total._replace(
        remainder=lambda x: np.sum([w * gradient(x) for w, gradient in gradients], axis=0),
        remainder_hessian=lambda x: reduce(add, (w * hessian(x) for w, hessian in hessians)),
    )


def solve(cost: Cost, region: Region | None, starts: Sequence[Vector]) -> Optimum | None:
    """None if there is no finite minimum. For a sum that is not convex, a local one."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        points = (region.project(start) if region else start for start in starts)
        start = next((x for x in points if _is_defined(cost, x)), None)
        if start is None:
            return None
        try:
            x = _polish(cost, region, _approach(cost, region, start))
        except (np.linalg.LinAlgError, EmptyRegionError):
            return None
        if x is None or not _is_defined(cost, x):
            return None
        # A slope that has grown without end is the side of a pit, as that of log(x) is at 0.
        is_pit = largest(cost.gradient(x)) > _FAR * max(1.0, largest(cost.gradient(start)))
        return None if is_pit else Optimum(x, cost.value(x))


def _is_defined(cost: Cost, x: Vector) -> bool:
    return bool(np.isfinite(cost.value(x)) and np.isfinite(cost.gradient(x)).all())


def _approach(cost: Cost, region: Region | None, start: Vector) -> Vector:
    """SciPy gets near, to the 1e-8 or so that comparing values allows."""
    if cost.remainder is None or (region is not None and not region.is_box):
        return start
    from scipy.optimize import Bounds, minimize

    bounds = region and Bounds(region.lower, region.upper)
    x = minimize(cost.value, start, jac=cost.gradient, method="L-BFGS-B", bounds=bounds).x
    return x if _is_defined(cost, x) and cost.value(x) <= cost.value(start) else start


def _polish(cost: Cost, region: Region | None, x: Vector) -> Vector | None:
    """Newton's method, to the last digits. None if it runs away."""
    far, slope, before = _FAR * max(1.0, largest(x)), cost.gradient(x), np.inf
    nudges = _NUDGES
    for _ in range(500):
        hessian = np.nan_to_num(cost.hessian(x), nan=0.0, posinf=0.0, neginf=0.0)
        reach, old_x = max(1.0, largest(x)), x
        curvature = _convex(hessian, slope / reach)
        x, slope, _ = damped_step(x, curvature, slope, cost.gradient, region)
        moved = largest(x - old_x)
        if not largest(x) < far:
            return None
        # Steps that are tiny and no longer shrink are rounding noise.
        if moved > 1e-14 * reach and (moved > 1e-7 * reach or moved < before):
            before = moved
        elif nudges and (lower := _downhill(cost, region, x, hessian)) is not None:
            x, slope, before, nudges = lower, cost.gradient(lower), np.inf, nudges - 1
        else:
            return x
    return None


def _convex(hessian: Matrix, slope_per_length: Vector) -> Matrix:
    """Positive definite, and such that no flat direction is followed for more than a length."""
    flipped = hessian + 2 * negative_part(hessian)
    own = diagonal(flipped)
    floor = 1e-10 * own + 1e-2 * abs(slope_per_length) + 1e-6 * largest(slope_per_length)
    return add(flipped, np.where(floor > 0, floor, own.max() or 1.0))


def _downhill(cost: Cost, region: Region | None, x: Vector, hessian: Matrix) -> Vector | None:
    """A lower point, if x is a saddle or an inflection."""
    slight, lowest = 1e-9 * largest(hessian), eigenvalues(hessian).min()
    if lowest > slight or (lowest >= -slight and cost.remainder is None):
        return None
    values, vectors = np.linalg.eigh(dense(hessian))
    here = cost.value(x)
    for direction in vectors.T[values <= slight][:_NUDGES]:
        for length in (1.0, -1.0, 1e-3, -1e-3):
            point = region.project(x + length * direction) if region else x + length * direction
            if cost.value(point) < here - 1e-12 * abs(here) - slight * length**2:
                return point
    return None
