"""How stiff an agent's cost is, for a weight of 1. Where it is flat, its slope stands in."""

import numpy as np

from moma_ros.arrays import Vector, beside, diagonal, finite, largest, negative_part
from moma_ros.model.objectives import Cost
from moma_ros.solvers.constants import FLAT, SADDLE_SHIFT


class Curvature:
    def __init__(self, x: Vector, cost: Cost, start: Vector):
        region = cost.constraints.region
        cost = cost.proxy or cost
        # About how far each variable may have to go.
        self.lengths = np.maximum(abs(x - start), max(1.0, largest(start)))
        self.hessian = finite(cost.smooth.hessian(x))
        self.concave = negative_part(self.hessian)
        slopes = abs(finite(cost.gradient(x)))
        if cost.kinks:  # At a corner the gradient may be zero.
            there = beside(x, SADDLE_SHIFT * self.lengths)
            slopes = np.maximum(slopes, abs(finite(cost.gradient(there))))
        # Between two bounds a slope acts as curvature: it must be balanced within the width.
        widths = np.where(region.widths > 0, region.widths, np.inf) if region else np.inf
        bounded = slopes / widths
        curved = diagonal(self.hessian) + 2 * diagonal(self.concave)
        is_bare = bool(cost.kinks) | (curved + bounded <= FLAT * slopes / self.lengths)
        self.flat = np.maximum(bounded, is_bare * slopes / self.lengths)
        self.stiffness = curved + self.flat
