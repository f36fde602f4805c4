"""Damped Newton steps on a smooth function within a region."""

from collections.abc import Callable

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector, times
from moma_ros.problem.constraints import Region

_HALVINGS = 200


def damped_step(
    x: Vector,
    curvature: Matrix,
    slope: Vector,
    gradient: Callable[[Vector], Vector],
    region: Region | None,
) -> tuple[Vector, Vector, bool]:
    """Halves Newton's step until the model, whose curvature is positive definite, holds along it.

    Returns the point, its gradient, and whether the step was taken whole. The test is on
    gradients: near a minimum, differences of values drown in rounding while the point is
    still 1e-8 away.
    """
    if region is not None:
        step = region.minimise(x, curvature, slope) - x
    else:
        step = -slope / curvature if curvature.ndim == 1 else np.linalg.solve(curvature, -slope)
    allowed = 1.5 * step.dot(times(step, curvature))
    for halvings in range(_HALVINGS):
        point = x + step * 0.5**halvings
        new_slope = gradient(point)
        if -np.inf < (new_slope - slope).dot(step) <= allowed:
            return point, new_slope, not halvings
    return x, slope, False
