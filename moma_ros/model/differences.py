"""Derivatives of users' Python functions, which no library can look into, and their errors.

Nothing tells a function's scale: one of UTM coordinates may bend within a metre, and another
over a million. So each variable's step is searched for, among powers of two.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, largest
from moma_ros.errors import RunError

Function = Callable[[Vector], np.ndarray]

_FIRST_STEP = 2.0**-10
_STRIDE = 16.0
_MOST_STRIDES = 10


class _Difference(NamedTuple):
    derivative: np.ndarray
    error: float  # Infinite outside the domain.
    rounding: float  # The part of it that a longer step would lessen for certain.
    step: float

    @property
    def relative_error(self) -> float:
        return (
            self.error / (largest(self.derivative) + self.error)
            if 0 < self.error < math.inf
            else self.error
        )


def slopes(function: Function, x: Vector, enough: float) -> tuple[np.ndarray, Vector]:
    """The derivative along each axis and its error, to a relative error of `enough` if it can."""

    def along(axis: int) -> _Difference:
        def at(step: float) -> _Difference:
            ahead, behind = _around(function, x, axis, (step, 2 * step, 4 * step))
            near, middle, far = (
                (a - b) / (2**k * step) for k, a, b in zip((1, 2, 3), ahead, behind, strict=True)
            )
            fine, coarse = (4 * near - middle) / 3, (4 * middle - far) / 3  # Richardson's.
            rounding = EPSILON * max(largest(ahead[0]), largest(behind[0])) / step
            return _judged(fine, largest(fine - coarse) / 8, rounding, step)

        return _best(at, x[axis], enough, lambda difference: difference.error)

    with np.errstate(all="ignore"):
        found = [along(axis) for axis in range(len(x))]
    return np.array([d.derivative for d in found]), np.array([d.error for d in found])


def curvatures(function: Function, x: Vector, enough: float) -> tuple[Matrix, float]:
    """The Hessian from second differences, and its error relative to its diagonal."""
    twice = 2 * function(x)

    def along(axis: int) -> _Difference:
        def at(step: float) -> _Difference:
            ahead, behind = _around(function, x, axis, (step, 2 * step))
            near, far = (
                (a + b - twice) / (k * step) ** 2
                for k, a, b in zip((1, 2), ahead, behind, strict=True)
            )
            rounding = 2 * EPSILON * (largest(ahead[0]) + largest(behind[0])) / step**2
            return _judged(near, largest(near - far), rounding, step)

        found = _best(at, x[axis], enough, lambda difference: difference.relative_error)
        # At a kink no step will do, and a short one would pass for a great curvature.
        is_kink = 0.1 < found.relative_error < math.inf and found.error > 10 * found.rounding
        return min(found, at(max(found.step, 1.0)), key=lambda d: d.error) if is_kink else found

    with np.errstate(all="ignore"):
        found = [along(axis) for axis in range(len(x))]
    lengths = np.array([difference.step for difference in found])
    steps, hessian = np.diag(lengths), np.diag([float(d.derivative) for d in found])
    own = hessian.diagonal() * lengths**2
    for i, j in combinations(range(len(x)), 2):
        both = function(x + steps[i] + steps[j]) + function(x - steps[i] - steps[j]) - twice
        hessian[i, j] = hessian[j, i] = (both - own[i] - own[j]) / (2 * lengths[i] * lengths[j])
    # Curvature that is lost in its own error counts as none.
    known = np.array([difference.relative_error < 0.5 for difference in found])
    errors = [difference.relative_error for difference in found if difference.relative_error < 0.5]
    return hessian * np.outer(known, known), max(errors, default=0.0)


def _around(
    function: Function, x: Vector, axis: int, steps: tuple[float, ...]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    unit = np.zeros(len(x))
    unit[axis] = 1
    return [function(x + s * unit) for s in steps], [function(x - s * unit) for s in steps]


def _judged(derivative: np.ndarray, truncation: float, rounding: float, step: float) -> _Difference:
    error = truncation + rounding
    return _Difference(derivative, error if error < math.inf else math.inf, rounding, step)


def _best(
    at: Callable[[float], _Difference],
    place: float,
    enough: float,
    badness: Callable[[_Difference], float],
) -> _Difference:
    """Strides to shorter steps, and to longer ones, for as long as that helps."""
    shortest = 8 * math.ulp(place)
    best = first = at(max(_FIRST_STEP, 512 * shortest))
    for stride in (1 / _STRIDE, _STRIDE):
        step = first.step
        for _ in range(_MOST_STRIDES if enough < 1e-10 else _MOST_STRIDES // 2):
            step *= stride
            if best.relative_error <= enough or step < shortest:
                break
            is_rough = best.relative_error > 1e-3 and best.error > 10 * best.rounding
            if stride < 1 and best.error <= 2 * best.rounding < math.inf:
                break
            try:
                trial = at(step)
            except RunError:  # Users' code may fail so far from the point.
                break
            if badness(trial) < badness(best):
                best = trial
            elif not (best.error == math.inf or (stride < 1 and is_rough)):
                break
    return best
