"""The least and the greatest multiplier of each row of the totals, from linear programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, diags, hstack, identity
from scipy.sparse.linalg import lsqr

from moma_ros.arrays import Vector, largest
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint import Part
from moma_ros.reference.optimum import Optimum
from moma_ros.reference.stationarity import Stationarity, stationarity
from moma_ros.team.problem import Problem
from moma_ros.team.worst import as_a_sum, cost_in

# An interior-point method ends this close to a constraint whose multiplier can be positive.
_ACTIVE = 1e-8
_AROUND = 1e-4  # Or this close, at worst.
_MOST_RESIDUAL = 1e-4  # Of stationarity, beside the steepest slope.
_MOST_HELD = 20_000  # Variables, summed over the agents.
_MOST_WORK = 200_000  # Nonzeros, summed over the linear programs.
_SETUP = 1_000  # Starting a linear program takes as long as this many nonzeros do.
_HIGHS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Range(NamedTuple):
    least: float
    greatest: float


class _UnsolvedError(Exception):
    """The linear programs are too large, or one ended without an answer."""


def multiplier_ranges(
    problem: Problem, costs: Mapping[int, Cost], weights: Vector, optimum: Optimum
) -> dict[int, Range] | None:
    """By row of the totals, for those whose multiplier is not unique. None if that is not known."""
    if sum(len(problem.agents[index].holds) for index in costs) > _MOST_HELD:
        return None
    x = optimum.x
    if problem.algorithm.compromise != "sum":
        problem, x = as_a_sum(problem), np.append(optimum.objective, x)
        costs = {i: cost_in(problem.agents[i], cost, weights[i]) for i, cost in costs.items()}
    parts = [
        Part(
            problem.agents[index].holds,
            weights[index],
            cost._replace(constraints=cost.constraints.shared_among(len(costs))),
        )
        for index, cost in costs.items()
    ]
    near = min(_ACTIVE, problem.algorithm.tolerance or _ACTIVE)
    is_equality = problem.is_equality
    try:
        with np.errstate(all="ignore"):
            for system in _systems(parts, x, is_equality, near):
                if (ranges := _ranges(system, is_equality)) is not None:
                    return ranges
    except _UnsolvedError:
        pass
    return None


def _systems(
    parts: list[Part], x: Vector, is_equality: np.ndarray, near: float
) -> Iterator[Stationarity]:
    """At x moved onto the constraints around it, if that point is feasible; and then at x.

    Where the feasible set has no interior, the central solver stops well short of them. Any
    feasible point that has multipliers is an optimum, and all optima have the same ones.
    """
    rows = len(is_equality)
    if around := stationarity(parts, x, rows, _AROUND):
        is_active = ~_is_slack(around, is_equality)
        excesses = around.excesses * is_active
        if (abs(excesses) <= around.margins * near / _AROUND).all():
            yield around
            return
        jacobian = diags(is_active.astype(float)) @ around.normals.T
        step = lsqr(jacobian, -excesses, atol=1e-12, btol=1e-12, iter_lim=500)[0]
        if moved := stationarity(parts, x + step[: len(x)], rows, near):
            is_met = abs(moved.excesses) <= moved.margins
            if (is_met | _is_slack(moved, is_equality)).all():
                yield moved
    if system := stationarity(parts, x, rows, near):
        yield system


def _is_slack(system: Stationarity, is_equality: np.ndarray) -> np.ndarray:
    """For each multiplier: it is that of a total below its limit, and so is zero."""
    is_slack = system.excesses < -system.margins
    is_slack[np.flatnonzero(is_equality)] = False
    return is_slack


def _ranges(system: Stationarity, is_equality: np.ndarray) -> dict[int, Range] | None:
    """None if the point has no multipliers."""
    count = system.normals.shape[1]
    is_zero = _is_slack(system, is_equality)
    is_fixed = _determined(system.normals, is_zero)
    rows = np.flatnonzero(~is_fixed[: len(is_equality)]).tolist()
    if not rows:
        return {}
    if (2 * len(rows) + 1) * (system.normals.nnz + _SETUP) > _MOST_WORK:
        raise _UnsolvedError
    normals, gradient, units = _scaled(system)
    lower, upper = np.zeros(count), np.where(is_zero, 0, np.inf)
    lower[np.flatnonzero(is_equality)] = -np.inf
    y = _least_residual(normals, gradient, lower, upper)
    residual = largest(gradient + normals @ y)
    if residual > _MOST_RESIDUAL:
        return None
    # In steps from y, so that the central solver's error cannot leave the polyhedron empty.
    steps = np.column_stack([lower - y, upper - y])
    steps[is_fixed] = 0
    noise = 1e-8 + 100 * residual
    ranges = {}
    for row in rows:
        ends = y[row] + np.array([_furthest(normals, steps, row, sign) for sign in (-1, 1)])
        if ends[1] - ends[0] > noise + 1e-6 * abs(y[row]):
            ends[abs(ends) <= 1e-10 + residual] = 0
            ranges[row] = Range(*(units[row] * ends).tolist())
    return ranges


def _determined(normals: csr_matrix, is_known: np.ndarray) -> np.ndarray:
    """An equation with one unknown left fixes it. That settles most prices with no program."""
    pattern = (normals != 0).astype(float)
    while (is_single := pattern @ ~is_known == 1).any():
        is_known = is_known | (pattern.T @ is_single > 0)
    return is_known


def _scaled(system: Stationarity) -> tuple[csr_matrix, Vector, Vector]:
    """With numbers near 1, as the solver's tolerances assume; and each multiplier's unit."""

    def reciprocals(matrix: csr_matrix, axis: int) -> Vector:
        peaks = abs(matrix).max(axis=axis).toarray().ravel()
        return 1 / np.where(peaks > 0, peaks, 1)

    columns = reciprocals(system.normals, 0)
    normals = system.normals @ diags(columns)
    # A variable that no active constraint names says nothing of the multipliers.
    is_named = normals.getnnz(axis=1) > 0
    gradient = system.gradient * is_named
    steepest = largest(gradient) or 1.0
    return normals, gradient / steepest, steepest * columns


def _least_residual(normals: csr_matrix, gradient: Vector, lower: Vector, upper: Vector) -> Vector:
    """Multipliers within their bounds that leave the least 1-norm of the stationarity condition."""
    size, count = normals.shape
    errors = identity(size)
    bounds = np.vstack([np.column_stack([lower, upper]), np.tile([0, np.inf], (2 * size, 1))])
    slopes = np.append(np.zeros(count), np.ones(2 * size))
    found = _solve(slopes, hstack([normals, errors, -errors]), -gradient, bounds)
    if not found.success:
        raise _UnsolvedError
    return np.clip(found.x[:count], lower, upper)


def _furthest(normals: csr_matrix, steps: np.ndarray, row: int, sign: int) -> float:
    """How far one multiplier can move this way, with all steps within their bounds."""
    slopes, zeros = np.zeros(len(steps)), np.zeros(normals.shape[0])
    slopes[row] = -sign
    if (found := _solve(slopes, normals, zeros, steps)).success:
        return float(found.x[row])
    # HiGHS does not always tell unbounded from infeasible, so look for the ray itself.
    cone = np.where(np.isinf(steps), steps, 0)
    cone[row] = np.clip(cone[row], -1, 1)
    if (found := _solve(slopes, normals, zeros, cone)).success and sign * found.x[row] > 0.5:
        return sign * np.inf
    raise _UnsolvedError


def _solve(slopes: Vector, rows: csr_matrix, heights: Vector, bounds: np.ndarray) -> Any:
    from scipy.optimize import linprog  # It is slow to import, and most models never need it.

    return linprog(slopes, A_eq=rows, b_eq=heights, bounds=bounds, method="highs", options=_HIGHS)
