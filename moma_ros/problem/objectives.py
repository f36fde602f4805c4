"""Objectives, and the costs that they become once their parameters have values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from moma_ros.problem import calculus
from moma_ros.problem.arrays import Matrix, Vector, add, times
from moma_ros.problem.fingerprint import digest
from moma_ros.problem.parser import Sum, Tree, outline

_Result = TypeVar("_Result", float, np.ndarray)


class Cost(NamedTuple):
    """A smooth function of the decision. Outside its domain it gives NaN.

    Its gradient is `curvature @ x + slope + remainder(x)`. Keeping the quadratic part apart
    lets the simulator take a whole team's gradients in one product.
    """

    value: Callable[[Vector], float]
    curvature: Matrix
    slope: Vector
    remainder: Callable[[Vector], Vector] | None = None
    remainder_hessian: Callable[[Vector], Matrix] | None = None

    def gradient(self, x: Vector) -> Vector:
        quadratic = times(x, self.curvature) + self.slope
        return quadratic if self.remainder is None else quadratic + self.remainder(x)

    def hessian(self, x: Vector) -> Matrix:
        """A vector stands for a diagonal matrix."""
        if self.remainder_hessian is None:
            return self.curvature
        return add(self.curvature, self.remainder_hessian(x))


class Objective(Protocol):
    @property
    def identity(self) -> str:
        """Equal for objectives that were written alike."""

    def bind(self, parameters: Mapping[str, float]) -> Cost: ...


def nan_outside_domain(
    function: Callable[[Vector], _Result], nan: _Result
) -> Callable[[Vector], _Result]:
    def guarded(x: Vector) -> _Result:
        try:
            return function(x)
        except (ArithmeticError, ValueError):
            return nan

    return guarded


@dataclass(frozen=True)
class Expression:
    tree: Tree
    size: int

    @property
    def identity(self) -> str:
        return digest(outline(self.tree))

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        """Raises ArithmeticError or ValueError if a constant part is undefined."""
        tree = calculus.substitute(self.tree, parameters)
        quadratic_terms, other_terms = [], []
        for factor, term in calculus.summands(tree):
            if calculus.degree(term) <= 2:
                quadratic_terms.append((factor, term))
            else:
                other_terms.append((factor, term))
        quadratic, rest = Sum(tuple(quadratic_terms)), Sum(tuple(other_terms))
        origin = [0.0] * self.size
        # The value comes from the tree: multiplied out, (x - 5e6)^2 would lose its digits.
        cost = Cost(
            nan_outside_domain(lambda x: calculus.value(tree, x.tolist()), np.nan),
            calculus.hessian(quadratic, origin),
            calculus.gradient(quadratic, origin),
        )
        if not other_terms:
            return cost
        nans = np.full(self.size, np.nan)
        return cost._replace(
            remainder=nan_outside_domain(lambda x: calculus.gradient(rest, x.tolist()), nans),
            remainder_hessian=nan_outside_domain(
                lambda x: calculus.hessian(rest, x.tolist()), nans
            ),
        )


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x' Q x / 2 + b' x + c."""

    q: Matrix
    b: Vector
    c: float

    @property
    def identity(self) -> str:
        return digest(self.q, self.b, self.c + 0.0)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        curvature = (self.q + self.q.T) / 2
        return Cost(
            lambda x: float(x @ (times(x, curvature) / 2 + self.b)) + self.c, curvature, self.b
        )


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """|A x - b|^2."""

    a: Matrix
    b: Vector

    @property
    def identity(self) -> str:
        return digest(self.a, self.b)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        a, b = self.a, self.b
        return Cost(lambda x: float(np.sum((a @ x - b) ** 2)), 2 * a.T @ a, -2 * a.T @ b)
