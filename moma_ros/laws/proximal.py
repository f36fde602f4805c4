"""The exact law's local problem: an agent's own cost, with a spring and a steady pull."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector, add, inverse, largest, negative_part, times
from moma_ros.problem.constraints import Region
from moma_ros.problem.newton import damped_step
from moma_ros.problem.objectives import Cost

_NEWTON_STEPS = 30
# A step is good enough when the gradient departs from the model's by this share of the force.
_SURPRISE = 0.01


class Model(NamedTuple):
    """A cost's second derivatives near the decision. They are kept for as long as they hold."""

    cost: Cost
    hessian: Matrix
    concavity: Matrix

    @classmethod
    def at(cls, x: Vector, cost: Cost) -> Model:
        hessian = cost.hessian(x)
        if not np.isfinite(hessian).all():  # As that of x^1.5 is at 0. The damping stands in.
            hessian = np.zeros(len(x))
        return cls(cost, hessian, negative_part(hessian))

    def stiffened(self, stiffness: Matrix) -> Matrix:
        """Positive definite: the concave part is taken as linear."""
        return add(self.hessian + self.concavity, stiffness)


class LocalProblem:
    """Minimises cost(x + d) + d' stiffness d / 2 - pull' d, with x + d in the region."""

    def __init__(self, model: Model, stiffness: Matrix, region: Region | None):
        self.model, self.stiffness, self._region = model, stiffness, region
        self._curvature = model.stiffened(stiffness)
        self.compliance = inverse(self._curvature)

    def solve(self, x: Vector, gradient: Vector, pull: Vector) -> tuple[Vector, Vector, Model]:
        """Takes the cost's gradient at x. Returns x + d, and the gradient and model there."""
        model, region = self.model, self._region
        point = x + times(pull - gradient, self.compliance)
        if region is not None and not region.holds(point):
            point = region.minimise(x, self._curvature, gradient - pull)
        new_gradient = model.cost.gradient(point)
        if model.cost.remainder is None or _as_expected(
            point - x, new_gradient - gradient, model.hessian, self._curvature, x
        ):
            return point, new_gradient, model
        return self._newton(x, gradient, pull)

    def _newton(self, x: Vector, gradient: Vector, pull: Vector) -> tuple[Vector, Vector, Model]:
        cost, stiffness = self.model.cost, self.stiffness

        def slope_at(y: Vector) -> Vector:
            return cost.gradient(y) + times(y - x, stiffness) - pull

        point, slope = x, gradient - pull
        for _ in range(_NEWTON_STEPS):
            model, start, old_slope = Model.at(point, cost), point, slope
            curvature = model.stiffened(stiffness)
            point, slope, whole = damped_step(start, curvature, slope, slope_at, self._region)
            step, hessian = point - start, add(model.hessian, stiffness)
            if not step.any() or (
                whole and _as_expected(step, slope - old_slope, hessian, curvature, x)
            ):
                break
        return point, cost.gradient(point), model


def _as_expected(
    step: Vector, change: Vector, hessian: Matrix, curvature: Matrix, x: Vector
) -> bool:
    """Whether a step changed the gradient as `hessian` says, or is too short to tell."""
    surprise, force = change - times(step, hessian), times(step, curvature)
    miss = surprise.dot(surprise)
    if miss <= _SURPRISE**2 * force.dot(force):
        return True
    return miss < np.inf and largest(step) <= 1e-13 * (1 + largest(x))
