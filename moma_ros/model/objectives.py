"""Objectives, and the costs that they become once their parameters have values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from moma_ros.arrays import Matrix, Vector, times
from moma_ros.expr.grids import added
from moma_ros.expr.norms import Norms
from moma_ros.expr.rows import Rows
from moma_ros.expr.trees import Tree
from moma_ros.fingerprint import digest
from moma_ros.model.relations import Constraints


class Estimate(NamedTuple):
    """Derivatives that are known only roughly."""

    gradient: Vector
    hessian: Matrix
    gradient_error: Vector
    hessian_error: float  # Relative to its diagonal.


class Cost(NamedTuple):
    """A function of the decision. Outside its domain it gives NaN.

    Public: `value` and `gradient`. At a kink, the gradient is a subgradient.
    """

    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    hessian: Callable[[Vector], Matrix]  # A vector stands for a diagonal matrix.
    is_quadratic: bool = False
    kinks: Kinks | None = None
    estimate: Callable[[Vector], Estimate] | None = None  # The best that differences can give.
    is_multiplied_out: bool = False  # Then curvature within rounding of zero is meant as zero.
    constraints: Constraints = Constraints()  # The agent's, under the same parameters.
    parameters: Mapping[str, float] = MappingProxyType({})  # All of the agent's.
    # An expression and its parameters, unless it keeps a matrix product whole.
    written: tuple[Tree, Mapping[str, float]] | None = None
    proxy: Cost | None = None  # Sets ADMM's penalties, where its constraints hold its curvature.
    # Of a place on the map: the value at each cell, which is inf where the agent may not go.
    at_cells: Callable[[], Vector] | None = None
    fast_values: Callable[[Matrix], Vector] | None = None  # A faster way to `values`.

    def values(self, points: Matrix) -> Vector:
        """At each row."""
        if self.fast_values:
            return self.fast_values(points)
        return np.fromiter(map(self.value, points), float, len(points))

    def best_estimate(self, x: Vector) -> Estimate:
        if self.estimate:
            return self.estimate(x)
        return Estimate(self.gradient(x), self.hessian(x), np.zeros(len(x)), 0.0)

    @property
    def smooth(self) -> Cost:
        return self.kinks.smooth if self.kinks else self

    def plus_linear(self, slopes: Vector) -> Cost:
        def estimate(x: Vector) -> Estimate:
            own = self.best_estimate(x)
            return own._replace(gradient=own.gradient + slopes)

        return self._replace(
            value=lambda x: self.value(x) + slopes.dot(x),
            gradient=lambda x: self.gradient(x) + slopes,
            kinks=self.kinks and self.kinks._replace(smooth=self.smooth.plus_linear(slopes)),
            estimate=self.estimate and estimate,
            written=None,
            fast_values=None,
        )


NO_COST = Cost(lambda x: 0.0, np.zeros_like, np.zeros_like, is_quadratic=True)


class Kinks(NamedTuple):
    """The same cost, as a smooth part, plus norms of linear functions, plus one row of the rest."""

    smooth: Cost
    norms: Norms | None
    nested: Rows | None = None

    @property
    def written(self) -> tuple[Tree, Mapping[str, float]]:
        """All but the smooth part, as an expression and its parameters."""
        trees = self.norms.trees() if self.norms else []
        if self.nested is None:
            return added(trees), {}
        return added([*trees, *self.nested.formulas.trees]), self.nested.parameters


class Objective(Protocol):
    @property
    def identity(self) -> str:
        """Equal for objectives that were written alike."""

    @property
    def couples(self) -> bool:
        """Whether its Hessian may have entries off the diagonal."""

    def bind(self, parameters: Mapping[str, float]) -> Cost: ...


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x' Q x / 2 + b' x + c."""

    q: Matrix
    b: Vector
    c: float

    @property
    def identity(self) -> str:
        return digest(self.q, self.b, self.c + 0.0)

    @property
    def couples(self) -> bool:
        return self.q.ndim == 2

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        hessian = (self.q + self.q.T) / 2
        q, b = _extended(hessian), _extended(self.b)
        return Cost(
            lambda x: float(x @ (times(x, q) / 2 + b) + self.c),
            lambda x: (times(x, q) + b).astype(float),
            lambda x: hessian,
            is_quadratic=True,
            is_multiplied_out=True,
        )


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """|A x - b|^2."""

    a: Matrix
    b: Vector
    couples = True

    @property
    def identity(self) -> str:
        return digest(self.a, self.b)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        a, b, hessian = _extended(self.a), _extended(self.b), 2 * self.a.T @ self.a
        return Cost(
            lambda x: float(np.sum((a.dot(x) - b) ** 2)),
            lambda x: 2 * (a.dot(x) - b).dot(a).astype(float),
            lambda x: hessian,
            is_quadratic=True,
        )


@dataclass(frozen=True, eq=False)
class Embedded:
    """An objective of some of the decision's entries."""

    objective: Objective
    places: np.ndarray
    size: int

    @property
    def identity(self) -> str:
        return self.objective.identity

    @property
    def couples(self) -> bool:
        return self.objective.couples

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        cost, places = self.objective.bind(parameters), self.places

        def widened(numbers: np.ndarray) -> np.ndarray:
            whole = np.zeros((self.size,) * numbers.ndim)
            whole[np.ix_(*[places] * numbers.ndim)] = numbers
            return whole

        def estimate(x: Vector) -> Estimate:
            gradient, hessian, error, hessian_error = cost.best_estimate(x[places])
            return Estimate(widened(gradient), widened(hessian), widened(error), hessian_error)

        return cost._replace(
            value=lambda x: cost.value(x[places]),
            gradient=lambda x: widened(cost.gradient(x[places])),
            hessian=lambda x: widened(cost.hessian(x[places])),
            estimate=cost.estimate and estimate,
            fast_values=None,
        )


def _extended(numbers: np.ndarray) -> np.ndarray:
    """A gradient is a small difference of large products. On Linux this adds 3 digits or more."""
    return numbers.astype(np.longdouble)
