"""Damped Newton steps on a smooth function within a region."""

from collections.abc import Callable

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector, times
from moma_ros.problem.constraints import Region


def newton_point(x: Vector, curvature: Matrix, slope: Vector, region: Region | None) -> Vector:
    """The minimiser of a quadratic model around x. The curvature is positive definite."""
    if region is not None:
        return region.minimise(x, curvature, slope)
    return x - (slope / curvature if curvature.ndim == 1 else np.linalg.solve(curvature, slope))


def damped_step(
    x: Vector,
    curvature: Matrix,
    slope: Vector,
    gradient: Callable[[Vector], Vector],
    region: Region | None,
) -> tuple[Vector, Vector]:
    """Halves Newton's step until the model holds along it. Returns the point and its gradient.

    The test is on gradients: near a minimum, differences of values drown in rounding while
    the point is still 1e-8 away.
    """
    step = newton_point(x, curvature, slope, region) - x
    allowed = 1.5 * step.dot(times(step, curvature))
    for halvings in range(200):
        point = x + step * 0.5**halvings
        new_slope = gradient(point)
        if -np.inf < (new_slope - slope).dot(step) <= allowed:
            return point, new_slope
    return x, slope
