"""Norms that a cost may fall with, as in (norm(p) - d)^2 or exp(-norm(p - q)).

The kink of such a norm is a ridge. No minimum lies on it, and a multiplier for it would run away,
so the norm is treated as smooth.
"""

import math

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
    RANGE,
    log_sum_exp_slopes,
)
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, calls

_RISING = (MAX, MIN, LOG1P, *map(FUNCTIONS.get, ("exp", "softplus", "log", "ln", "sqrt", "tanh")))
_UNKNOWN, _EITHER = 0.0, math.nan  # Signs, beside 1 and -1.


def with_ridges_marked(tree: Tree, slope: float = 1.0, parameter: float = _UNKNOWN) -> Tree:
    """`slope` is the sign of the cost's slope with this part, and `parameter` that of parameters.

    Inside a function they are taken to be positive. Outside, the compiler goes by their values.
    """
    if not calls(tree, NORM, HYPOT):
        return tree
    if isinstance(tree, Sum):
        return Sum(tuple((s, with_ridges_marked(t, s * slope, parameter)) for s, t in tree.terms))
    assert isinstance(tree, Call)
    function, arguments = tree
    is_product = function in (MULTIPLY, DIVIDE)
    parameter = parameter if is_product else 1.0
    signs = [_sign(part, parameter) for part in arguments]
    if is_product:
        first, last = (_UNKNOWN if math.isnan(sign) else sign for sign in signs)
        slopes = [last, -first if function is DIVIDE else first]
    elif function is LOG_SUM_EXP:
        slopes = log_sum_exp_slopes([_UNKNOWN if math.isnan(sign) else sign for sign in signs])
    elif function in (NORM, HYPOT, HUBER) or (function is POWER and arguments[1] in (2.0, 4.0)):
        slopes = signs
    else:
        slopes = [1.0 if function in _RISING else _UNKNOWN] * len(arguments)
    pairs = zip(arguments, slopes, strict=True)
    parts = tuple(with_ridges_marked(part, inner * slope, parameter) for part, inner in pairs)
    is_ridge = function in (NORM, HYPOT) and not slope >= 0
    return Call(RANGE if is_ridge else function, parts)


def _sign(tree: Tree, parameter: float) -> float:
    if isinstance(tree, float):
        return math.copysign(1, tree)
    if isinstance(tree, Sum):
        signs = {sign * _sign(term, parameter) for sign, term in tree.terms}
        return signs.pop() if len(signs) == 1 else _EITHER if {1, -1} <= signs else _UNKNOWN
    if not isinstance(tree, Call):
        return parameter if isinstance(tree, Parameter) else _UNKNOWN
    if tree.function in (MULTIPLY, DIVIDE):
        return math.prod(_sign(part, parameter) for part in tree.arguments)
    return 1.0 if tree.function in (NORM, HYPOT, HUBER, MAX) else _UNKNOWN
