"""Newton's step from a gradient and a Hessian, and how much of it may be rounding."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EMPTY, EPSILON, Matrix, Vector, diagonal, largest
from moma_ros.solvers.constants import MARGIN, TINY


class Gradient(NamedTuple):
    """A gradient, with what is known of its errors. Each field adds up over a sum's terms."""

    values: Vector
    magnitude: Vector  # Of the terms that cancel in it.
    noise: Vector  # A sample of its rounding error.
    data_noise: Vector  # A sample of how the last digits of the constraints change it.
    cancelled: Vector  # What elimination took off the Hessian's diagonal. Its rounding remains.


class Factor:
    """The Hessian's eigenvectors, after the scaling that makes its diagonal 1.

    Its inverse is that of the eigenvalues' magnitudes, and leaves out the flat directions.
    """

    def __init__(self, hessian: Matrix, cancelled: Vector, scale: Vector, hessian_error: float):
        """`scale` stands in for curvature that a variable lacks."""
        own = abs(diagonal(hessian)) + cancelled
        self._units = np.where(own > TINY**2, own, scale) ** -0.5
        if hessian.ndim == 1:
            values, self._axes = hessian * self._units**2, None
            hessian_error = 0.0
        else:
            values, self._axes = np.linalg.eigh(hessian * self._units * self._units[:, None])
        sizes = abs(values)
        self.resolution = max(8 * EPSILON * sizes.max(initial=1.0), 4 * hessian_error)
        self.is_flat = sizes <= self.resolution
        self.is_concave = values < -self.resolution
        self.inverses = np.divide(1, sizes, out=np.zeros(len(sizes)), where=~self.is_flat)

    def to_axes(self, rows: np.ndarray) -> np.ndarray:
        scaled = rows * self._units
        return scaled if self._axes is None else scaled @ self._axes

    def most_on_axes(self, magnitudes: Vector) -> Vector:
        scaled = magnitudes * self._units
        return scaled if self._axes is None else scaled @ abs(self._axes)

    def from_axes(self, rows: np.ndarray) -> np.ndarray:
        return self._units * (rows if self._axes is None else rows @ self._axes.T)

    def solve(self, rows: np.ndarray) -> np.ndarray:
        """For a vector, or for each row of a matrix."""
        return self.from_axes(self.inverses * self.to_axes(rows))


class Newton(NamedTuple):
    """A direction's largest entry is 1, or else it is zero."""

    step: Vector = EMPTY  # Along the directions that have curvature.
    flat: Vector = EMPTY  # The direction downhill along those that have none, if they slope.
    decrement: float = 0.0  # step' Hessian step.
    noise: float = 0.0  # The greatest decrement that the gradient's rounding error explains.
    errors: Matrix = EMPTY  # Samples of how rounding may have moved the minimum, one in each row.
    softest: Vector = EMPTY  # A direction along which the curvature is among the least.
    probe: Vector = EMPTY  # One along which it is concave, or else flat.
    slope_noise: float = 0.0  # Along that, the slope that rounding explains,
    curvature_noise: float = 0.0  # and the curvature that the direction's own error does.
    is_concave: bool = False


def newton(gradient: Gradient, factor: Factor, signs: Vector) -> Newton:
    """`signs` are pseudo-random."""
    inverses = factor.inverses
    slopes = factor.to_axes(gradient.values)
    rounding = EPSILON * gradient.magnitude
    noises = abs(factor.to_axes(gradient.noise)) + factor.most_on_axes(rounding)
    # An axis is known only to the Hessian's rounding over the gap between eigenvalues.
    leak = factor.resolution * np.linalg.norm(inverses * slopes)
    level = MARGIN * np.linalg.norm(noises[factor.is_flat]) + leak
    is_sloping = factor.is_flat & (np.linalg.norm(slopes[factor.is_flat]) > level)

    is_concave = bool(factor.is_concave.any())
    probe = factor.from_axes(signs * (factor.is_concave if is_concave else factor.is_flat))
    length = largest(probe) or 1.0
    return Newton(
        step=-factor.from_axes(inverses * slopes),
        flat=-_direction(factor.from_axes(slopes * is_sloping)),
        decrement=inverses @ slopes**2,
        noise=MARGIN**2 * inverses @ noises**2,
        errors=factor.solve(np.array([gradient.noise, rounding * signs, gradient.data_noise / 2])),
        softest=_direction(factor.from_axes(inverses * signs)),
        probe=probe / length,
        slope_noise=MARGIN * rounding @ abs(probe) / length,
        curvature_noise=len(signs) * (factor.resolution / length) ** 2 * largest(inverses),
        is_concave=is_concave,
    )


def _direction(vector: Vector) -> Vector:
    return vector / (largest(vector) or 1.0)
