"""Newton's step from the team's summed derivatives, and what rounding leaves of it."""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, diagonal, inverse, largest, times

# A force is real, and not rounding, if it is this many times the sample of rounding.
_SIGNIFICANT = 10.0

VECTORS: Final = 5  # At the start of a Derivatives.


class Derivatives(NamedTuple):
    """Of the augmented Lagrangian. A part of its Hessian follows them in an answer."""

    gradient: Vector
    magnitude: Vector  # Of the forces that cancel in the gradient.
    noise: Vector  # A sample of the gradient's rounding error.
    wall_noise: Vector  # The force by which rounding the constraints and kinks could shift them.
    cancelled: Vector  # What elimination took off the Hessian's diagonal. Its rounding remains.
    value: float = 0.0
    hessian_error: float = 0.0  # Relative to its diagonal.
    violation: float = 0.0  # The primal residual, in units of what rounding explains.
    energy: float = 0.0  # The multipliers' change, squared, over their penalties.
    switches: float = 0.0  # Constraints and kinks that have become active, or ceased to be.
    undefined: float = 0.0  # Agents outside their objectives' domains.
    # For the interior-point method.
    inequalities: float = 0.0
    nonlinear: float = 0.0  # Agents whose problem is no quadratic program.
    gap: float = 0.0  # The sum of the slacks times their multipliers,
    gap_scale: float = 0.0  # and the size that it should be small against.

    @property
    def vectors(self) -> tuple[Vector, ...]:
        return self[:VECTORS]

    @property
    def figures(self) -> Vector:
        return np.array(self[VECTORS:])


class Newton(NamedTuple):
    step: Vector  # Along the directions that have curvature.
    slide: Vector  # Downhill along those that have none, of any length. Zero if they are level.
    damped: Vector  # Levenberg and Marquardt's step, if there is damping.
    decrement: float  # step' Hessian step.
    noise: float  # The greatest decrement that the gradient's rounding error explains.
    error: float  # How far rounding may have moved the minimum,
    error_sample: Vector  # and which way.
    softest: Vector  # A unit direction along which its curvature is among the least.
    doubtful: Vector  # A unit direction along which it is flat or concave, if there is one.
    level: float  # Along that, the slope that rounding explains,
    tilt: float  # and the curvature that the direction's own error does.
    is_concave: bool
    axes: Axes
    compliance: Vector  # Along each of those; zero if it is flat.

    def half_solved(self, columns: Matrix) -> Matrix:
        """W, such that W' W is columns' times the inverse Hessian times columns."""
        return np.sqrt(self.compliance)[:, None] * self.axes.of(columns.T).T

    def solved(self, half: Matrix) -> Matrix:
        """The inverse Hessian times those columns, from their W."""
        return self.axes.back(np.sqrt(self.compliance)[:, None] * half)


def newton(
    sums: Derivatives, hessian: Matrix, scale: Vector, damping: float, wobble: Vector
) -> Newton:
    """`scale` stands in for curvature that a variable lacks. `wobble` has random signs."""
    own = abs(diagonal(hessian)) + sums.cancelled
    units = np.where(own > 1e-300, own, scale) ** -0.5
    if hessian.ndim == 1:
        values, axes = hessian * units**2, Axes(units, None)
    else:
        values, vectors = np.linalg.eigh(hessian * units * units[:, None])
        axes = Axes(units, vectors)
    sizes = abs(values)
    resolution = max(
        8 * EPSILON * sizes.max(initial=1.0), 4 * sums.hessian_error * (hessian.ndim - 1)
    )
    is_flat = sizes <= resolution
    compliance = np.divide(1, sizes, out=np.zeros(len(sizes)), where=~is_flat)

    slopes = axes.of(sums.gradient)
    rounding = EPSILON * sums.magnitude
    noises = abs(axes.of(sums.noise)) + axes.most_of(rounding)
    # An axis is known only to the Hessian's rounding over the gap between eigenvalues.
    leak = resolution * np.linalg.norm(compliance * slopes)
    level = _SIGNIFICANT * np.linalg.norm(noises[is_flat]) + leak
    slides = np.linalg.norm(slopes[is_flat]) > level
    decrement = float(compliance @ slopes**2)

    damped = compliance * slopes
    if damping:
        felt = np.where(is_flat & ~slides, 0, slopes)
        damped = times(felt, inverse(add(sizes + resolution, axes.turned(damping * scale))))

    errors = (sums.noise, rounding * wobble, sums.wall_noise / 2)
    shifts = [axes.back(compliance * axes.of(error)) for error in errors]
    is_concave = values < -resolution
    doubtful = axes.back(wobble * (is_concave if is_concave.any() else is_flat))
    softest, length = axes.back(compliance * wobble), largest(doubtful) or 1.0
    return Newton(
        step=-axes.back(compliance * slopes),
        slide=-axes.back(slopes * is_flat * slides),
        damped=-axes.back(damped),
        decrement=decrement,
        noise=_SIGNIFICANT**2 * compliance @ noises**2,
        error=sum(map(largest, shifts)),
        error_sample=np.sum(shifts, axis=0),
        softest=softest / (largest(softest) or 1.0),
        doubtful=doubtful / length,
        level=_SIGNIFICANT * rounding @ abs(doubtful) / length,
        tilt=len(values) * resolution**2 * compliance.max(initial=0.0) / length**2,
        is_concave=bool(is_concave.any()),
        axes=axes,
        compliance=compliance,
    )


class Axes(NamedTuple):
    """The Hessian's eigenvectors, after scaling that makes its diagonal 1."""

    units: Vector
    vectors: Matrix | None  # None for the identity.

    def of(self, force: Vector) -> Vector:
        return force * self.units if self.vectors is None else (force * self.units) @ self.vectors

    def most_of(self, sizes: Vector) -> Vector:
        return (
            sizes * self.units if self.vectors is None else (sizes * self.units) @ abs(self.vectors)
        )

    def turned(self, stiffness: Vector) -> Matrix:
        scaled = stiffness * self.units**2
        return scaled if self.vectors is None else (self.vectors.T * scaled) @ self.vectors

    def back(self, move: np.ndarray) -> np.ndarray:
        """A vector, or each column of a matrix."""
        return (self.units * (move if self.vectors is None else self.vectors @ move).T).T
