"""Numbers and verdicts as people read them, in the terminal and in rviz."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from moma_ros.analysis.result import Result

MOST_VALUES = 10
_MOST_DIGITS = 15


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


def decided(result: "Result") -> str:
    return named(result.scenario.variables, result.x, tolerance=result.assessment.tolerance)


def verdict(result: "Result") -> str:
    """Empty for a run that has no tolerance to meet, and nothing against it."""
    if result.assessment.is_contradicted:
        return "NOT at the optimum"
    if result.settled:
        return "settled"
    return "not settled" if result.assessment.tolerance else ""
