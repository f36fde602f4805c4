"""Several expressions at once, with a stand-in for each kink that a multiplier makes exact.

With a multiplier y and a penalty s, the norm |u| becomes  min over v of  |v| + y'(u - v) +
s |u - v|^2 / 2.  That is smooth, and once y is the subgradient that an optimum needs, it has the
norm's value and that subgradient there. It works at any depth of nesting (Bertsekas, 1975).
max(a, b) is (a + b + |a - b|) / 2.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.derivatives import Hessian, buffered
from moma_ros.expr.form import degree, has_pole, squares_under_root
from moma_ros.expr.functions import KINKED, MAX, NORM
from moma_ros.expr.library import Buffered, casadi
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.templates import Inputs, folded, template, values_of
from moma_ros.expr.trees import Parameter, Sum, Tree, Variable, outline
from moma_ros.fingerprint import digest


@dataclass(frozen=True, eq=False)
class Formulas:
    """Before their parameters have values."""

    trees: tuple[Tree, ...]
    size: int

    @property
    def identity(self) -> str:
        return digest(*map(outline, self.trees))

    def bind(self, parameters: Mapping[str, float]) -> Rows:
        compiled, inputs = self._compiled
        return Rows(self, parameters, compiled, values_of(inputs, parameters))

    @cached_property
    def _compiled(self) -> tuple[_Compiled, Inputs]:
        inputs: Inputs = []
        templates = tuple(template(folded(without_overflow(tree)), inputs) for tree in self.trees)
        return _compile(templates, self.size, len(inputs)), inputs


class Kinked(NamedTuple):
    """The vectors u in the kinks, one after another."""

    values: Vector
    jacobian: Matrix
    weights: Vector  # For each kink, the slope of the weighted rows with its norm.


class Rows(NamedTuple):
    """`y` and `s` have an entry for each entry of each kink's u."""

    formulas: Formulas
    parameters: Mapping[str, float]
    compiled: _Compiled
    inputs: Vector
    is_equality: np.ndarray | bool = False  # As constraints, the other rows are at most zero.
    bounds: tuple[Vector, Vector] | None = None  # Beyond these, the stand-ins go on as planes.

    def within(self, lower: Vector, upper: Vector) -> Rows:
        """A penalty lets a point stray beyond a bound, and x^2 / y is not convex past its pole."""
        return self._replace(bounds=(lower, upper)) if self.compiled.has_pole else self

    @property
    def length(self) -> int:
        return len(self.formulas.trees)

    @property
    def is_linear(self) -> bool:
        return self.compiled.is_linear

    @property
    def kink_sizes(self) -> np.ndarray:
        return self.compiled.smoothing.sizes

    def exact(self, x: Vector) -> tuple[Vector, Matrix]:
        """Values and their Jacobian."""
        found, count = self.compiled.exact(x, self.inputs), self.length
        return found[:count], found[count:].reshape(count, -1)

    def smoothed(self, x: Vector, y: Vector, s: Vector) -> tuple[Vector, Matrix, Vector]:
        """The same of the stand-ins, and the next y."""
        inside = self._clipped(x)
        found, count = self.compiled.smoothing.first(inside, self.inputs, y, s), self.length
        end = count + count * len(x)
        values, jacobian = found[:count], found[count:end].reshape(count, -1)
        if inside is not x:
            values = values + jacobian @ (x - inside)
        return values, jacobian, found[end:]

    def hessian(self, x: Vector, y: Vector, s: Vector, weights: Vector) -> Matrix:
        """Of the stand-ins' weighted sum."""
        return self.compiled.smoothing.hessian(self._clipped(x), self.inputs, y, s, weights)

    def kinked(self, x: Vector, y: Vector, s: Vector, weights: Vector) -> Kinked:
        found = self.compiled.smoothing.kinked(self._clipped(x), self.inputs, y, s, weights)
        values, jacobian, slopes = np.split(found, [len(y), len(y) + len(y) * len(x)])
        return Kinked(values, jacobian.reshape(-1, len(x)), slopes)

    def _clipped(self, x: Vector) -> Vector:
        if self.bounds is None:
            return x
        size = len(self.bounds[0])  # Further variables have no bounds.
        return np.append(x[:size].clip(*self.bounds), x[size:])


