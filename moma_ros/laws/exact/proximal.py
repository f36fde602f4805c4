"""ADMM's local problem: an agent's own cost, with a spring and a steady pull."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.laws.exact.multipliers import Huber, Multipliers
from moma_ros.problem.arrays import Matrix, Vector, add, inverse, largest, negative_part, times
from moma_ros.problem.constraints import Region
from moma_ros.problem.objectives import Cost

_NEWTON_STEPS = 5
# A step is good enough when the gradient departs from the model's by this share of the force.
_SURPRISE = 0.01
# A kink's penalty, in multiples of the spring.
_KINK_STIFFNESS = 5.0


class Model(NamedTuple):
    """A cost's derivatives at the decision. The Hessian is kept for as long as it holds."""

    cost: Cost
    gradient: Vector
    hessian: Matrix
    kink_forces: Vector | None = None

    @classmethod
    def at(cls, x: Vector, cost: Cost) -> Model:
        return cls(cost, cost.gradient(x), _finite(cost.hessian(x)))


class LocalProblem:
    """Minimises cost(x + d) + d' stiffness d / 2 - pull' d, with x + d in the region."""

    def __init__(self, hessian: Matrix, stiffness: Matrix, region: Region | None):
        self.hessian, self.stiffness, self._region = hessian, stiffness, region
        self._curvature = _stiffened(hessian, stiffness)
        self.compliance = inverse(self._curvature)

    def solve(self, x: Vector, model: Model, pull: Vector) -> tuple[Vector, Model]:
        """Returns x + d, and the model there."""
        cost, gradient, hessian, _ = model
        if cost.kinks:
            return self._around_kinks(x, model, pull)
        point = x + times(pull - gradient, self.compliance)
        if self._region is not None and not self._region.holds(point):
            point = self._region.minimise(x, self._curvature, gradient - pull)
        step = point - x
        if cost.is_quadratic:
            return point, Model(cost, gradient + times(step, hessian), hessian)
        new_gradient = cost.gradient(point)
        if _as_expected(step, new_gradient - gradient, hessian, self._curvature, x):
            return point, Model(cost, new_gradient, hessian)
        return self._newton(x, cost, gradient, pull)

    def _around_kinks(self, x: Vector, model: Model, pull: Vector) -> tuple[Vector, Model]:
        """One step of the method of multipliers, which the next round carries on."""
        assert model.cost.kinks is not None
        (smooth, norms), still = model.cost.kinks, np.zeros(len(x))
        kinks = Huber(norms)
        held = Multipliers.first(kinks, inverse(self.stiffness), _KINK_STIFFNESS)
        if model.kink_forces is not None:
            held = held._replace(values=model.kink_forces)
        rounded = Cost(
            smooth.value,
            lambda y: smooth.gradient(y) + kinks.gradient(kinks.respond(y, still, held).forces),
            lambda y: add(smooth.hessian(y), kinks.hessian(kinks.respond(y, still, held), held)),
        )
        point, there = self._newton(x, rounded, rounded.gradient(x), pull)
        forces = kinks.respond(point, still, held).forces
        return point, Model(model.cost, there.gradient, model.hessian, forces)

    def _newton(
        self, x: Vector, cost: Cost, gradient: Vector, pull: Vector
    ) -> tuple[Vector, Model]:
        """Shortens each step until the model holds along it."""
        stiffness, region, point = self.stiffness, self._region, x
        for _ in range(_NEWTON_STEPS):
            hessian, slope = (
                _finite(cost.hessian(point)),
                gradient + times(point - x, stiffness) - pull,
            )
            curvature = _stiffened(hessian, stiffness)
            if region is None:
                step = -times(slope, inverse(curvature))
            else:
                step = region.minimise(point, curvature, slope) - point
            allowed, whole, before = 1.5 * step.dot(times(step, curvature)), step, gradient
            while step is whole or 1e-12 * largest(point) + 1e-30 < largest(step) < np.inf:
                new_gradient = cost.gradient(point + step)
                if -np.inf < (new_gradient - before + times(step, stiffness)).dot(whole) <= allowed:
                    point, gradient = point + step, new_gradient
                    break
                step = step / 3
            if gradient is before or (
                step is whole and _as_expected(step, gradient - before, hessian, curvature, x)
            ):
                break
        return point, Model(cost, gradient, hessian)


def _finite(hessian: Matrix) -> Matrix:
    """That of x^1.5 is not at 0. The damping then stands in."""
    return hessian if np.isfinite(hessian).all() else np.zeros(len(hessian))


def _stiffened(hessian: Matrix, stiffness: Matrix) -> Matrix:
    """Positive definite: the concave part is taken as linear, and rounding hides no spring."""
    convex = hessian + negative_part(hessian)
    return (
        add(convex, stiffness)
        if convex.ndim == 1
        else add(add(convex, stiffness), 1e-13 * convex.diagonal())
    )


def _as_expected(
    step: Vector, change: Vector, hessian: Matrix, curvature: Matrix, x: Vector
) -> bool:
    """Whether a step changed the gradient as `hessian` says, or is too short to tell."""
    surprise, force = change - times(step, hessian), times(step, curvature)
    miss = surprise.dot(surprise)
    if miss <= _SURPRISE**2 * force.dot(force):
        return True
    return miss < np.inf and largest(step) <= 1e-13 * (1 + largest(x))
