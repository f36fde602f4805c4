"""All agents' problems as one sparse program for IPOPT. It is only a second opinion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, dense, largest, negative_part
from moma_ros.errors import RunError
from moma_ros.expr.epigraph import Epigraph
from moma_ros.expr.library import casadi
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost
from moma_ros.solvers.ipopt import CONVERGED, IPOPT, QUIET, Solution, Status, independent

_SETTINGS = {"tol": 1e-11, "acceptable_tol": 1e-8, "max_iter": 500, "max_cpu_time": 60.0}
_SERIES = 30  # Solves, where an objective is known only by its Taylor series.


class Part(NamedTuple):
    """One agent's. The cost has its constraints, with the limits of totals shared out."""

    holds: np.ndarray
    weight: float
    cost: Cost


def minimise_jointly(
    parts: Sequence[Part], is_equality: np.ndarray, start: Vector, perturbation: Vector
) -> Solution:
    """`is_equality` is for the totals' rows, and `perturbation` is a slope to add."""
    is_exact = all(p.cost.written or p.cost.smooth.is_quadratic for p in parts)
    x = start
    for _ in range(_SERIES):
        try:
            before = x
            status, x = _JointProgram(parts, is_equality, x).solve(perturbation)
        except (RunError, np.linalg.LinAlgError):
            break
        if (
            is_exact
            or status is not Status.OPTIMAL
            or largest(x - before) <= 1e-8 * (1 + largest(x))
        ):
            return Solution(status, x)
    return Solution(Status.GAVE_UP, x)


