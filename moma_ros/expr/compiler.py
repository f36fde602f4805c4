"""From an expression's tree to CasADi functions for its value and derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.chain_rule import ChainRule
from moma_ros.expr.derivatives import Affine, Derivatives, Numerical, buffered
from moma_ros.expr.form import degree, is_hinge, most_rows_in_a_term, squares_under_root
from moma_ros.expr.functions import MAX, root_of_squares
from moma_ros.expr.library import Buffered, casadi
from moma_ros.expr.norms import Norms
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable


class Evaluator(NamedTuple):
    """A function of x, and its derivatives."""

    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    hessian: Callable[[Vector], Matrix]
    is_quadratic: bool


class Compiled:
    """A function of x and of inputs, which the tree names by their places.

    After x, the tree may have `rows` of products. It is then bound to their Affine as well.
    """

    def __init__(self, tree: Tree, size: int, input_count: int, rows: int):
        ca = casadi()
        self._x, self._inputs = ca.SX.sym("x", size + rows), ca.SX.sym("inputs", input_count)
        self._derivatives: Derivatives | ChainRule = Derivatives(self._x, self._inputs)
        if rows:
            self._derivatives = ChainRule(
                self._x, self._inputs, size, most_rows_in_a_term(tree, size)
            )
        self._xs, self._each_input = ca.vertsplit(self._x), ca.vertsplit(self._inputs)
        self._seeks_norms, self._found = size <= limits.COUPLED_VARIABLES, list[_Norm]()
        marked = ca.SX(self._symbolic(tree))
        whole = _replaced(marked, self._found, [norm.value for norm in self._found])
        self._whole = _Smooth(*self._derivatives.of(whole), degree(tree) <= 2)
        self._kinks = self._split_off_norms(marked) if self._found else None

    def bind(self, inputs: Vector, *products: Affine) -> Evaluator:
        return self._whole.bind(inputs, *products)

    def bind_values(self, inputs: Vector) -> Callable[[Matrix], Vector] | None:
        """The value at each row of a matrix, unless the tree has products."""
        return self._whole.bind_values(inputs)

    def split(self, inputs: Vector, *products: Affine) -> tuple[Evaluator, Norms] | None:
        """The same function as a smooth part plus norms, if it has any."""
        if self._kinks is None:
            return None
        weights = self._kinks.weights(inputs)
        matrix, shifts = self._kinks.vectors(inputs, *products)
        if not (weights.min() >= 0 and np.isfinite(matrix).all()):  # Then it is no convex kink.
            return None
        norms = Norms(matrix, shifts, self._kinks.sizes, weights)
        return self._kinks.smooth.bind(inputs, *products), norms

    def _symbolic(self, tree: Tree) -> Any:
        """With a symbol in the place of each norm."""
        ca = casadi()
        if isinstance(tree, Variable):
            return self._xs[tree.position]
        if isinstance(tree, Parameter):
            return self._each_input[int(tree.name)]
        if isinstance(tree, Sum):
            terms = ca.vertcat(*[self._symbolic(term) for _, term in tree.terms])
            return ca.dot(ca.DM([sign for sign, _ in tree.terms]), terms)
        if not isinstance(tree, Call):
            return tree
        if self._seeks_norms and is_hinge(tree):
            a, b = map(self._symbolic, tree.arguments)
            sign = 1 if tree.function is MAX else -1
            return (a + b + sign * self._norm(ca.DM(1), a - b)) / 2
        if not (self._seeks_norms and (squares := squares_under_root(tree)) and degree(tree)):
            return tree.function.apply(*map(self._symbolic, tree.arguments))
        factors, parts = (
            ca.vertcat(*map(self._symbolic, column)) for column in zip(*squares, strict=True)
        )
        return self._norm(factors, parts)

    def _norm(self, factors: Any, parts: Any) -> Any:
        ca = casadi()
        value = root_of_squares(ca.dot(factors, parts * parts))
        self._found.append(_Norm(ca.SX.sym("norm"), value, ca.sqrt(factors) * parts))
        return self._found[-1].symbol

    def _split_off_norms(self, marked: Any) -> "_Split | None":
        """Those that are only added, times a constant. The rest stay in the smooth part."""
        ca, x = casadi(), self._x
        symbols = ca.vertcat(*[norm.symbol for norm in self._found])
        weights = ca.gradient(marked, symbols)
        varying = ca.which_depends(weights, ca.vertcat(x, symbols), 1, True)
        added = [place for place, varies in enumerate(varying) if not varies]
        if not added:
            return None
        kept = [
            norm.value if varies else 0 for norm, varies in zip(self._found, varying, strict=True)
        ]
        smooth = _replaced(marked, self._found, kept)
        parts = ca.vertcat(*[self._found[place].parts for place in added])
        return _Split(
            _Smooth(*self._derivatives.of(smooth), ca.is_quadratic(smooth, x)),
            buffered((self._inputs,), ca.densify(weights[added])),
            self._derivatives.of_linear(parts),
            np.array([self._found[place].parts.numel() for place in added]),
        )


class _Split(NamedTuple):
    smooth: "_Smooth"
    weights: Buffered
    vectors: Callable[..., Affine]  # Those in the norms, one after another.
    sizes: np.ndarray


class _Norm(NamedTuple):
    symbol: Any
    value: Any
    parts: Any  # The affine vector whose length it is.


def _replaced(marked: Any, norms: list[_Norm], values: list[Any]) -> Any:
    ca = casadi()
    if not norms:
        return marked
    symbols = ca.vertcat(*[norm.symbol for norm in norms])
    return ca.substitute(marked, symbols, ca.SX(ca.vertcat(*values)))


class _Smooth:
    def __init__(self, first: Numerical, second: Numerical, is_quadratic: bool):
        self._first = first
        self._second = second
        self._is_quadratic = is_quadratic

    def bind(self, *inputs: Vector | Affine) -> Evaluator:
        first, known = self._first, list[Matrix]()

        def value(x: Vector) -> float:
            result = first(x, *inputs).item(0)
            return result if result - result == 0 else np.nan

        def gradient(x: Vector) -> Vector:
            both = first(x, *inputs)
            # The derivative of log(x) would be finite on both sides of 0.
            return both[1:] if both.item(0) - both.item(0) == 0 else np.full(len(x), np.nan)

        def hessian(x: Vector) -> Matrix:
            if known:
                return known[0]
            matrix = self._second(x, *inputs)
            if self._is_quadratic:
                known.append(matrix)
                return matrix
            return matrix + 0 * value(x)

        return Evaluator(value, gradient, hessian, self._is_quadratic)

    def bind_values(self, inputs: Vector) -> Callable[[Matrix], Vector] | None:
        first = self._first
        if not isinstance(first, Buffered):
            return None

        def values(points: Matrix) -> Vector:
            results = first.first_outputs(points, inputs)
            return np.where(np.isfinite(results), results, np.nan)

        return values
