"""One solve of a whole problem by IPOPT, which no law uses. Only ever a second opinion."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, largest, times
from moma_ros.errors import RunError
from moma_ros.expr.library import casadi
from moma_ros.expr.norms import Norms
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost

IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-13,
    "acceptable_tol": 1e-9,
    "acceptable_iter": 5,
    "max_iter": 300,
    "max_cpu_time": 10.0,
    "mu_min": 1e-15,
    "bound_relax_factor": 1e-15,
    "diverging_iterates_tol": 1e15,
    "nlp_scaling_method": "none",
}
QUIET = dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p", "inputs_check"), False)
CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small")


class Status(Enum):
    OPTIMAL = "optimal"
    UNBOUNDED = "unbounded"  # Or bounded, with a least value that no point attains.
    INFEASIBLE = "infeasible"
    GAVE_UP = "gave up"
    GIVEN = "given"  # These two are of a reference that no solver was asked for.
    SKIPPED = "skipped"


class Solution(NamedTuple):
    status: Status
    x: Vector


def minimise(cost: Cost, region: Region | None, start: Vector, length: float) -> Solution:
    """`length` is about how far the minimum may be. IPOPT works in such units, from the start."""
    ca, size, smooth = casadi(), len(start), cost.smooth
    first_gradient, first_hessian = smooth.gradient(start), smooth.hessian(start)
    norms = cost.kinks and cost.kinks.norms
    steepness = largest(cost.gradient(start))
    if norms:
        steepness += largest(norms.weights @ norms.totals(abs(norms.matrix)))
    unit = length * max(steepness, 1e-6 * length * largest(np.nan_to_num(first_hessian))) or 1.0

    def gradient(z: Vector) -> Vector:
        if smooth.is_quadratic:  # Unlike start + length * z, this loses no digits.
            return (first_gradient + length * times(z, first_hessian)) * length / unit
        return smooth.gradient(start + length * z) * length / unit

    def value(z: Vector) -> float:
        if smooth.is_quadratic:
            return (first_gradient * length / unit + gradient(z)) @ z / 2
        return smooth.value(start + length * z) / unit

    def hessian(z: Vector) -> Matrix:
        found = smooth.hessian(start + length * z) * length**2 / unit
        return np.nan_to_num(found, nan=0.0, posinf=0.0, neginf=0.0)

    program = _Program(start, length)
    if region:
        program.keep_within(region)
    if norms:
        program.add_norms(norms, length / unit)
    pattern = ca.Sparsity.diag(size) if first_hessian.ndim == 1 else ca.Sparsity.dense(size, size)
    oracles = [
        _oracle(value, size, ca.Sparsity.dense(1)),
        _oracle(gradient, size, ca.Sparsity.dense(size)),
        _oracle(hessian, size, pattern),
    ]
    settings: dict[str, float] = {}
    if not smooth.is_quadratic:  # Its gradient is only as exact as the point that it is taken at.
        noise = 4 * EPSILON * largest(start) * largest(hessian(0 * start)) / length
        noise += 10 * largest(smooth.best_estimate(start).gradient_error) * length / unit
        settings = {"tol": max(1e-13, noise), "acceptable_tol": max(1e-9, 100 * noise)}
    if smooth.estimate:  # Differences are dear.
        settings["max_iter"] = 40
    return program.solve(*(oracle(program.z) for oracle in oracles), **settings)


def nearest_point(region: Region, near: Vector) -> Solution:
    """Infeasible only if the least violation that any point has is more than rounding."""
    ca, size, x = casadi(), len(near), near
    nothing = ca.MX(1, 1), ca.MX.zeros(size), ca.MX(size, size)
    status = Status.OPTIMAL
    for _ in range(3):
        if not (violation := region.violation(x)):
            break
        program = _Program(x, violation)
        program.keep_within(region, elastic=True)
        status, x = program.solve(*nothing)
        if status is Status.OPTIMAL and region.violation(x) > violation / 2:
            break
    if region.violation(x) > 1e-9 * max(1.0, largest(x)):
        return Solution(Status.INFEASIBLE if status is Status.OPTIMAL else Status.GAVE_UP, x)
    distance = Cost(lambda y: (y - near) @ (y - near) / 2, lambda y: y - near, np.ones_like, True)
    _, low, high = region.walls
    if (low > high).any():  # By no more than rounding.
        return Solution(Status.OPTIMAL, x)
    nearest = minimise(distance, region, x, largest(x - near) or 1.0)
    return nearest if nearest.status is Status.OPTIMAL else Solution(Status.OPTIMAL, x)


class _Program:
    """In z, where x = start + length * z, and in further variables whose cost is linear."""

    def __init__(self, start: Vector, length: float):
        self._start, self._length = start, length
        self.z = casadi().MX.sym("z", len(start))
        self._box = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        self._slacks: list[tuple[Any, Vector, Vector]] = []  # With their prices and first values.
        self._limits: list[tuple[Any, Vector, Vector]] = []

    def keep_within(self, region: Region, elastic: bool = False) -> None:
        """If elastic, all constraints but the box give way by one amount, which is the cost."""
        ca, start, length = casadi(), self._start, self._length
        self._box = (region.lower - start) / length, (region.upper - start) / length
        rows, low, high = region.walls
        low, high = (low - rows @ start) / length, (high - rows @ start) / length
        give = self._slack(np.ones(1), np.full(1, 2.0)) if elastic else 0
        if len(rows) and elastic:
            heights, free = ca.sparsify(ca.DM(rows)) @ self.z, np.full(len(rows), np.inf)
            self._limits += [(heights + give, low, free), (heights - give, -free, high)]
        elif len(rows):
            kept = independent(rows, low == high, np.flatnonzero(region.lower == region.upper))
            self._limits.append((ca.sparsify(ca.DM(rows[kept])) @ self.z, low[kept], high[kept]))
        for axes, center, radius in region.balls:
            spoke, d = start[axes] - center, self.z[axes.tolist()]
            room = (radius**2 - spoke @ spoke) / (2 * radius * length)
            excess = ca.dot(ca.DM(spoke) + length * d / 2, d) / radius - give
            self._limits.append((excess, np.full(1, -np.inf), np.full(1, room)))

    def add_norms(self, norms: Norms, price: float) -> None:
        """Each |u| becomes a variable t, with u'u / t <= t, which is convex and smooth."""
        ca = casadi()
        first = (norms.matrix @ self._start + norms.shifts) / self._length
        sizes = norms.totals(abs(norms.matrix)).max(axis=1)
        sizes[sizes == 0] = 1
        first, matrix = first / norms.spread(sizes), norms.matrix / norms.spread(sizes)[:, None]
        parts = ca.DM(first) + ca.sparsify(ca.DM(matrix)) @ self.z
        bounds = self._slack(price * norms.weights * sizes, norms.lengths(first) + 1)
        pieces = ca.vertsplit(parts, [0, *np.cumsum(norms.sizes).tolist()])
        for u, t in zip(pieces, ca.vertsplit(bounds), strict=True):
            excess = ca.vertcat(u, -u) - t if u.numel() == 1 else ca.sumsqr(u) / t - t
            self._limits.append(
                (excess, np.full(excess.numel(), -np.inf), np.zeros(excess.numel()))
            )

    def _slack(self, prices: Vector, first: Vector) -> Any:
        self._slacks.append((casadi().MX.sym("t", len(prices)), prices, first))
        return self._slacks[-1][0]

    def solve(self, value: Any, gradient: Any, hessian: Any, **settings: float) -> Solution:
        ca, size = casadi(), len(self._start)
        slacks, prices, first = _stacked(self._slacks)
        limits, low, high = _stacked(self._limits)
        unknowns, none = ca.vertcat(self.z, slacks), ca.MX.sym("p", 0)
        value = ca.densify(value + ca.dot(ca.DM(prices), slacks))
        weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", len(low))
        bends = ca.hessian(ca.dot(multipliers, limits), unknowns)[0]
        bends += ca.diagcat(weight * hessian, ca.MX(len(prices), len(prices)))
        options = {
            "grad_f": ca.Function(
                "grad_f", [unknowns, none], [value, ca.vertcat(gradient, prices)]
            ),
            "hess_lag": ca.Function(
                "hess_lag", [unknowns, none, weight, multipliers], [ca.triu(bends)]
            ),
            "ipopt": IPOPT | settings,
            **QUIET,
            "no_nlp_grad": True,
        }
        solver = ca.nlpsol("central", "ipopt", {"x": unknowns, "f": value, "g": limits}, options)
        found = solver(
            x0=np.append(np.zeros(size), first),
            lbx=np.append(self._box[0], 0 * first),
            ubx=np.append(self._box[1], np.inf * first),
            lbg=low,
            ubg=high,
        )
        ending = solver.stats()["return_status"]
        status = Status.OPTIMAL if ending in CONVERGED else Status.GAVE_UP
        x = self._start + self._length * found["x"].full().ravel()[:size]
        return Solution(Status.UNBOUNDED if ending == "Diverging_Iterates" else status, x)


