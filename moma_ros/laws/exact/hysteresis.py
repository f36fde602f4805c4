"""A cost for changing a binary variable, as large as the noise in that variable's own cost.

Noise is what is left of a cost's changes after a straight line, so a robot that drives makes none.
Nor does a single jump, because the estimate is a median.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector, finite
from moma_ros.model.objectives import Cost
from moma_ros.solvers import constants
from moma_ros.team.problem import Agent


class Noise(NamedTuple):
    """The last changes of an agent's costs."""

    times: tuple[float, ...] = ()
    slopes: tuple[Vector, ...] = ()
    ends_at: float = -np.inf  # Unless another change comes.

    def noted(self, cost: Cost, agent: Agent, now: float) -> Noise:
        with np.errstate(all="ignore"):
            slopes = finite(cost.gradient(agent.initial)) * agent.is_binary
        if self.slopes and (slopes == self.slopes[-1]).all():
            return self
        fewest, most = constants.NOISE_SAMPLES
        times = (*self.times, now)[-most:]
        ends_at = -np.inf
        if len(times) < fewest:
            ends_at = now + constants.SLOWEST_NOISE if self.slopes else ends_at
        elif (interval := np.sort(np.diff(times))[len(times) // 2]) <= constants.SLOWEST_NOISE:
            ends_at = now + max(1.0, constants.NOISE_PAUSE * interval)
        return Noise(times, (*self.slopes, slopes)[-most:], ends_at)

    def switching_costs(self, held: Vector, now: float) -> Vector | None:
        """Slopes that make any change from `held` dearer. None once the costs stand still."""
        if now >= self.ends_at:
            return None
        slopes, count = np.array(self.slopes), len(self.slopes)
        margins = constants.LEAST_MARGIN * abs(slopes[-1])
        if count >= constants.NOISE_SAMPLES[0]:
            lag = min(constants.NOISE_LAG, max(1, count // 8))
            bends = slopes[2 * lag :] - 2 * slopes[lag:-lag] + slopes[: -2 * lag]
            doubt = 1 + 8 / count  # A few samples may understate it.
            noise = doubt * constants.NOISE_MARGIN * np.median(abs(bends), axis=0)
            margins = np.maximum(margins, noise)
        return np.where(held > 0.5, -margins, margins)
