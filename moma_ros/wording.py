"""Numbers and statuses as people read them, in the terminal and in rviz."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.errors import listing
from moma_ros.expr.symbols import Symbol, scalar_names
from moma_ros.work.task import ASSIGNED, CANCELLED, DONE, FAILED, STARTED, WAITING

if TYPE_CHECKING:
    from moma_ros.analysis.result import Result

MOST_VALUES = 10
_MOST_ROWS, _MOST_DIGITS = 5, 15
_WHOLE = 1e-3


def figure(value: float, tolerance: float | None = None, digits: int = 6) -> str:
    """Down to the tolerance. With none, `digits` digits, and a place keeps its millimetres."""
    if not 0 < abs(value) < 10.0**_MOST_DIGITS:
        return f"{value + 0.0:.{digits}g}"
    whole = math.floor(math.log10(abs(value))) + 1
    if tolerance:
        decimals = max(0, math.ceil(-math.log10(tolerance) - 1e-9))
    else:
        decimals = max(digits - whole, digits // 2)
    if not (rounded := round(value, decimals)):
        return "0"
    whole += abs(rounded) >= 10.0**whole
    shown = min(max(whole + decimals, 1), _MOST_DIGITS)
    return f"{rounded:.{shown}g}"


def named(
    names: Sequence[str], values: Iterable[float], digits: int = 6, tolerance: float | None = None
) -> str:
    """As in `x = 1, y = 2`, cut short for a long vector."""
    pairs = zip(names[:MOST_VALUES], values, strict=False)
    shown = ", ".join(f"{name} = {figure(value, tolerance, digits)}" for name, value in pairs)
    rest = len(names) - MOST_VALUES
    return f"{shown} and {rest} more" if rest > 0 else shown


def short(name: str, most: int = 18) -> str:
    return name if len(name) <= most else f"{name[: most - 8]}..{name[-6:]}"


def array(values: np.ndarray, tolerance: float | None = None, digits: int = 6) -> str:
    """A number, a list or rows, cut short."""
    if not values.ndim:
        return figure(float(values), tolerance, digits)
    most = MOST_VALUES if values.ndim == 1 else _MOST_ROWS
    rest = f" and {len(values) - most} more" if len(values) > most else ""
    return f"[{', '.join(array(row, tolerance, digits) for row in values[:most])}{rest}]"


def decided(
    symbols: Iterable[Symbol],
    x: Vector,
    tolerance: float | None = None,
    digits: int = 6,
    with_owners: bool = True,
) -> str:
    """These variables of x. Of whole binary ones, only those that are 1, as in `take[2] = 1`."""
    held = [symbol for symbol in symbols if not math.isnan(x[symbol.start])]
    texts = []
    for symbol in held[:MOST_VALUES]:
        name, values = symbol.full_name if with_owners else symbol.name, x[symbol.places]
        ones = abs(values - 1) < _WHOLE
        if symbol.is_binary and (ones | (abs(values) < _WHOLE)).all():
            taken = compress(scalar_names(name, symbol.shape), ones)
            texts.append(listing(f"{scalar} = 1" for scalar in taken) or f"{name} = 0")
        else:
            texts.append(f"{name} = {array(values.reshape(symbol.shape), tolerance, digits)}")
    rest = len(held) - MOST_VALUES
    return ", ".join(texts) + (f" and {rest} more" if rest > 0 else "")


def gist(result: "Result", tolerance: float | None, digits: int = 6) -> str:
    """The decision for one line: whole variables first, with no spaces to spare."""
    if shift := result.snapshot.shift:
        return task_counts(shift.counts)
    symbols = sorted(result.scenario.symbols, key=lambda symbol: not symbol.is_binary)
    return decided(symbols, result.x, tolerance, digits).replace(" = ", "=")


def task_counts(counts: Mapping[str, int]) -> str:
    """`counts` is by state."""
    under_way = counts.get(STARTED, 0) + counts.get(ASSIGNED, 0)
    words = [
        f"{counts.get(DONE, 0):,} done",
        f"{under_way} under way",
        f"{counts.get(WAITING, 0):,} waiting",
    ]
    words += [f"{counts[state]:,} {state}" for state in (FAILED, CANCELLED) if counts.get(state)]
    return ", ".join(words)


def status_text(result: "Result") -> str:
    """Empty for a run that has no tolerance to meet, and nothing against it."""
    if parts := result.parts:
        return f"split in {len(parts)}"
    if result.assessment.is_contradicted:
        return "NOT at the optimum"
    # The problem of a shift changes all the time, so `settled` would say nothing about its tasks.
    if (shift := result.snapshot.shift) and not result.snapshot.impasse:
        return "at work" if shift.open or shift.to_come else "no open tasks"
    if result.settled:
        return "settled"
    return "not settled" if result.assessment.tolerance else ""
