"""The smooth functions that an expression may use, each with its first two derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Function(NamedTuple):
    """Takes one or two arguments. With two, the derivatives are (a, b) and (aa, ab, bb)."""

    arity: int
    value: Callable[..., float]
    first: Callable[..., tuple[float, ...]]
    second: Callable[..., tuple[float, ...]]


_Real = Callable[[float], float]


def _unary(value: _Real, first: _Real, second: _Real) -> Function:
    return Function(1, value, lambda a: (first(a),), lambda a: (second(a),))


def _logarithm(base: float) -> Function:
    scale = 1 / math.log(base)
    return _unary(lambda a: scale * math.log(a), lambda a: scale / a, lambda a: -scale / (a * a))


def _logistic(a: float) -> float:
    return math.exp(min(a, 0.0)) / (1 + math.exp(-abs(a)))


def _power_first(a: float, b: float) -> tuple[float, float]:
    return b * math.pow(a, b - 1), math.pow(a, b) * math.log(a)


def _power_second(a: float, b: float) -> tuple[float, float, float]:
    log = math.log(a)
    return (
        b * (b - 1) * math.pow(a, b - 2),
        math.pow(a, b - 1) * (1 + b * log),
        math.pow(a, b) * log * log,
    )


def _atan2_second(y: float, x: float) -> tuple[float, float, float]:
    scale = (x * x + y * y) ** -2
    return -2 * x * y * scale, (y * y - x * x) * scale, 2 * x * y * scale


def _hypot_second(a: float, b: float) -> tuple[float, float, float]:
    scale = math.hypot(a, b) ** -3
    return b * b * scale, -a * b * scale, a * a * scale


MULTIPLY = Function(2, lambda a, b: a * b, lambda a, b: (b, a), lambda a, b: (0.0, 1.0, 0.0))
DIVIDE = Function(
    2,
    lambda a, b: a / b,
    lambda a, b: (1 / b, -a / (b * b)),
    lambda a, b: (0.0, -1 / (b * b), 2 * a / b**3),
)
POWER = Function(2, math.pow, _power_first, _power_second)
# A fixed exponent needs no logarithm, and so allows a negative base.
FIXED_POWER = Function(
    2,
    math.pow,
    lambda a, b: (b * math.pow(a, b - 1), 0.0),
    lambda a, b: (b * (b - 1) * math.pow(a, b - 2), 0.0, 0.0),
)

FUNCTIONS = {
    "exp": _unary(math.exp, math.exp, math.exp),
    "log": _logarithm(math.e),
    "ln": _logarithm(math.e),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "sqrt": _unary(math.sqrt, lambda a: 0.5 / math.sqrt(a), lambda a: -0.25 / (a * math.sqrt(a))),
    "sin": _unary(math.sin, math.cos, lambda a: -math.sin(a)),
    "cos": _unary(math.cos, lambda a: -math.sin(a), lambda a: -math.cos(a)),
    "tan": _unary(
        math.tan, lambda a: math.cos(a) ** -2, lambda a: 2 * math.tan(a) / math.cos(a) ** 2
    ),
    "asin": _unary(
        math.asin, lambda a: math.pow(1 - a * a, -0.5), lambda a: a * math.pow(1 - a * a, -1.5)
    ),
    "acos": _unary(
        math.acos, lambda a: -math.pow(1 - a * a, -0.5), lambda a: -a * math.pow(1 - a * a, -1.5)
    ),
    "atan": _unary(math.atan, lambda a: 1 / (1 + a * a), lambda a: -2 * a / (1 + a * a) ** 2),
    "sinh": _unary(math.sinh, math.cosh, math.sinh),
    "cosh": _unary(math.cosh, math.sinh, math.cosh),
    "tanh": _unary(
        math.tanh,
        lambda a: 1 - math.tanh(a) ** 2,
        lambda a: -2 * math.tanh(a) * (1 - math.tanh(a) ** 2),
    ),
    "softplus": _unary(
        lambda a: max(a, 0.0) + math.log1p(math.exp(-abs(a))),
        _logistic,
        lambda a: _logistic(a) * _logistic(-a),
    ),
    "atan2": Function(
        2, math.atan2, lambda y, x: (x / (x * x + y * y), -y / (x * x + y * y)), _atan2_second
    ),
    "hypot": Function(
        2, math.hypot, lambda a, b: (a / math.hypot(a, b), b / math.hypot(a, b)), _hypot_second
    ),
}
NAMES = {function: name for name, function in FUNCTIONS.items()}
NAMES |= {MULTIPLY: "*", DIVIDE: "/", POWER: "^"}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