def _stacked(parts: list[tuple[Any, Vector, Vector]]) -> tuple[Any, Vector, Vector]:
    symbols, first, second = zip((casadi().MX(0, 1), np.empty(0), np.empty(0)), *parts, strict=True)
    return casadi().vertcat(*symbols), np.concatenate(first), np.concatenate(second)


def independent(rows: Matrix, is_equality: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Leaves out equalities that follow from others, which IPOPT cannot take."""
    from scipy.linalg import qr

    kept, equalities = ~is_equality, np.flatnonzero(is_equality)
    if (free := np.delete(rows[equalities], fixed, axis=1)).size:
        triangle, order = qr(free.T, mode="r", pivoting=True)
        kept[equalities[order[: np.sum(abs(triangle.diagonal()) > 1e-12)]]] = True
    return kept


def _oracle(function: Callable[[Vector], Any], size: int, pattern: Any) -> Any:
    """A Python function as a CasADi one. It must outlive the solver."""
    ca = casadi()

    class Oracle(ca.Callback):  # type: ignore[name-defined]
        def get_sparsity_in(self, _: int) -> Any:
            return ca.Sparsity.dense(size)

        def get_sparsity_out(self, _: int) -> Any:
            return pattern

        def has_eval_buffer(self) -> bool:
            return True

        def eval_buffer(self, inputs: Any, outputs: Any) -> int:
            try:
                np.frombuffer(outputs[0])[:] = np.ravel(function(np.frombuffer(inputs[0]).copy()))
            except RunError:  # IPOPT may try points at which a user's code fails.
                np.frombuffer(outputs[0])[:] = np.nan
            return 0

    oracle = Oracle()
    oracle.construct("oracle", {})
    return oracle
