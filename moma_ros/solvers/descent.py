"""Newton's method for a smooth cost with a spring, within a region."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import (
    EPSILON,
    Matrix,
    Vector,
    add,
    compact,
    inverse,
    largest,
    negative_part,
    times,
)
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost

_STEPS = 10
_TRIALS = 60  # Along one step.
# A step is good enough when the gradient departs from the model's by this share of the force.
_SURPRISE = 0.01


class Spring(NamedTuple):
    """Adds d' stiffness d / 2 - pull' d to a cost, with x + d in the region."""

    x: Vector
    stiffness: Matrix
    pull: Vector
    region: Region | None
    noise: float = 0.0  # Of the cost's gradient, beyond its rounding.


class Descent(NamedTuple):
    x: Vector
    gradient: Vector  # Of the cost alone.
    hessian: Matrix
    imbalance: float  # The force that is left over.


def descend(cost: Cost, spring: Spring, start: Vector) -> Descent:
    (x, stiffness, pull, region, noise), point, gradient = spring, start, cost.gradient(start)
    for _ in range(_STEPS):
        hessian, slope = finite(cost.hessian(point)), gradient + times(point - x, stiffness) - pull
        curvature = stiffened(hessian, stiffness)
        if region is None:
            target = point - times(slope, inverse(curvature))
        elif (target := region.minimise(point, curvature, slope)) is point:
            return Descent(point, gradient, hessian, largest(slope))  # The solver has failed.
        step, before = target - point, gradient
        imbalance = largest(times(step, curvature))
        # Along a wall, the slope's own digits are lost in the force against that wall.
        first = min(slope.dot(step), -step.dot(times(step, curvature)))
        if not (found := _search(cost, point, target, before, spring, first)):
            break
        point, gradient = found
        if point is target:
            imbalance = largest(gradient - before - times(step, hessian))
            is_rounding = imbalance <= 8 * EPSILON * largest(gradient) + noise
            if is_rounding or as_expected(step, gradient - before, hessian, curvature, x):
                break
    return Descent(point, gradient, hessian, imbalance)


def _search(
    cost: Cost, point: Vector, target: Vector, before: Vector, spring: Spring, first: float
) -> tuple[Vector, Vector] | None:
    """The target, or else about where the slope turns upward on the way; and the gradient there.

    It must pass a stiff wall and not stop short of it, or the next step would not know of it.
    """
    step, found = target - point, None
    bend, is_tiny = step.dot(times(step, spring.stiffness)), largest(step) <= 1e-13 * largest(point)
    allowed = -first / 2 + (4 * EPSILON * abs(before) + spring.noise).dot(abs(step))
    low, highs, length = 0.0, list[tuple[float, float]](), 1.0
    for trial in range(_TRIALS):
        there = point + length * step if trial else target
        gradient = cost.gradient(there)
        slope = first + (gradient - before).dot(step) + length * bend
        if -np.inf < slope and (slope <= allowed or (is_tiny and slope < np.inf)):
            found, low = (there, gradient), length
            if not trial or slope >= first / 4:
                break
        else:
            highs.append((length, slope))
        high, up = highs[-1]
        if not (high - low) * largest(step) > 1e-15 * largest(point) + 1e-30:
            break
        length = (low + high) / 2 if low else high / 3
        if len(highs) > 1 and trial % 2 and up < highs[-2][1] < np.inf:
            back = high - up * (highs[-2][0] - high) / (highs[-2][1] - up)
            length = back if low < back < high else length
    return found


def finite(hessian: Matrix) -> Matrix:
    """That of x^1.5 is not at 0. The spring then stands in."""
    return hessian if np.isfinite(hessian).all() else np.zeros(len(hessian))


def stiffened(hessian: Matrix, stiffness: Matrix) -> Matrix:
    """Positive definite: the concave part is taken as linear, and rounding hides no spring."""
    hessian = compact(hessian)
    convex = add(hessian, negative_part(hessian))
    total = add(convex, stiffness)
    return total if convex.ndim == 1 else add(total, 1e-13 * convex.diagonal())


def as_expected(
    step: Vector, change: Vector, hessian: Matrix, curvature: Matrix, x: Vector
) -> bool:
    """Whether a step changed the gradient as `hessian` says, or is too short to tell."""
    surprise, force = change - times(step, hessian), times(step, curvature)
    miss = surprise.dot(surprise)
    if miss <= _SURPRISE**2 * force.dot(force):
        return True
    return miss < np.inf and largest(step) <= 1e-13 * (1 + largest(x))
