"""Expressions for IPOPT: each kink that a minimum presses on becomes a variable above it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moma_ros.expr.form import degree, squares_under_root
from moma_ros.expr.functions import (
    DIVIDE,
    FUNCTIONS,
    HUBER,
    HYPOT,
    LOG1P,
    LOG_SUM_EXP,
    MAX,
    MIN,
    MULTIPLY,
    NORM,
    POWER,
    log_sum_exp_slopes,
)
from moma_ros.expr.library import casadi
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.templates import filled, folded
from moma_ros.expr.trees import Call, Sum, Tree, Variable

_RISING = [
    FUNCTIONS[name]
    for name in ("exp", "softplus", "sinh", "tanh", "atan", "sqrt", "log", "ln", "log2", "log10")
]


class Epigraph:
    """Gathers the new variables, and what must then be at most zero."""

    def __init__(self) -> None:
        self.slacks: list[Any] = []
        self.floors: list[float] = []
        self.kinks: list[Any] = []  # What each stands for, to start it from.
        self.excesses: list[Any] = []

    def least(self, tree: Tree, xs: Sequence[Any], parameters: Mapping[str, float]) -> Any:
        """For an expression that is minimised, or limited from above."""
        return self._written(folded(filled(without_overflow(tree), parameters)), xs, 1)

    def _written(self, tree: Tree, xs: Sequence[Any], sign: float) -> Any:
        """`sign` is that of the whole's slope with this part, or 0 if it is not known."""
        if isinstance(tree, Variable):
            return xs[tree.position]
        if isinstance(tree, Sum):
            return sum(
                factor * self._written(term, xs, sign * factor) for factor, term in tree.terms
            )
        if not isinstance(tree, Call):
            return tree
        function, arguments = tree.function, tree.arguments
        if sign > 0 and (squares := squares_under_root(tree)) and degree(tree):
            sides = [self._written(c, xs, 0) ** 0.5 * self._written(u, xs, 0) for c, u in squares]
            return self._norm(tree, xs, sides)
        if sign > 0 and function is NORM:
            sides = [self._written(part, xs, _is_positive(part)) for part in arguments]
            return self._norm(tree, xs, sides)
        if (sign > 0 and function is MAX) or (sign < 0 and function is MIN):
            parts = [sign * self._written(part, xs, sign) for part in arguments]
            slack = self._slack(sign * self._written(tree, xs, 0), -np.inf)
            self.excesses += [part - slack for part in parts]
            return sign * slack
        signs = zip(arguments, _slopes(tree), strict=True)
        return function.apply(*(self._written(part, xs, sign * slope) for part, slope in signs))

    def _norm(self, tree: Tree, xs: Sequence[Any], sides: list[Any]) -> Any:
        slack = self._slack(self._written(tree, xs, 0), 0.0)
        if len(sides) == 1:
            self.excesses += [sides[0] - slack, -sides[0] - slack]
        else:
            self.excesses.append(casadi().sumsqr(casadi().vertcat(*sides)) / slack - slack)
        return slack

    def _slack(self, kink: Any, floor: float) -> Any:
        self.slacks.append(casadi().SX.sym("t"))
        self.floors.append(floor)
        self.kinks.append(kink)
        return self.slacks[-1]


def _slopes(call: Call) -> list[float]:
    """The sign of its slope with each argument, or 0 if that may change."""
    function, first, last = call.function, call.arguments[0], call.arguments[-1]
    if function in (MULTIPLY, DIVIDE) and isinstance(last, float):
        return [np.sign(last), 0]
    if function is MULTIPLY and isinstance(first, float):
        return [0, np.sign(first)]
    if function is POWER and isinstance(last, float):
        return [np.sign(last) * (_is_positive(first) or last % 1 > 0), 0]
    if function is LOG_SUM_EXP:
        signs = [np.sign(part) if isinstance(part, float) else 0.0 for part in call.arguments]
        return log_sum_exp_slopes(signs)
    if function is HUBER:
        return [0, *map(_is_positive, call.arguments[1:])]
    return [float(function in (*_RISING, LOG1P, MAX, MIN))] * len(call.arguments)


def _is_positive(tree: Tree) -> bool:
    """Or zero, by its form."""
    if isinstance(tree, Sum):
        return all(sign > 0 and _is_positive(term) for sign, term in tree.terms)
    if isinstance(tree, Call):
        return tree.function in (NORM, HYPOT, HUBER) or (
            tree.function is MAX and any(map(_is_positive, tree.arguments))
        )
    return isinstance(tree, float) and tree >= 0
