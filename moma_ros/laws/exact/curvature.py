"""How stiff and how steep an agent's cost is, for a weight of 1."""

from __future__ import annotations

import numpy as np

from moma_ros.arrays import Vector, diagonal, finite, largest, negative_part, pseudo_random_signs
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
        self.slopes = abs(finite(cost.gradient(x)))
        if cost.kinks:  # At a corner the gradient may be zero.
            beside = x + SADDLE_SHIFT * self.lengths * pseudo_random_signs(len(x), 1)
            self.slopes = np.maximum(self.slopes, abs(finite(cost.gradient(beside))))
        # Between two bounds a slope acts as curvature: it must be balanced within the width.
        widths = np.where(region.widths > 0, region.widths, np.inf) if region else np.inf
        self.bounded = self.slopes / widths

        self.curved = diagonal(self.hessian) + 2 * diagonal(self.concave)
        stand_in = self.slopes / self.lengths
        is_bare = bool(cost.kinks) | (self.curved + self.bounded <= FLAT * stand_in)
        self.flat = np.maximum(self.bounded, is_bare * stand_in)
        self.stiffness = self.curved + self.flat
