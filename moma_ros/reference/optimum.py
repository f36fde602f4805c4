"""The optimum that a central planner would find. It is only ever a reference."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Vector, add, eigenvalues, largest, times
from moma_ros.expr.norms import Norms
from moma_ros.model.constraints import NoPointError, Region, intersection
from moma_ros.model.objectives import Cost, Estimate, Kinks
from moma_ros.solvers.ipopt import Solution, Status, minimise, nearest_point

_SOLVES = 6
_FAR = 1e15


class Optimum(NamedTuple):
    x: Vector
    objective: float


class ReferenceSolution(NamedTuple):
    status: Status
    optimum: Optimum | None = None  # For a sum that is not convex, a local one.

    @property
    def why_none(self) -> str:
        return _WHY_NONE.get(self.status, "")


_WHY_NONE = {
    Status.SKIPPED: "the reference was left out",
    Status.UNBOUNDED: (
        "the prioritised sum has no finite optimum; add a constraint or a quadratic term"
    ),
    Status.INFEASIBLE: "no point meets all the constraints; relax one of them",
    Status.GAVE_UP: (
        "the central solver gave up, so nothing checks the team's answer; there may be an optimum "
        "all the same"
    ),
}


def weighted_sum(costs: Sequence[Cost], weights: Sequence[float] | Vector) -> Cost:
    pairs = list(zip(weights, costs, strict=True))
    total = Cost(
        lambda x: float(sum(w * cost.value(x) for w, cost in pairs)),
        lambda x: reduce(add, (w * cost.gradient(x) for w, cost in pairs)),
        lambda x: reduce(add, (w * cost.hessian(x) for w, cost in pairs)),
        all(cost.is_quadratic for cost in costs),
    )
    if any(cost.estimate for cost in costs):

        def estimate(x: Vector) -> Estimate:
            each = [cost.best_estimate(x) for cost in costs]
            gradient, hessian, error = (
                reduce(add, [w * part for w, part in zip(weights, parts, strict=True)])
                for parts in zip(*(found[:3] for found in each), strict=True)
            )
            return Estimate(gradient, hessian, error, 0.0)

        total = total._replace(estimate=estimate)
    if not (
        nonsmooth := [(cost.kinks.norms, w) for w, cost in pairs if cost.kinks and cost.kinks.norms]
    ):
        return total
    smooth = weighted_sum([cost.smooth for cost in costs], weights)
    return total._replace(kinks=Kinks(smooth, Norms.joined(*zip(*nonsmooth, strict=True))))


def solve(cost: Cost, region: Region | None, starts: Sequence[Vector]) -> ReferenceSolution:
    """From the first start at which the cost is defined."""
    with np.errstate(all="ignore"):
        for start in starts:
            status, x = _inside(region, start)
            if status is Status.OPTIMAL and _is_defined(cost, x):
                break
        else:
            return ReferenceSolution(status if status is Status.INFEASIBLE else Status.GAVE_UP)
        status, x = _descend(cost, region, x)
        if status is Status.OPTIMAL and not cost.smooth.is_quadratic:
            point = _series_minimum(cost, region, x)
            value = cost.value(x)
            if point is not None and cost.value(point) <= value + 4 * EPSILON * abs(value):
                x = point
        if status is Status.OPTIMAL and _may_be_a_saddle(cost, x):
            status, x = _nudged(cost, region, x)
        if status is not Status.OPTIMAL:
            return ReferenceSolution(status)
        x = _snapped(cost, region, x) if region else x
        return ReferenceSolution(status, Optimum(x, cost.value(x)))


def is_beyond(cost: Cost, region: Region | None, x: Vector, reach: float, best: Optimum) -> bool:
    """Whether no point within `reach` of x is as good as `best`, which may be one of many."""
    if largest(x - best.x) <= reach:
        return False
    near = _near(region, x, reach)
    with np.errstate(all="ignore"):
        if (near.lower > near.upper).any():
            return True
        status, start = _inside(near, x)
        if status is not Status.OPTIMAL or not _is_defined(cost, start):
            return status is Status.INFEASIBLE
        rival = minimise(cost, near, start, reach).x
        rival = min(start, rival, key=lambda point: np.nan_to_num(cost.value(point), nan=np.inf))
        # What rounding, and a solver's slight trespass on a constraint, could gain.
        trespass = 4 * EPSILON * largest(best.x) + (region.violation(best.x) if region else 0)
        noise = 1e-13 * abs(best.objective) + 10 * trespass * abs(cost.gradient(best.x)).sum()
        slope = cost.gradient(rival) @ (best.x - rival)
        return cost.value(rival) - best.objective > noise and not slope > 0


def _inside(region: Region | None, x: Vector) -> Solution:
    try:
        return Solution(Status.OPTIMAL, region.project(x) if region else x)
    except NoPointError:
        assert region is not None
        return nearest_point(region, x)


def _is_defined(cost: Cost, x: Vector) -> bool:
    return bool(np.isfinite(cost.value(x)) and np.isfinite(cost.gradient(x)).all())


def _descend(cost: Cost, region: Region | None, x: Vector) -> Solution:
    """Solves again from each answer, in a box that grows when it is met, until the answer stands.

    One solve would stop once the slope had shrunk enough, as that of exp(x) does with no minimum.
    """
    first_slope = largest(cost.gradient(x))
    first_size = max(1.0, largest(x))
    length = max(1.0, 1e-9 * first_size)
    moves = list[float]()
    while len(moves) < _SOLVES:
        before = x
        status, x = minimise(cost, _near(region, x, length), x, length)
        if not _is_defined(cost, x):
            return Solution(Status.GAVE_UP, before)
        gain = cost.value(before) - cost.value(x)
        moved = largest(x - before)
        slope = largest(cost.gradient(x))
        # A slope that has grown without end is the side of a pit, as that of log(x) is at 0.
        if largest(x) > _FAR * first_size or (gain > 0 and slope > _FAR * max(1.0, first_slope)):
            return Solution(Status.UNBOUNDED, x)
        noise = 1e-13 * abs(cost.value(x)) + 1e-11 * moved * slope
        is_still = moved <= 1e-9 * max(1.0, largest(x)) and not (gain > 1 and slope > 1e3)
        if moved > 0.9 * length and gain > noise:
            length *= 1e3
        elif status is Status.GAVE_UP and (is_still or gain <= noise):
            # Rounding may be all that stops it. Then the Taylor series has its minimum here.
            point = None if cost.smooth.is_quadratic else _series_minimum(cost, region, x)
            is_here = point is not None and largest(point - x) <= 1e-7 * max(1.0, largest(x))
            return Solution(Status.OPTIMAL if is_here else status, x)
        elif is_still or gain <= noise:
            # So far out, rounding hides a slope that no curvature has stopped.
            is_lost = largest(x) > 1e10 * first_size and _lowest_curvature(cost, x) <= 0
            return Solution(Status.UNBOUNDED if is_lost else status, x)
        else:
            moves.append(moved)
            length = max(
                1.0, 3 * moved if moved > moves[0] / 10 and len(moves) > 1 else 1e-3 * moved
            )
    if (
        gain > 0
        and moves[-1] > max(moves) / 100 > 1e-3
        and (status is Status.OPTIMAL or moves[-1] >= moves[-2])
    ):
        return Solution(Status.UNBOUNDED, x)
    return Solution(status if status is Status.OPTIMAL else Status.GAVE_UP, x)


def _near(region: Region | None, x: Vector, reach: float) -> Region:
    box = Region.box(x - reach, x + reach)
    return intersection([region, box]) or box


def _snapped(cost: Cost, region: Region, x: Vector) -> Vector:
    """An interior-point method stops a hair inside the box."""
    point = x
    for bound in (region.lower, region.upper):
        point = np.where(abs(x - bound) <= 1e-9 * np.maximum(1, abs(x)), bound, point)
    is_inside = region.violation(point) <= max(region.violation(x), 4 * EPSILON * largest(x))
    return point if is_inside and cost.value(point) <= cost.value(x) else x


def _series_minimum(cost: Cost, region: Region | None, x: Vector) -> Vector | None:
    """The last digits, which rounding hides from IPOPT in the cost but not in its Taylor series."""
    smooth = cost.smooth
    gradient, hessian = smooth.best_estimate(x)[:2]
    if not np.isfinite(hessian).all():
        return None
    series = Cost(smooth.value, lambda y: gradient + times(y - x, hessian), lambda y: hessian, True)
    if cost.kinks:
        series = cost._replace(kinks=Kinks(series, cost.kinks.norms))
    status, point = minimise(series, _near(region, x, 1.0), x, 1.0)
    return point if status is Status.OPTIMAL else None


def _lowest_curvature(cost: Cost, x: Vector) -> float:
    """Zero if it is slight beside the largest."""
    hessian = np.nan_to_num(cost.smooth.hessian(x))
    lowest = float(eigenvalues(hessian).min())
    return lowest if abs(lowest) > 1e-13 * len(x) * largest(hessian) else 0.0


def _may_be_a_saddle(cost: Cost, x: Vector) -> bool:
    lowest = _lowest_curvature(cost, x)
    return lowest < 0 or (lowest == 0 and not cost.smooth.is_quadratic)


def _nudged(cost: Cost, region: Region | None, x: Vector) -> Solution:
    """A start on a maximum, a saddle or an inflection has no slope for IPOPT to follow."""
    nudge = 1e-2 * np.random.default_rng(0).uniform(-1, 1, len(x))
    here = cost.value(x)
    for start in (_inside(region, x + nudge).x, _inside(region, x - nudge).x):
        if _is_defined(cost, start):
            found = _descend(cost, region, start)
            is_lower = cost.value(found.x) < here - 1e-9 * (abs(here) + abs(cost.value(start)))
            if found.status is Status.UNBOUNDED or (found.status is Status.OPTIMAL and is_lower):
                return found
    return Solution(Status.OPTIMAL, x)
