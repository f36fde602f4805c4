"""Whether ADMM has converged, for a model that is too large for Newton's method.

A fixed point of ADMM is an optimum, but a badly scaled problem also moves slowly far from it. So
the team goes on until its moves are mere rounding, and then asks how far even those could leave it.
"""

from statistics import median

import numpy as np

from moma_ros.arrays import EPSILON, Vector, add, eigenvalues
from moma_ros.laws.exact.curvature import Curvature
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.method import Leader
from moma_ros.solvers import constants
from moma_ros.solvers.proximal import LocalProblem


def residuals_of(
    local: LocalProblem | None, moves: float, stiffness: Vector, curvature: Curvature, weight: float
) -> Vector:
    """An agent's move, the size that rounds it, and its greatest stiffness and compliance."""
    if local is None:
        return np.full(4, constants.HUGE)
    stiffest = stiffness.max(initial=0.0)
    move = np.sqrt(moves) + np.sqrt(stiffest) * local.residual
    size = np.sqrt(stiffness @ np.maximum(abs(local.x), curvature.lengths) ** 2)
    values = abs(eigenvalues(add(curvature.hessian, curvature.flat)))
    least = values[values > constants.ROUNDING * values.max()].min(initial=np.inf)
    return np.array([move, size, stiffest, 1 / (weight * least)])


class ResidualCheck(Leader):
    def __init__(self, tolerance: float):
        self._tolerance = tolerance
        self._history: tuple[float, ...] = ()  # The moves, in units of what rounding explains.

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query:
        """ADMM always has the latest parameters, so its moves from before a change say nothing."""
        if is_stale:
            return self.follow(query)
        query = query._replace(request=Request.ITERATE)
        if not query.measures:
            return query
        move, size, stiffness, compliance = answer.peaks
        self._history += (move / (constants.ROUNDING * size + constants.TINY),)
        distance = constants.MARGIN * (move + EPSILON * size) * np.sqrt(stiffness) * compliance
        # The first two may be from before ADMM began.
        latest = max(self._history[-2:]) if len(self._history) > 3 else np.inf
        is_noise = latest <= constants.NOISE_FLOOR and self._has_stalled(constants.FLOOR_WINDOW)
        if (latest <= 1 or is_noise) and distance <= self._tolerance and query.unmet <= 0:
            return query.ended(Status.OPTIMAL, distance)
        if is_noise and query.unmet <= 0:
            return query.ended(Status.INACCURATE, distance)
        return query.ended(Status.NO_PROGRESS) if self._has_stalled(constants.PATIENCE) else query

    def _has_stalled(self, least: int) -> bool:
        """Whether the median of the last window is not half of that of the one before."""
        history = self._history
        window = max(least, len(history) // 3)
        if len(history) < 2 * window:
            return False
        return median(history[-window:]) >= median(history[-2 * window : -window]) / 2
