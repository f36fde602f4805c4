"""ADMM's local problem where all variables are the team's: one product, as a rule."""

from __future__ import annotations

from typing import NamedTuple

from moma_ros.arrays import Matrix, Vector, inverse, times
from moma_ros.model.objectives import Cost
from moma_ros.solvers.augmented import Augmented
from moma_ros.solvers.descent import Spring, as_expected, descend, finite, stiffened


class Model(NamedTuple):
    """A cost's derivatives at the decision. The Hessian is kept for as long as it holds."""

    cost: Cost
    gradient: Vector
    hessian: Matrix
    augmented: Augmented | None = None

    @classmethod
    def at(cls, x: Vector, cost: Cost, augmented: Augmented | None = None) -> Model:
        return cls(cost, cost.gradient(x), finite(cost.hessian(x)), augmented)


class LocalProblem:
    """Minimises cost(x + d) + d' stiffness d / 2 - pull' d, under the cost's constraints."""

    def __init__(self, model: Model, stiffness: Matrix):
        self.cost, self.hessian, self.stiffness = model.cost, model.hessian, stiffness
        self._curvature = stiffened(model.hessian, stiffness)
        self.compliance = inverse(self._curvature)
        self._terms: object = None  # Those whose penalties suit this spring.

    def solve(self, x: Vector, model: Model, pull: Vector) -> tuple[Vector, Model]:
        """Returns x + d, and the model there."""
        cost, gradient, hessian, augmented = model
        region = cost.constraints.region
        if cost.kinks or cost.constraints.curves:
            if augmented is None or augmented.terms is not self._terms:
                augmented = Augmented.at(x, cost, inverse(self.stiffness), augmented)
                self._terms = augmented.terms
            found, augmented = augmented.solve(Spring(x, self.stiffness, pull, region), updates=1)
            return found.x, Model(cost, found.gradient, hessian, augmented)
        point = x + times(pull - gradient, self.compliance)
        if region is not None and not region.holds(point):
            point = region.minimise(x, self._curvature, gradient - pull)
        step = point - x
        if cost.is_quadratic:
            return point, Model(cost, gradient + times(step, hessian), hessian)
        new_gradient = cost.gradient(point)
        if as_expected(step, new_gradient - gradient, hessian, self._curvature, x):
            return point, Model(cost, new_gradient, hessian)
        point, gradient, hessian, _ = descend(cost, Spring(x, self.stiffness, pull, region), x)
        return point, Model(cost, gradient, hessian)
