"""The functions that take vectors. Their names may also be those of variables."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from moma_ros.errors import InputError, counted
from moma_ros.expr.form import degree
from moma_ros.expr.functions import (
    DIVIDE,
    ENTROPY,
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
    Function,
)
from moma_ros.expr.grids import Grid, added, differences, elementwise, reduced
from moma_ros.expr.symbols import describe
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Call, Sum, Tree

Arguments = Sequence[Grid]
VectorFunction = Callable[[Arguments, int | None], Grid]  # Of its arguments and its axis.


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


def _norm2(arguments: Arguments, axis: int | None) -> Grid:
    grid = _only("norm2", arguments)
    if len(grid.shape) > 1 and min(grid.shape) > 1 and axis is None:
        raise InputError(
            f"norm2 of {describe(grid.shape)} is its largest singular value, which is not "
            "supported; write norm(M) for the Frobenius norm, or add axis=1 for each row's"
        )
    return reduced(_NORMS[2.0], grid, axis)


def _mean(items: Sequence[Tree]) -> Tree:
    return Call(DIVIDE, (added(items), float(len(items))))


def _log1p(item: Tree) -> Tree:
    """That of an exponential must not overflow."""
    if isinstance(item, Call) and item.function is FUNCTIONS["exp"]:
        return Call(FUNCTIONS["softplus"], item.arguments)
    return Call(LOG1P, (item,))


def _of_each_entry(
    name: str, apply: Callable[[Tree], Tree], arguments: Arguments, axis: int | None
) -> Grid:
    _refuse_axis(name, axis)
    return elementwise(lambda items: apply(*items), [_only(name, arguments)])


def _of_all_entries(
    name: str, combine: Callable[[Sequence[Tree]], Tree], arguments: Arguments, axis: int | None
) -> Grid:
    return reduced(combine, _only(name, arguments), axis)


def _extreme_of_several(
    name: str, function: Function, arguments: Arguments, axis: int | None
) -> Grid:
    if len(arguments) < 2 or axis is not None:
        raise InputError(
            f"{name} compares two values or more, entry by entry; for the entries of one, write "
            f"{function.name}(v)"
        )
    return _extreme(function, arguments, None)


def _multiply(arguments: Arguments, axis: int | None) -> Grid:
    _refuse_axis("multiply", axis)
    if len(arguments) != 2:
        raise InputError(f"multiply takes {counted(2, 'value')}, not {len(arguments)}")
    return elementwise(partial(Call, MULTIPLY), arguments)


def _refuse_axis(name: str, axis: int | None) -> None:
    if axis is not None:
        raise InputError(f"{name} takes no axis")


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


_REDUCTIONS: dict[str, Callable[[Sequence[Tree]], Tree]] = {
    "sum": added,
    "mean": _mean,
    "sumsq": _squares,
    "sum_squares": _squares,
    "norm1": _NORMS[1.0],
    "norm_inf": _NORMS[math.inf],
}
_ENTRY_BY_ENTRY: dict[str, Callable[[Tree], Tree]] = {
    "abs": lambda item: Call(NORM, (item,)),
    "pos": lambda item: Call(MAX, (item, 0.0)),
    "neg": lambda item: Call(MAX, (Sum(((-1.0, item),)), 0.0)),
    "square": lambda item: power((item, 2.0)),
    "logistic": lambda item: Call(FUNCTIONS["softplus"], (item,)),
    "entr": lambda item: Call(ENTROPY, (item,)),
    "log1p": _log1p,
}
VECTOR_FUNCTIONS: dict[str, VectorFunction] = {
    **{name: partial(_of_all_entries, name, combine) for name, combine in _REDUCTIONS.items()},
    **{name: partial(_of_each_entry, name, apply) for name, apply in _ENTRY_BY_ENTRY.items()},
    "norm": _norm,
    "norm2": _norm2,
    "max": partial(_extreme, MAX),
    "min": partial(_extreme, MIN),
    "maximum": partial(_extreme_of_several, "maximum", MAX),
    "minimum": partial(_extreme_of_several, "minimum", MIN),
    "multiply": _multiply,
    "diff": _diff,
    "log_sum_exp": _log_sum_exp,
    "huber": _huber,
}
