"""Convex shapes on the floor, each as how far it reaches along 32 fixed directions.

In that form, their support function, the hull of two shapes is a maximum, their common part a
minimum, and a margin a sum. One lies in another if it reaches no farther in any direction.
"""

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector

SIDES = 32
ANGLES = np.arange(SIDES) * (2 * np.pi / SIDES)
DIRECTIONS = np.array([np.cos(ANGLES), np.sin(ANGLES)])
OPPOSITE = (np.arange(SIDES) + SIDES // 2) % SIDES
EVERYWHERE = np.full(SIDES, np.inf)

Shape = Vector


def disc(center: tuple[float, float], radius: float) -> Shape:
    return np.asarray(center) @ DIRECTIONS + radius


def box(lower: tuple[float, float], upper: tuple[float, float]) -> Shape:
    """With no limit along the other 28 directions, which its four sides imply."""
    shape = EVERYWHERE.copy()
    shape[:: SIDES // 4] = *upper, -lower[0], -lower[1]
    return shape


def gaps(shape: np.ndarray, others: Matrix) -> np.ndarray:
    """From `shape` to each other along each direction. Two are apart if any gap is positive."""
    return -(shape + others[:, OPPOSITE])


def corners(shape: Shape) -> Matrix:
    """Where each side meets the next, also for a shape that keeps only every nth direction."""
    (x, y), step = DIRECTIONS[:, :: SIDES // len(shape)], 2 * np.pi / len(shape)
    along = (np.concatenate([shape[1:], shape[:1]]) - shape * np.cos(step)) / np.sin(step)
    return np.array([shape * x - along * y, shape * y + along * x]).T
