"""The functions that take vectors. Their names may also be those of variables."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from moma_ros.errors import InputError, counted
from moma_ros.expr.form import degree
from moma_ros.expr.functions import HUBER, HYPOT, LOG_SUM_EXP, MAX, MIN, NORM, POWER, Function
from moma_ros.expr.grids import Grid, added, differences, elementwise, reduced
from moma_ros.expr.symbols import describe
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Call, Tree

Arguments = Sequence[Grid]


def power(parts: tuple[Tree, ...]) -> Tree:
    """The square of a norm has no kink."""
    base, exponent = parts
    if exponent == 2.0 and isinstance(base, Call) and base.function is NORM:
        return _squares(base.arguments)
    return Call(POWER, parts)


def _squares(items: Sequence[Tree]) -> Tree:
    return added([power((item, 2.0)) for item in items])


def _call(function: Function, items: Sequence[Tree]) -> Tree:
    return Call(function, tuple(items)) if len(items) > 1 or function is NORM else items[0]


def _sizes(items: Sequence[Tree]) -> list[Tree]:
    return [Call(NORM, (item,)) for item in items]


_NORMS: dict[Tree, Callable[[Sequence[Tree]], Tree]] = {
    1.0: lambda items: added(_sizes(items)),
    2.0: partial(_call, NORM),
    math.inf: lambda items: _call(MAX, _sizes(items)),
}


def _only(name: str, arguments: Arguments) -> Grid:
    if len(arguments) > 1:
        raise InputError(
            f"{name} takes {counted(1, 'value')}, not {len(arguments)}; write a vector as [a, b], "
            "and an axis as axis=0"
        )
    return arguments[0]


def _norm(arguments: Arguments, axis: int | None) -> Grid:
    grid, *rest = arguments
    order = rest[0].items[0] if rest else 2.0
    if rest and (len(rest) > 1 or rest[0].shape or order not in _NORMS or not grid.shape):
        raise InputError("write norm(v), norm(v, 1) or norm(v, inf), and a vector as [a, b]")
    if rest and len(grid.shape) > 1 and axis is None:
        raise InputError(f"{describe(grid.shape)} has only norm(M); add axis=1 for each row's")
    return reduced(_NORMS[order], grid, axis)


def _extreme(function: Function, arguments: Arguments, axis: int | None) -> Grid:
    """Of one argument's entries, or entry by entry of several."""
    if len(arguments) > 1 and axis is None:
        return elementwise(partial(_call, function), arguments)
    return reduced(partial(_call, function), _only(function.name, arguments), axis)


def _abs(arguments: Arguments, axis: int | None) -> Grid:
    if axis is not None:
        raise InputError("abs takes no axis")
    grid = _only("abs", arguments)
    return Grid(_sizes(grid.items), grid.shape)


def _diff(arguments: Arguments, axis: int | None) -> Grid:
    grid, *rest = arguments
    order = rest[0].items[0] if rest else 1.0
    if (
        len(rest) > 1
        or (rest and rest[0].shape)
        or not (isinstance(order, float) and order % 1 == 0)
    ):
        raise InputError("write diff(v), or diff(v, 2) for second differences")
    return differences(grid, int(order), axis or 0)


def _log_sum_exp(arguments: Arguments, axis: int | None) -> Grid:
    def of_lane(items: Sequence[Tree]) -> Tree:
        return Call(LOG_SUM_EXP, (1.0, *items, *[1.0] * len(items)))

    return reduced(of_lane, _only("log_sum_exp", arguments), axis)


def _huber(arguments: Arguments, axis: int | None) -> Grid:
    if axis is not None or len(arguments) > 2:
        raise InputError("write huber(v) or huber(v, M), which work entry by entry")
    thresholds = arguments[1] if len(arguments) > 1 else Grid([1.0])
    for threshold in map(folded, thresholds.items):
        if degree(threshold) or (isinstance(threshold, float) and threshold < 0):
            raise InputError("the M of huber(v, M) must be a number or a parameter, and at least 0")
    return elementwise(_huber_of_entry, [arguments[0], thresholds])


def _huber_of_entry(pair: tuple[Tree, ...]) -> Tree:
    """That of a norm has no kink."""
    item, threshold = pair
    if isinstance(item, Call) and item.function in (NORM, HYPOT):
        return Call(HUBER, (threshold, *item.arguments))
    return Call(HUBER, (threshold, item))


VECTOR_FUNCTIONS: dict[str, Callable[[Arguments, int | None], Grid]] = {
    "sum": lambda arguments, axis: reduced(added, _only("sum", arguments), axis),
    "sumsq": lambda arguments, axis: reduced(_squares, _only("sumsq", arguments), axis),
    "norm": _norm,
    "max": partial(_extreme, MAX),
    "min": partial(_extreme, MIN),
    "abs": _abs,
    "diff": _diff,
    "log_sum_exp": _log_sum_exp,
    "huber": _huber,
}