class _Compiled:
    def __init__(self, trees: tuple[Tree, ...], size: int, input_count: int):
        ca = casadi()
        self._trees, self._symbols = trees, (ca.SX.sym("x", size), ca.SX.sym("in", input_count))
        self.is_linear = all(degree(tree) <= 1 for tree in trees)
        self.has_pole = any(map(has_pole, trees))
        values = _Writer(*self._symbols).rows(trees)
        self.exact = buffered(self._symbols, _with_jacobian(values, self._symbols[0]))

    @cached_property
    def smoothing(self) -> _Smoothing:
        return _Smoothing(self._trees, *self._symbols)


_compile = lru_cache(maxsize=256)(_Compiled)


def _with_jacobian(values: Any, x: Any) -> Any:
    ca = casadi()
    return ca.densify(ca.vertcat(values, ca.vec(ca.jacobian(values, x).T)))


class _Writer:
    """From trees to CasADi's symbols."""

    def __init__(self, x: Any, inputs: Any):
        self._xs, self._inputs = casadi().vertsplit(x), casadi().vertsplit(inputs)

    def rows(self, trees: tuple[Tree, ...]) -> Any:
        return casadi().vertcat(casadi().SX(0, 1), *map(self._symbolic, trees))

    def _symbolic(self, tree: Tree) -> Any:
        if isinstance(tree, Variable):
            return self._xs[tree.position]
        if isinstance(tree, Parameter):
            return self._inputs[int(tree.name)]
        if isinstance(tree, Sum):
            signs, terms = zip(*tree.terms, strict=True)
            return casadi().dot(casadi().DM(signs), self.rows(terms))
        if isinstance(tree, float):
            return tree
        return tree.function.apply(*map(self._symbolic, tree.arguments))


class _Kink(NamedTuple):
    u: Any
    y: Any
    s: Any
    next_y: Any
    mark: Any  # Added to the norm, and zero: the slope with it is the slope with the norm.


class _Smoothing(_Writer):
    def __init__(self, trees: tuple[Tree, ...], x: Any, inputs: Any):
        super().__init__(x, inputs)
        ca, self._kinks = casadi(), list[_Kink]()
        marked = self.rows(trees)
        self.sizes = np.array([kink.u.numel() for kink in self._kinks], int)
        columns = zip(*self._kinks, [ca.SX(0, 1)] * len(_Kink._fields), strict=True)
        u, y, s, next_y, marks = (ca.vertcat(*column) for column in columns)
        weights = ca.SX.sym("weights", len(trees))
        slopes = ca.gradient(ca.dot(weights, marked), marks)
        values, u, next_y, slopes = ca.substitute(
            [marked, u, next_y, slopes], [marks], [ca.SX.zeros(marks.numel())]
        )
        self._symbols, self._parts = (x, inputs, y, s, weights), (u, slopes)
        self.first = buffered(self._symbols[:4], ca.vertcat(_with_jacobian(values, x), next_y))
        self.hessian = Hessian(ca.gradient(ca.dot(weights, values), x), self._symbols)

    @cached_property
    def kinked(self) -> Buffered:
        ca, (u, slopes) = casadi(), self._parts
        found = ca.vertcat(_with_jacobian(u, self._symbols[0]), slopes)
        return buffered(self._symbols, ca.densify(found))

    def _symbolic(self, tree: Tree) -> Any:
        if isinstance(tree, float | Variable | Parameter | Sum):
            return super()._symbolic(tree)
        if tree.function in KINKED and degree(tree):
            parts = self.rows(tree.arguments)
            if tree.function is NORM:
                return self._norm(parts)
            sign = 1 if tree.function is MAX else -1
            return sign * self._greatest(casadi().vertsplit(sign * parts))
        if (squares := squares_under_root(tree)) and degree(tree):
            factors, parts = map(self.rows, zip(*squares, strict=True))
            return self._norm(casadi().sqrt(factors) * parts)
        return super()._symbolic(tree)

    def _greatest(self, parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        a, b = self._greatest(parts[:half]), self._greatest(parts[half:])
        return (a + b + self._norm(a - b)) / 2

    def _norm(self, u: Any) -> Any:
        ca = casadi()
        y, s, mark = ca.SX.sym("y", u.numel()), ca.SX.sym("s", u.numel()), ca.SX.sym("mark")
        square = ca.sumsqr(y + s[0] * u)
        length = ca.sqrt(ca.if_else(square > 1, square, 1))
        self._kinks.append(_Kink(u, y, s, (y + s[0] * u) / length, mark))
        on_the_kink = ca.dot(y + s[0] * u / 2, u)
        return mark + ca.if_else(square > 1, (length - (1 + ca.sumsqr(y)) / 2) / s[0], on_the_kink)
