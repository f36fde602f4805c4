"""The least of a convex quadratic within walls and balls, by CasADi's solvers."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, largest
from moma_ros.expr.library import Buffered, casadi

# DAQP's tolerances are absolute, and so each problem is scaled to a step of about 1.
_DAQP = {
    "error_on_fail": False,
    "daqp": {"primal_tol": 1e-12, "zero_tol": 1e-14, "iter_limit": 10_000},
}
_QUIET = dict.fromkeys(("print_header", "print_iteration", "print_status", "print_time"), False)


class Ball(NamedTuple):
    """Limits the variables at `axes`, and leaves the others free."""

    axes: np.ndarray
    center: Vector
    radius: float


class Limits(NamedTuple):
    """lower <= d <= upper, low <= rows @ d <= high, and d in every ball."""

    lower: Vector
    upper: Vector
    rows: Matrix
    low: Vector
    high: Vector
    balls: Sequence[Ball]


def quadratic_step(curvature: Matrix, slope: Vector, limits: Limits, violation: float) -> Vector:
    """The d with the least d' curvature d / 2 + slope' d. NaN if the solver finds none.

    `violation` is how far d = 0 lies outside the limits.
    """
    scales = curvature.diagonal() ** -0.5
    unit = max(largest(slope * scales), violation / scales.min(), 1e-100)
    hessian, gradient = (curvature * scales * scales[:, None]).ravel(), slope * scales / unit
    scales = scales * unit
    rows = limits.rows * scales
    lengths = np.linalg.norm(rows, axis=1)
    rows, low, high = (rows.T / lengths).ravel(), limits.low / lengths, limits.high / lengths
    box = limits.lower / scales, limits.upper / scales
    if not np.isfinite(hessian.sum() + gradient.sum() + rows.sum()):
        return slope * np.nan
    try:
        solver = _daqp(len(slope), len(low))
        step = scales * solver(hessian, gradient, rows, low, high, *box)
        if not solver.stats["success"]:
            return slope * np.nan
        if all(math.dist(step[axes], center) <= radius for axes, center, radius in limits.balls):
            return step
        # (|d - center|^2 - radius^2) / (2 radius) <= 0, in which small steps keep their digits.
        shapes, room = [], []
        for axes, center, radius in limits.balls:
            size, distance = scales[axes].max(), np.linalg.norm(center)
            shapes += [-center / radius * scales[axes] / size, scales[axes] ** 2 / radius / size]
            room.append((radius - distance) * (radius + distance) / (2 * radius * size))
        solver = _sqp(len(slope), len(low), tuple(tuple(ball.axes) for ball in limits.balls))
        numbers = np.concatenate([hessian, gradient, rows, *shapes])
        no_floor = np.full(len(room), -np.inf)
        return scales * solver(numbers, np.append(low, no_floor), np.append(high, room), *box)
    except RuntimeError:
        return slope * np.nan


@lru_cache(maxsize=64)
def _daqp(size: int, rows: int) -> Buffered:
    ca = casadi()
    shapes = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity.dense(rows, size)}
    solver = ca.conic("step", "daqp", shapes, _DAQP)
    return Buffered(solver, ("h", "g", "a", "lba", "uba", "lbx", "ubx"), "x")


@lru_cache(maxsize=64)
def _sqp(size: int, rows: int, balls: tuple[tuple[int, ...], ...]) -> Buffered:
    ca, numbers = casadi(), []

    def given(*shape: int) -> Any:
        numbers.append(ca.MX.sym("given", *shape))
        return numbers[-1]

    d, hessian, gradient, walls = (
        ca.MX.sym("d", size),
        given(size, size),
        given(size),
        given(rows, size),
    )
    parts = [d[[int(axis) for axis in axes]] for axes in balls]
    spheres = [ca.dot(given(p.numel()), p) + ca.dot(given(p.numel()), p * p) / 2 for p in parts]
    problem = {
        "x": d,
        "p": ca.veccat(*numbers),
        "f": ca.dot(d, hessian @ d / 2 + gradient),
        "g": ca.vertcat(walls @ d, *spheres),
    }
    options = {"qpsol": "daqp", "qpsol_options": _DAQP, "error_on_fail": False, **_QUIET}
    # Whole steps: a ball's tangent cuts off none of it, and a merit function drowns in rounding.
    options |= {
        "max_iter": 40,
        "max_iter_ls": 0,
        "tol_pr": 2e-12,
        "tol_du": 1e-10,
        "min_step_size": 1e-12,
    }
    options |= {"calc_lam_p": False, "show_eval_warnings": False}
    return Buffered(
        ca.nlpsol("step", "sqpmethod", problem, options), ("p", "lbg", "ubg", "lbx", "ubx"), "x"
    )
