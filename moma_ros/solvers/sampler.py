"""A smooth cost at the root's points, with a sample of its gradient's rounding error."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, largest, pseudo_random_signs, times
from moma_ros.errors import RunError
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost


class Sample(NamedTuple):
    value: float
    gradient: Vector
    hessian: Matrix
    noise: Vector
    hessian_error: float


class Sampler(NamedTuple):
    """Its points are origin + offset. Outside the domain, or where users' code fails, it gives NaN.

    The cost is taken at the nearest double, and its Hessian carries it the rest of the way.
    """

    cost: Cost
    region: Region | None

    def gradient(self, origin: Vector, offset: Vector, hessian: Matrix) -> Vector:
        try:
            x = self._defined_near(origin + offset)
            return self.cost.gradient(x) + times(origin - x + offset, hessian)
        except RunError:
            return origin * np.nan

    def at(self, origin: Vector, offset: Vector, seed: float, softest: Vector) -> Sample:
        """`softest` is a step along which the team's curvature is least."""
        try:
            return self._at(origin, offset, seed, softest)
        except RunError:
            return Sample(np.nan, origin * np.nan, 0 * origin, origin * np.nan, 0.0)

    def _at(self, origin: Vector, offset: Vector, seed: float, softest: Vector) -> Sample:
        x = self._defined_near(origin + offset)
        gradient, hessian, error, hessian_error = self.cost.best_estimate(x)
        if not np.isfinite(hessian).all():  # As that of x^1.5 is at 0.
            hessian = np.zeros(len(x))
        signs = pseudo_random_signs(len(x), seed)
        noise = error * signs
        if not error.any():
            noise = self._rounding(x, gradient, hessian, 32 * EPSILON * x * signs)
            if softest.any():
                noise = noise + self._rounding(x, gradient, hessian, softest, is_long=True)
        rest = origin - x + offset
        value = self.cost.value(x) + gradient.dot(rest)
        return Sample(value, gradient + times(rest, hessian), hessian, noise, hessian_error)

    def _rounding(
        self, x: Vector, gradient: Vector, hessian: Matrix, nudge: Vector, is_long: bool = False
    ) -> Vector:
        """A nudge changes the roundings. What the Hessian does not explain is their error.

        Unlike a bound, a sample keeps the error's shape: in a fit, hardly any of it points
        along the valley, where it would do the most harm.
        """
        cost = self.cost
        nudge = x + nudge - x
        error = cost.gradient(x + nudge) - gradient - times(nudge, hessian)
        if is_long and not cost.is_quadratic:
            bend = times(nudge, cost.hessian(x + nudge)) - times(nudge, hessian)
            if not largest(bend) < largest(error) / 4:  # Then it is no rounding error.
                return 0 * x
        return error if np.isfinite(error).all() else 0 * x

    def _defined_near(self, x: Vector) -> Vector:
        """Penalties let a point stray beyond a bound, which may be where the domain ends."""
        if self.region is None or self.cost.is_quadratic:
            return x
        inside = np.clip(x, self.region.lower, self.region.upper)
        return x if (inside == x).all() or np.isfinite(self.cost.value(x)) else inside
