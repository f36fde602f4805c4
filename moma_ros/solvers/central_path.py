"""The target of the interior-point method in barrier.py, from the sums over all constraints."""

from __future__ import annotations

import math
from typing import NamedTuple

from moma_ros.solvers.newton import Derivatives

# A step's overshoot is how far it would take a slack or a multiplier below zero, as a share of
# its value. These are the factors on the target, each with the overshoot under which it applies.
# They were measured best on power flows and on the programs of Maros and Meszaros.
_SCHEDULE = ((0.1, 0.1), (0.5, 30.0), (1.0, math.inf))
_MOST_STEPS = 50  # Those programs take 10 to 45.
_FINAL_GAP = 1e-6  # Relative. By then it is clear which constraints bind.


class CentralPath(NamedTuple):
    """In its sums, `violation` is the overshoot and `value` the sum of the gaps' logarithms."""

    targets: tuple[float, ...] = ()  # One for each step so far.

    @property
    def is_lost(self) -> bool:
        return len(self.targets) >= _MOST_STEPS

    def has_arrived(self, sums: Derivatives) -> bool:
        if not self.targets or sums.violation >= _SCHEDULE[0][1]:
            return False
        # If no constraint binds, the gap and its scale fall together.
        is_spent = self.targets[-1] < _FINAL_GAP**2 * self.targets[0]
        return is_spent or sums.gap < _FINAL_GAP * sums.gap_scale

    def advanced(self, sums: Derivatives) -> CentralPath:
        if not self.targets:  # The geometric mean, since a limit may be absurdly far away.
            return CentralPath((math.exp(sums.value / sums.inequalities),))
        factor = next(factor for factor, most in _SCHEDULE if sums.violation < most)
        return CentralPath((*self.targets, factor * self.targets[-1]))
