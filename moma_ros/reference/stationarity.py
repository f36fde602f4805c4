"""The stationarity condition of the central problem at its optimum, as linear equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.epigraph import Epigraph
from moma_ros.expr.library import casadi
from moma_ros.expr.rows import Rows
from moma_ros.expr.trees import Tree
from moma_ros.model.constraints import Region
from moma_ros.reference.joint import Part

_ROUNDING = 1e-12


class Stationarity(NamedTuple):
    """gradient + normals @ y = 0. The multipliers y are the totals' and then active constraints'.

    A kink has a variable above it, so its subgradients are multipliers too.
    """

    gradient: Vector
    normals: csr_matrix
    excesses: Vector  # For each multiplier, the value of its constraint, whose limit is zero.
    margins: Vector  # How far from zero that may be, for the constraint to be active.


class _NotPolyhedralError(Exception):
    """The subgradients of a vector's norm at zero are a ball."""


def stationarity(parts: Sequence[Part], x: Vector, rows: int, near: float) -> Stationarity | None:
    """A constraint within `near` of x is active. None if no linear equations describe it."""
    system = _System(x, rows, near)
    try:
        for part in parts:
            system.add(part)
    except _NotPolyhedralError:
        return None
    found = system.finished()
    numbers = np.concatenate([found.gradient, found.normals.data, found.excesses])
    return found if np.isfinite(numbers).all() else None


class _Epigraph(Epigraph):
    def __init__(self) -> None:
        super().__init__()
        self.vector_norms: list[int] = []  # Among the slacks.

    def _norm(self, tree: Tree, xs: Sequence[Any], sides: list[Any]) -> Any:
        if len(sides) > 1:
            self.vector_norms.append(len(self.slacks))
        return super()._norm(tree, xs, sides)


class _System:
    def __init__(self, x: Vector, rows: int, near: float):
        self._x, self._near = x, near
        self._size, self._multipliers = len(x), rows
        self._totals, self._margins = np.zeros((2, rows))
        self._active: list[Matrix] = [np.empty((2, 0))]  # Excesses, and margins.
        self._slopes: list[tuple[np.ndarray, Vector]] = []
        self._entries: list[tuple[Vector, ...]] = [
            (np.empty(0), np.empty(0, int), np.empty(0, int))
        ]

    def add(self, part: Part) -> None:
        cost, places = part.cost, part.holds
        region, curves, shares = cost.constraints
        if not (cost.kinks and cost.written):
            gradient = cost.smooth.best_estimate(self._x[places]).gradient
            self._slopes.append((places, part.weight * gradient))
        if cost.kinks:
            tree, parameters = cost.written or cost.kinks.written
            at, _, _, slopes = self._with_kinks([tree], parameters, places)
            self._slopes.append((at, part.weight * slopes[0]))
        if region:
            self._add_region(region, places)
        if curves:
            self._add_active(*self._linearised(curves, places))
        if shares:
            at, point, values, jacobian = self._linearised(shares, places)
            self._totals += values
            self._margins += abs(jacobian) @ self._reach(point)
            self._enter(at, jacobian, 0)

    def finished(self) -> Stationarity:
        places, slopes = map(np.concatenate, zip(*self._slopes, strict=True))
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        normals = coo_matrix((values, (rows, columns)), (self._size, self._multipliers)).tocsr()
        normals.eliminate_zeros()
        gradient = np.bincount(places.astype(int), slopes, self._size)
        excesses, margins = np.hstack([np.array([self._totals, self._margins]), *self._active])
        return Stationarity(gradient, normals, excesses, margins)

    def _reach(self, point: Vector) -> Vector:
        return self._near + _ROUNDING * abs(point)

    def _add_region(self, region: Region, places: np.ndarray) -> None:
        x = self._x[places]
        for sign, bound in ((-1.0, region.lower), (1.0, region.upper)):
            both = np.array([sign * (x - bound), self._reach(x)])
            is_active = both[0] >= -both[1]
            self._active.append(both[:, is_active])
            at = places[is_active]
            self._entries.append(
                (np.full(len(at), sign), at, self._multipliers + np.arange(len(at)))
            )
            self._multipliers += len(at)
        self._add_active(places, x, region.normals @ x - region.offsets, region.normals)
        for axes, center, radius in region.balls:
            spoke = (x[axes] - center)[None]
            excess = np.linalg.norm(spoke, axis=1) - radius
            self._add_active(places[axes], x[axes], excess, spoke / radius)

    def _add_active(self, at: np.ndarray, point: Vector, values: Vector, jacobian: Matrix) -> None:
        margins = abs(jacobian) @ self._reach(point)
        is_active = ~(values < -margins)  # NaN is kept, so that it is noticed.
        self._active.append(np.array([values, margins])[:, is_active])
        self._enter(at, jacobian[is_active], self._multipliers)
        self._multipliers += int(is_active.sum())

    def _enter(self, at: np.ndarray, jacobian: Matrix, first: int) -> None:
        rows, columns = np.nonzero(jacobian)
        self._entries.append((jacobian[rows, columns], at[columns], first + rows))

    def _linearised(
        self, rows: Rows, places: np.ndarray
    ) -> tuple[np.ndarray, Vector, Vector, Matrix]:
        """The places of the variables, the point, and the rows' values and Jacobian there."""
        if rows.is_linear:
            return places, self._x[places], *rows.exact(self._x[places])
        return self._with_kinks(rows.formulas.trees, rows.parameters, places)

    def _with_kinks(
        self, trees: Sequence[Tree], parameters: Mapping[str, float], places: np.ndarray
    ) -> tuple[np.ndarray, Vector, Vector, Matrix]:
        """The same, with a new variable for each kink, whose constraints it adds."""
        ca, epigraph, x = casadi(), _Epigraph(), self._x[places]
        symbols = ca.SX.sym("x", len(x))
        xs = ca.vertsplit(symbols)
        written = [epigraph.least(tree, xs, parameters) for tree in trees]
        kinks = ca.Function("kinks", [symbols], [ca.vertcat(ca.SX(0, 1), *epigraph.kinks)])
        heights = kinks(x).full().ravel()
        if (heights[epigraph.vector_norms] <= 100 * self._reach(x).max(initial=0)).any():
            raise _NotPolyhedralError
        unknowns = ca.vertcat(symbols, *epigraph.slacks)
        rows = ca.vertcat(ca.SX(0, 1), *written, *epigraph.excesses)
        point = np.append(x, heights)
        found = ca.Function("rows", [unknowns], [rows, ca.jacobian(rows, unknowns)])(point)
        values, jacobian, count = found[0].full().ravel(), found[1].full(), len(trees)
        at = np.append(places, self._size + np.arange(len(heights)))
        self._size += len(heights)
        self._add_active(at, point, values[count:], jacobian[count:])
        return at, point, values[:count], jacobian[:count]
