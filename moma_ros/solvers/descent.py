"""Newton's method for a smooth cost with a proximal term, within a region."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, convex_part, inverse, largest, times
from moma_ros.model.constraints import Region
from moma_ros.solvers.constants import HUGE, LOCAL_STEPS, LOCAL_TRIALS, MODEL_ERROR, ROUNDING

Derivative = Callable[[Vector], np.ndarray]


class ProximalTerm(NamedTuple):
    """Adds d' weight d / 2 - pull' d to a cost, with x + d in the region."""

    x: Vector
    weight: Matrix
    pull: Vector
    region: Region | None


def descend(
    gradient_at: Derivative, hessian_at: Derivative, proximal: ProximalTerm
) -> tuple[Vector, Vector, Matrix, float]:
    """The point, the cost's gradient and Hessian there, and by how much it fell short."""
    x, weight, pull, region = proximal
    point = x
    gradient = gradient_at(x)
    for _ in range(LOCAL_STEPS):
        hessian = hessian_at(point)
        curvature = convex_sum(hessian, weight)
        slope = gradient + times(point - x, weight) - pull
        if region is None:
            target = point - times(slope, inverse(curvature))
        elif (target := region.minimise(point, curvature, slope)) is point:
            return point, gradient, hessian, HUGE  # The solver has failed.
        step = target - point
        before = gradient
        # Along a constraint, the slope's own digits are lost in that constraint's multiplier.
        first = min(slope.dot(step), -step.dot(times(step, curvature)))
        if not (found := _search(gradient_at, point, target, before, weight, first)):
            break
        point, gradient = found
        if point is target and is_predicted(step, before, gradient, hessian, curvature, x):
            break
    return point, gradient, hessian, largest(target - point)


def _search(
    gradient_at: Derivative,
    point: Vector,
    target: Vector,
    before: Vector,
    weight: Matrix,
    first_slope: float,
) -> tuple[Vector, Vector] | None:
    """The target, or else about where the slope turns upward on the way; and the gradient there.

    It must pass into a stiff penalty and not stop short, or the next step would not know of it.
    """
    step = target - point
    bend = step.dot(times(step, weight))
    allowed = -first_slope / 2 + 4 * EPSILON * abs(before).dot(abs(step))
    if largest(step) <= ROUNDING * largest(point):
        allowed = HUGE
    found = None
    low, high, length = 0.0, 1.0, 1.0
    for trial in range(LOCAL_TRIALS):
        there = point + length * step if trial else target
        gradient = gradient_at(there)
        slope = first_slope + (gradient - before).dot(step) + length * bend
        if -np.inf < slope <= allowed:
            found, low = (there, gradient), length
            if not trial or slope >= first_slope / 4:
                break
        else:
            high = length
        if not (high - low) * largest(step) > 4 * EPSILON * largest(point):
            break
        length = (low + high) / 2 if low else high / 3
    return found


def convex_sum(hessian: Matrix, weight: Matrix) -> Matrix:
    """Positive definite: the concave part is taken as linear, and rounding hides no weight."""
    convex = convex_part(hessian)
    total = add(convex, weight)
    return total if convex.ndim == 1 else add(total, 2 * ROUNDING * convex.diagonal())


def is_predicted(
    step: Vector, before: Vector, after: Vector, hessian: Matrix, curvature: Matrix, x: Vector
) -> bool:
    """Whether a step changed the gradient as `hessian` says, or is too short to tell."""
    miss = largest(after - before - times(step, hessian))
    if miss <= MODEL_ERROR * largest(times(step, curvature)) + 8 * EPSILON * largest(before):
        return True
    return miss < np.inf and largest(step) <= ROUNDING * (1 + largest(x))
