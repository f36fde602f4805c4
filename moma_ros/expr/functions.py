"""The functions that an expression may use, each in CasADi's terms."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from moma_ros.expr.library import casadi

_ENTROPY_EDGE = 1e-10  # Below this, the entropy is a straight line.
_ENTROPY_MARGIN = 1e-6  # So far below zero it is still defined,
_ENTROPY_PENALTY = 1e12  # and falls by this multiple of the square.


class Function(NamedTuple):
    name: str
    arity: int
    apply: Callable[..., Any]  # To CasADi's symbols, or to numbers.


def _native(name: str, theirs: str = "", arity: int = 1) -> Function:
    return Function(name, arity, lambda *arguments: getattr(casadi(), theirs or name)(*arguments))


def _softplus(a: Any) -> Any:
    """Neither branch overflows, and at 0 the derivatives are those of one branch."""
    ca = casadi()
    return ca.if_else(a > 0, a + ca.log1p(ca.exp(-a)), ca.log1p(ca.exp(a)))


def _entropy(a: Any) -> Any:
    """-a log(a), with a finite slope at 0, so that a solver can start there and can end there.

    With the true curvature, Newton's steps from next to 0 would be short enough to look settled.
    """
    ca = casadi()
    logarithm = ca.if_else(a < _ENTROPY_EDGE, math.log(_ENTROPY_EDGE) + 1, ca.log(a))
    penalty = ca.if_else(a < 0, _ENTROPY_PENALTY * a * a, 0)
    return ca.if_else(a < -_ENTROPY_MARGIN, math.nan, -a * logarithm - penalty)


def root_of_squares(squares: Any) -> Any:
    """At its kink the gradient is zero, which is a subgradient, and not NaN."""
    return casadi().if_else(squares != 0, casadi().sqrt(squares), 0)


def _norm(*parts: Any) -> Any:
    ca = casadi()
    return root_of_squares(ca.sumsqr(ca.vertcat(*parts))) if len(parts) > 1 else ca.fabs(parts[0])


def _range(*parts: Any) -> Any:
    """A norm whose kink is a ridge. It slopes there, so a team that starts on it slides off."""
    ca = casadi()
    if len(parts) == 1:
        return ca.if_else(parts[0] < 0, -parts[0], parts[0])
    squares = ca.sumsqr(ca.vertcat(*parts))
    return ca.if_else(squares != 0, ca.sqrt(squares), parts[0])


def log_sum_exp_slopes(signs: Sequence[float]) -> list[float]:
    """The sign of its slope with each argument, from the arguments' signs. 0 is not known."""
    weights = signs[1 + len(signs) // 2 :]
    return [0.0, *(signs[0] * weight for weight in weights), *[0.0] * len(weights)]


def _log_sum_exp(factor: Any, *arguments: Any) -> Any:
    """The terms are divided by the greatest, which leaves each between -1 and 1."""
    ca = casadi()
    exponents, weights = ca.vertsplit(ca.vertcat(*arguments), len(arguments) // 2)
    logarithms = exponents + ca.log(ca.fabs(weights))
    greatest = ca.mmax(logarithms)
    return greatest + ca.log(factor * ca.dot(ca.sign(weights), ca.exp(logarithms - greatest)))


def _huber(threshold: Any, *parts: Any) -> Any:
    """Of the parts' norm. Near zero it takes no root, so its Hessian is right there too."""
    ca = casadi()
    length = _norm(*parts)
    linear = threshold * (2 * length - threshold)
    value = ca.if_else(length <= threshold, ca.sumsqr(ca.vertcat(*parts)), linear)
    return ca.if_else(threshold < 0, math.nan, value)


MULTIPLY, DIVIDE, POWER = (
    _native("*", "times", 2),
    _native("/", "rdivide", 2),
    _native("^", "power", 2),
)
HYPOT = Function("hypot", 2, lambda a, b: root_of_squares(a * a + b * b))
SQRT = _native("sqrt")
# These have kinks, and take any number of arguments. The norm of one is its absolute value.
NORM = Function("norm", 0, _norm)
MAX = Function("max", 0, lambda *arguments: casadi().mmax(casadi().vertcat(*arguments)))
MIN = Function("min", 0, lambda *arguments: casadi().mmin(casadi().vertcat(*arguments)))
KINKED = (NORM, MAX, MIN)
RANGE = Function("range", 0, _range)
# log(c (w1 exp(a1) + w2 exp(a2) + ...)), of c, each a, and each w. Only an a has variables.
LOG_SUM_EXP = Function("log_sum_exp", 0, _log_sum_exp)
HUBER = Function("huber", 0, _huber)
LOG1P = _native("log1p")
ENTROPY = Function("entr", 1, _entropy)
# To an agent, a total is its own term of it.
TOTAL = Function("total", 1, lambda term: term)

# No variable may have one of these names, so a new function goes in vector_functions.py.
FUNCTIONS = {
    function.name: function
    for function in (
        *map(_native, ("exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")),
        *map(_native, ("sinh", "cosh", "tanh")),
        _native("ln", "log"),
        Function("log2", 1, lambda a: casadi().log(a) / math.log(2)),
        SQRT,
        Function("softplus", 1, _softplus),
        _native("atan2", arity=2),
        HYPOT,
    )
}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
