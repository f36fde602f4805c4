"""All agents' problems as one linear program, solved to the last digit of every cost.

HiGHS takes costs for equal that differ by a small share of the largest. So it is called again on
the reduced costs, which are kept as fractions and magnified each time: iterative refinement.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from moma_ros.arrays import Vector
from moma_ros.expr.form import degree
from moma_ros.reference.joint import Part

_REFINEMENTS = 60
_STEEPEST = Fraction(10**6)  # A magnified cost beyond this only keeps its variable at a bound.
_AT_BOUND = 1e-9


def has_linear_cost(part: Part) -> bool:
    return part.cost.written is not None and degree(part.cost.written[0]) <= 1


def has_linear_constraints(part: Part) -> bool:
    region, curves, shares = part.cost.constraints
    return not (curves or (region and region.balls) or (shares and not shares.is_linear))


def best_vertex(
    parts: Sequence[Part], is_equality: np.ndarray, x: Vector, is_fixed: np.ndarray
) -> Vector | None:
    """For the costs' gradients at x, where the fixed variables stay. None if HiGHS finds none."""
    size = len(x)
    rows, bounds = _standard_form(parts, is_equality, size)
    bounds[:size][is_fixed] = np.clip(x, *bounds[:size].T)[is_fixed, None]
    costs = [Fraction(0)] * len(bounds)
    for part in parts:
        slopes = part.cost.gradient(x[part.holds])
        if not np.isfinite(slopes).all():
            return None
        for place, slope in zip(part.holds.tolist(), slopes.tolist(), strict=True):
            costs[place] += Fraction(part.weight) * Fraction(slope)
    unit = max(map(abs, costs)) or Fraction(1)
    negligible = min((abs(cost) for cost in costs if cost), default=unit) / 10**24
    entries = list(zip(rows.row.tolist(), rows.col.tolist(), rows.data.tolist(), strict=True))
    for _ in range(_REFINEMENTS):
        magnified = [float(max(-_STEEPEST, min(_STEEPEST, cost / unit))) for cost in costs]
        found = linprog(
            magnified, A_eq=rows, b_eq=np.zeros(rows.shape[0]), bounds=bounds, method="highs-ds"
        )
        if found.status != 0:
            return None
        duals = [unit * Fraction(dual) for dual in found.eqlin.marginals.tolist()]
        for row, column, entry in entries:
            costs[column] -= duals[row] * Fraction(entry)
        can_fall, can_rise = (abs(bounds.T - found.x) > _AT_BOUND).tolist()
        gains = zip(costs, can_fall, can_rise, strict=True)
        unit = max(max(cost * fall, -cost * rise) for cost, fall, rise in gains)
        if unit <= negligible:
            return found.x[:size] + 0.0
    return None


def _standard_form(parts: Sequence[Part], is_equality: np.ndarray, size: int) -> tuple[Any, Vector]:
    """Rows that are zero, and bounds. A slack variable for each row follows the decision."""
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    is_held = np.zeros(size, bool)
    totals, limits = sparse.csr_matrix((len(is_equality), size)), np.zeros(len(is_equality))
    blocks, lows, highs = [], [], []
    everything = sparse.identity(size, format="csr")
    for places, _, cost in parts:
        region, _, shares = cost.constraints
        is_held[places] = True
        if region:
            lower[places] = np.maximum(lower[places], region.lower)
            upper[places] = np.minimum(upper[places], region.upper)
        if region and len(region.offsets):
            walls, low, high = region.walls
            largest = abs(walls).max(axis=1)  # So that a count has whole coefficients again.
            blocks.append(sparse.csr_matrix(walls / largest[:, None]) @ everything[places])
            lows.append(np.minimum(low, high) / largest)
            highs.append(high / largest)
        if shares:
            values, jacobian = shares.exact(np.zeros(len(places)))
            totals += sparse.csr_matrix(jacobian) @ everything[places]
            limits -= values
    lower[~is_held] = upper[~is_held] = 0
    rows = sparse.vstack([*blocks, totals, sparse.csr_matrix((1, size))])  # Never without a row.
    lower = np.concatenate([lower, *lows, np.where(is_equality, limits, -np.inf), [0]])
    upper = np.concatenate([upper, *highs, limits, [0]])
    slacks = sparse.identity(rows.shape[0])
    return sparse.hstack([rows, -slacks], format="coo"), np.column_stack([lower, upper])