class _JointProgram:
    """In z, where x = start + z."""

    def __init__(self, parts: Sequence[Part], is_equality: np.ndarray, start: Vector):
        ca = casadi()
        size = len(start)
        self._start = start
        self._z = ca.SX.sym("z", size)
        self._epigraph = Epigraph()
        self._lower, self._upper = np.full(size, -np.inf), np.full(size, np.inf)
        self._linear_constraints: list[
            tuple[np.ndarray, Matrix, Vector, Vector]
        ] = []  # Places, rows, low, high.
        self._value = ca.SX(0)
        self._unit = 0.0
        self._totals = ca.SX.zeros(len(is_equality))
        self._is_equality = is_equality
        steps = ca.vertsplit(self._z)
        seen = set()
        for part in parts:
            places = part.holds
            region, curves, shares = part.cost.constraints
            xs = [start[place] + steps[place] for place in places.tolist()]
            self._add_cost(part, xs)
            if region and (key := (id(region), places.tobytes())) not in seen:
                seen.add(key)
                self._keep_within(region, places, xs)
            if curves:
                found = [
                    self._epigraph.least(t, xs, curves.parameters) for t in curves.formulas.trees
                ]
                self._epigraph.excesses += found
            if shares and shares.is_linear:
                values, jacobian = shares.exact(start[places])
                self._totals += ca.DM(values) + _sparse(jacobian) @ self._z[places.tolist()]
            elif shares:
                trees = shares.formulas.trees
                self._totals += ca.vertcat(
                    *(self._epigraph.least(t, xs, shares.parameters) for t in trees)
                )
        is_held = np.isin(np.arange(size), np.concatenate([part.holds for part in parts]))
        self._lower[~is_held] = self._upper[~is_held] = start[~is_held]

    def _add_cost(self, part: Part, xs: list[Any]) -> None:
        ca = casadi()
        cost = part.cost
        x = self._start[part.holds]
        gradient, hessian = cost.smooth.best_estimate(x)[:2]
        steepness = largest(np.nan_to_num(abs(cost.gradient(x)))) + largest(
            np.nan_to_num(hessian, posinf=0)
        )
        self._unit = max(self._unit, part.weight * steepness)
        if cost.written:
            value = self._epigraph.least(cost.written[0], xs, cost.written[1])
        else:
            hessian = hessian if cost.smooth.is_quadratic else add(hessian, negative_part(hessian))
            z = self._z[part.holds.tolist()]
            value = ca.dot(z, ca.DM(gradient) + _sparse(dense(hessian)) @ z / 2)
            if cost.kinks:
                tree, parameters = cost.kinks.written
                value += self._epigraph.least(tree, xs, parameters)
        self._value += part.weight * value

    def _keep_within(self, region: Region, places: np.ndarray, xs: list[Any]) -> None:
        self._lower[places] = np.maximum(self._lower[places], region.lower)
        self._upper[places] = np.minimum(self._upper[places], region.upper)
        if len(region.offsets):
            self._linear_constraints.append((places, *region.walls))
        for axes, center, radius in region.balls:
            squares = sum(
                (xs[axis] - at) ** 2 for axis, at in zip(axes, center.tolist(), strict=True)
            )
            self._epigraph.excesses.append((squares - radius**2) / (2 * radius))

    def _limits(self) -> tuple[Any, Vector, Vector]:
        ca = casadi()
        excesses = self._epigraph.excesses
        limits = [self._totals, *excesses]
        low = [np.where(self._is_equality, 0, -np.inf), np.full(len(excesses), -np.inf)]
        high = [np.zeros(len(self._is_equality) + len(excesses))]
        for places, rows, floor, ceiling in self._linear_constraints:
            heights = rows @ self._start[places]
            limits.append(_sparse(rows) @ self._z[places.tolist()])
            low.append(np.minimum(floor, ceiling) - heights)
            high.append(ceiling - heights)
        return ca.densify(ca.vertcat(*limits)), np.concatenate(low), np.concatenate(high)

    def solve(self, perturbation: Vector) -> Solution:
        ca = casadi()
        start = self._start
        epigraph = self._epigraph
        if (self._lower > self._upper).any():
            return Solution(Status.INFEASIBLE, start)
        unknowns = ca.vertcat(self._z, *epigraph.slacks)
        limits, low, high = self._limits()
        kinks = ca.Function("kinks", [self._z], [ca.vertcat(ca.SX(0, 1), *epigraph.kinks)])
        first = np.append(0 * start, kinks(0 * start).full().ravel() + 1)
        kept = np.ones(len(low), bool)
        is_equality = low == high
        if is_equality.any():
            rows = ca.jacobian(limits[np.flatnonzero(is_equality).tolist()], self._z)
            rows = ca.Function("rows", [unknowns], [rows])(first).full()
            rows[:, self._lower == self._upper] = 0
            rows = rows[:, rows.any(axis=0)] / (abs(rows).max(axis=1, keepdims=True) + 1e-300)
            kept[is_equality] = independent(rows, np.ones(len(rows), bool), np.empty(0, int))
        value = (self._value + ca.dot(ca.DM(perturbation), self._z)) / (self._unit or 1.0)
        program = {"x": unknowns, "f": value, "g": limits[np.flatnonzero(kept).tolist(), 0]}
        solver = ca.nlpsol("joint", "ipopt", program, {"ipopt": IPOPT | _SETTINGS, **QUIET})
        found = solver(
            x0=first,
            lbx=np.append(self._lower - start, epigraph.floors),
            ubx=np.append(self._upper - start, np.full(len(epigraph.floors), np.inf)),
            lbg=low[kept],
            ubg=high[kept],
        )["x"]
        x = np.clip(start + found.full().ravel()[: len(start)], self._lower, self._upper)
        ending = solver.stats()["return_status"]
        if ending == "Diverging_Iterates" or largest(x) > 1e12 * (1 + largest(start)):
            return Solution(Status.UNBOUNDED, x)
        if ending not in CONVERGED:
            is_empty = ending == "Infeasible_Problem_Detected"
            return Solution(Status.INFEASIBLE if is_empty else Status.GAVE_UP, x)
        # An equality that follows from the others on its left side may not on its right.
        heights = ca.Function("limits", [unknowns], [limits])(found).full().ravel()
        is_met = largest((heights - high)[~kept]) <= 1e-6 * (1 + largest(x))
        return Solution(Status.OPTIMAL if is_met else Status.INFEASIBLE, x)


def _sparse(matrix: Matrix) -> Any:
    return casadi().sparsify(casadi().DM(matrix))
