"""Convex shapes on the floor, each as how far it reaches along 32 fixed directions.

In that form, their support function, the hull of two shapes is a maximum, their common part a
minimum, and a margin a sum. One lies in another if it reaches no farther in any direction.
"""

import numpy as np

from moma_ros.arrays import Matrix, Vector

SIDES = 32
ANGLES = np.arange(SIDES) * (2 * np.pi / SIDES)
DIRECTIONS = np.array([np.cos(ANGLES), np.sin(ANGLES)])
OPPOSITE = (np.arange(SIDES) + SIDES // 2) % SIDES
EVERYWHERE = np.full(SIDES, np.inf)

ConvexShape = Vector

# Each pair of directions that flank another, as steps back and on, and how they add up to it.
_BACK, _ON = np.array([(a, b) for a in range(1, SIDES // 2) for b in range(1, SIDES // 2 - a)]).T
_WEIGHTS = (np.sin([ANGLES[_ON], ANGLES[_BACK]]) / np.sin(ANGLES[_BACK + _ON]))[:, :, None]
_FLANKS = (np.array([-_BACK, _ON])[:, :, None] + np.arange(SIDES)) % SIDES


def disc(center: tuple[float, float] | Vector, radius: float | ConvexShape) -> ConvexShape:
    return np.asarray(center) @ DIRECTIONS + radius


def box(lower: tuple[float, float], upper: tuple[float, float]) -> ConvexShape:
    """With no limit along the other 28 directions, which its four sides imply."""
    shape = EVERYWHERE.copy()
    shape[:: SIDES // 4] = *upper, -lower[0], -lower[1]
    return shape


def tightened(shape: ConvexShape) -> ConvexShape:
    """A cut across one direction also lessens the reach along those beside it."""
    return np.minimum(shape, (_WEIGHTS * shape[_FLANKS]).sum(axis=0).min(axis=0))


def segment(end: complex) -> ConvexShape:
    """From the origin."""
    return np.maximum(end.real * DIRECTIONS[0] + end.imag * DIRECTIONS[1], 0)


def swung(shapes: np.ndarray, angle: float) -> np.ndarray:
    """The floor that each covers if it is turned about the origin by up to `angle`, either way."""
    steps = min(round(angle / ANGLES[1]), SIDES // 2)
    if not steps:
        return shapes
    sides = (np.arange(SIDES)[:, None] + np.arange(-steps, steps + 1)) % SIDES
    return np.asarray(shapes[..., sides].max(axis=-1))


def gaps(shape: np.ndarray, others: Matrix) -> np.ndarray:
    """From `shape` to each other along each direction. Two are apart if any gap is positive."""
    return -(shape + others[:, OPPOSITE])


def reaches(points: np.ndarray) -> Matrix:
    """Each complex point as a shape."""
    return np.asarray(np.column_stack([points.real, points.imag]) @ DIRECTIONS)


def extents(shapes: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """The lower left and the upper right corner of the box round each, as complex numbers."""
    right, top, left, bottom = shapes[:, :: SIDES // 4].T
    return -left - 1j * bottom, right + 1j * top


def crossings(start: complex, ends: np.ndarray, shapes: Matrix) -> np.ndarray:
    """For each end and shape: whether the line from `start` goes into it.

    A line from inside a shape may leave it by the nearest side.
    """
    depths = shapes - reaches(np.array([start]))
    nearest = np.arange(len(shapes)), depths.argmin(axis=1)
    depths[nearest] = np.minimum(depths[nearest], -1e-6)
    rates = reaches(ends - start)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = depths / rates
    enters = np.where(rates < 0, shares, np.where(depths < 0, np.inf, 0.0)).max(axis=2, initial=0)
    leaves = np.where(rates > 0, shares, 1.0).min(axis=2, initial=1)
    return np.asarray(enters < leaves - 1e-6)


def exit_distance(start: Vector, direction: Vector, shapes: Matrix) -> float:
    """How far it is from `start`, which is in all of the shapes, until it is in none."""
    rates = direction @ DIRECTIONS
    outward = rates > 1e-9
    return float(((shapes - start @ DIRECTIONS)[:, outward] / rates[outward]).min(axis=1).max())


def corners(shape: ConvexShape) -> Matrix:
    """Where each side meets the next, also for a shape that keeps only every nth direction."""
    x, y = DIRECTIONS[:, :: SIDES // len(shape)]
    step = 2 * np.pi / len(shape)
    along = (np.concatenate([shape[1:], shape[:1]]) - shape * np.cos(step)) / np.sin(step)
    return np.array([shape * x - along * y, shape * y + along * x]).T
