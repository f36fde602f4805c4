"""The prices that are not unique, by the text of their totals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.model.objectives import Cost
from moma_ros.reference.optimum import Optimum
from moma_ros.team.problem import Problem

PriceRanges = dict[str, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class OptimalPrices:
    """Those of one central optimum. A run saves many results, which share the work on it."""

    problem: Problem
    costs: Mapping[int, Cost]
    priorities: Vector
    optimum: Optimum

    def __getstate__(self) -> dict[str, Any]:
        """Costs do not pickle, so the ranges are found first."""
        return {"ranges": self.ranges if self.problem.totals else None}

    @cached_property
    def ranges(self) -> dict[int, Vector] | None:
        """The least and the greatest, by row of the totals, where they differ."""
        # SciPy is slow to import, and a team with no totals does not need it.
        from moma_ros.reference.multiplier_ranges import multiplier_ranges

        found = multiplier_ranges(self.problem, self.costs, self.priorities, self.optimum)
        mean = self.priorities[list(self.costs)].mean()
        return None if found is None else {row: np.array(found[row]) / mean for row in found}


def price_ranges(
    problem: Problem, prices: Vector, optimal: OptimalPrices | None
) -> PriceRanges | None:
    """`least` and `greatest` have a total's shape. Both are the price of an entry with only one."""
    if not problem.totals:
        return {}
    if optimal is None or (ranges := optimal.ranges) is None:
        return None
    ends = np.array([prices, prices])
    for row, each in ranges.items():
        ends[:, row] = each
    return {
        total.text: {
            "least": ends[0, total.rows].reshape(total.shape).tolist(),
            "greatest": ends[1, total.rows].reshape(total.shape).tolist(),
        }
        for total in problem.totals
        if any(row in ranges for row in range(total.rows.start, total.rows.stop))
    }


def ranges_json(ranges: PriceRanges | None) -> PriceRanges | None:
    """Strict JSON has no infinity, so an end that does not exist is null."""
    return ranges and {
        text: {
            end: np.where(np.isfinite(values), np.array(values, object), np.array(None)).tolist()
            for end, values in ends.items()
        }
        for text, ends in ranges.items()
    }
