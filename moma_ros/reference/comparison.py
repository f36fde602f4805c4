"""Which of two decisions with binary variables costs more, however large the costs they share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from moma_ros.arrays import EPSILON, Vector
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint import Part

_PRIORITY_ERROR = 1e-10  # The agents' mean priorities are known to this share.


def extra_cost(parts: Sequence[Part], x: Vector, best: Vector) -> tuple[float, float]:
    """What x costs more than `best`, and how much of that the rounding of the data explains."""
    # Equal costs cancel before anything is rounded, so that they leave no error behind.
    amounts: dict[tuple[float, float], Fraction] = defaultdict(Fraction)
    for places, weight, cost in parts:
        for price, amount in _terms(cost, x[places], best[places]):
            if not np.isfinite(price * amount):
                return np.nan, np.nan
            amounts[weight, price] += Fraction(amount)
    by_weight: dict[float, Fraction] = defaultdict(Fraction)
    rounding = 0.0
    for (weight, price), net in amounts.items():
        term = Fraction(weight) * Fraction(price) * net
        by_weight[weight] += term
        rounding += 4 * EPSILON * abs(float(term))
    rounding += _PRIORITY_ERROR * float(sum(map(abs, by_weight.values())))
    return float(sum(by_weight.values())), rounding


def _terms(cost: Cost, x: Vector, best: Vector) -> Iterator[tuple[float, float]]:
    """Pairs whose products add up to the difference of its values."""
    if cost.is_quadratic and not cost.kinks:
        yield from zip(cost.gradient((x + best) / 2).tolist(), (x - best).tolist(), strict=True)
    else:
        yield from ((cost.value(x), 1.0), (cost.value(best), -1.0))
