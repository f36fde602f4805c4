"""How stiff and how steep an agent's cost is. All figures are for a weight of 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, dense, diagonal, largest, negative_part
from moma_ros.laws.exact.penalty import per_width
from moma_ros.model.objectives import Cost
from moma_ros.solvers.descent import finite
from moma_ros.solvers.sampler import wobble

# The proximal term on an agent's own variables, in shares of their stiffness. It makes the step
# unique, and is slight, so that the step is nearly exact.
_CURVED_DRAG, _FLAT_DRAG, _IDLE_DRAG = 1e-4, 1e-2, 1e-6


class Scales(NamedTuple):
    hessian: Matrix  # Of the smooth part, with any concave part turned upward.
    slopes: Vector
    lengths: Vector
    flat: Vector  # What stands in for curvature: a slope over a length.
    is_concave: bool
    noise: float  # The error of a gradient from differences.

    @classmethod
    def at(cls, x: Vector, cost: Cost, lengths: Vector) -> Scales:
        cost = cost.proxy._replace(constraints=cost.constraints) if cost.proxy else cost
        hessian, slopes = finite(cost.smooth.hessian(x)), abs(cost.gradient(x))
        if cost.kinks:  # On a kink the gradient may be zero.
            slopes = np.fmax(slopes, abs(cost.gradient(x + 1e-3 * lengths * wobble(len(x), 1))))
        lack, slopes = negative_part(hessian), np.nan_to_num(slopes, posinf=0.0)
        hessian, flat = add(hessian, 2 * lack), slopes * per_width(cost.constraints.region)
        is_bare = bool(cost.kinks) | (diagonal(hessian) + flat <= 1e-12 * slopes / lengths)
        flat = np.where(is_bare, np.maximum(flat, slopes / lengths), flat)
        best = cost.estimate(x) if cost.estimate else None
        noise = (
            largest(abs(best.gradient - cost.gradient(x)) + best.gradient_error) if best else 0.0
        )
        return cls(hessian, slopes, lengths, flat, bool(lack.any()), noise)

    @property
    def stiffness(self) -> Vector:
        return diagonal(self.hessian) + self.flat

    def drag(self, typical: float) -> Vector:
        curved, stiffness = diagonal(self.hessian), self.stiffness
        own = stiffness[stiffness > 0]
        idle = _IDLE_DRAG * (own.mean() if len(own) else typical)
        drag = (_FLAT_DRAG if self.is_concave else _CURVED_DRAG) * curved + _FLAT_DRAG * self.flat
        return np.where(stiffness > 0, drag, idle)

    def binary_slopes(self, is_binary: np.ndarray) -> Vector:
        """Each raised by the least of them, so that none is zero."""
        slopes = self.slopes[is_binary & (self.slopes > 0)]
        return is_binary * (self.slopes + (slopes.min() if len(slopes) else 1.0))

    def of_the_first(self, count: int) -> Matrix:
        """Their curvature, if the other variables follow freely."""
        if self.hessian.ndim == 1:
            return self.stiffness[:count]
        full = add(self.hessian, self.flat)
        first, across, rest = full[:count, :count], full[:count, count:], full[count:, count:]
        if not across.any():
            return first
        # Links or constraints may hold the others after all, so a little of the whole stays.
        return first - 0.9 * across @ np.linalg.lstsq(rest, across.T, rcond=1e-12)[0]

    def compliance(self, x: Vector, cost: Cost, is_free: np.ndarray) -> float:
        """How far a unit force could move the variables that no bound holds.

        Where the cost is linear, a force as great as its slope could move them a whole length.
        """
        if not is_free.any():
            return 0.0
        if self.hessian.ndim == 1:
            values, axes = self.hessian[is_free], np.eye(is_free.sum())
        else:
            values, axes = np.linalg.eigh(dense(self.hessian)[np.ix_(is_free, is_free)])
        is_curved = values > 8 * EPSILON * len(values) * values.max() * (self.hessian.ndim - 1)
        gradient = (self.slopes if cost.kinks else cost.gradient(x))[is_free]
        level = 1e-9 * largest(gradient) + 100 * EPSILON * values.max() * largest(x)
        slope = largest(gradient @ axes[:, ~is_curved])
        flat = [slope / self.lengths[is_free].max()] if slope > level else []
        return float(1 / np.append(values[is_curved], flat).min(initial=np.inf))
