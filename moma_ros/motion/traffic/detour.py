"""The shortest way round the few nearest things that stand. Places are measured from the robot."""

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.motion.traffic.shapes import DIRECTIONS, SIDES, ConvexShape, corners

_NEAREST = 6
_EIGHT = slice(None, None, SIDES // 8)  # Octagons are close enough, and have few corners.
_NORMALS = DIRECTIONS[:, _EIGHT]


def way_round(goal: Vector, obstacles: Matrix, bounds: ConvexShape, margin: float) -> Vector | None:
    """The first corner of that way: the goal itself if it is in sight, and None with no way."""
    nearest = obstacles[np.argsort(obstacles.min(axis=1))[-_NEAREST:], _EIGHT]
    ends = np.array([np.zeros(2), goal])
    blocks = nearest.copy()
    rows = np.arange(len(nearest))
    for along in ends @ _NORMALS:  # An end may lie in the corner that an octagon adds.
        sides = (along - blocks).argmax(axis=1)
        blocks[rows, sides] = np.minimum(blocks[rows, sides], along[sides] - 1e-6)
    if _in_sight(ends[:1], ends[1:], blocks).all():
        return goal
    spots = np.vstack([corners(octagon + margin) for octagon in nearest])
    along = spots @ _NORMALS
    free = (along[:, None] > blocks).any(axis=2).all(axis=1) & (along <= bounds[_EIGHT]).all(axis=1)
    spots = np.vstack([ends, spots[free]])
    lengths = np.linalg.norm(spots[:, None] - spots, axis=2)
    lengths[~_in_sight(spots, spots, blocks)] = np.inf
    remaining = lengths[1]
    while ((shorter := (lengths + remaining).min(axis=1)) < remaining).any():
        remaining = shorter
    # A corner that the robot has all but reached gives no direction.
    totals = np.where(lengths[0] > margin, lengths[0] + remaining, np.inf)
    return spots[totals.argmin()] if totals.min() < np.inf else None


def exit_distance(start: Vector, direction: Vector, shapes: Matrix) -> float:
    """How far it is from `start`, which is in all of the shapes, until it is in none."""
    rates = direction @ DIRECTIONS
    outward = rates > 1e-9
    return float(((shapes - start @ DIRECTIONS)[:, outward] / rates[outward]).min(axis=1).max())


def _in_sight(starts: Matrix, ends: Matrix, blocks: Matrix) -> np.ndarray:
    """For each start and end: one side of each block, or the line between them, parts the two."""
    beyond = [
        np.packbits((points @ _NORMALS)[:, None] > blocks, axis=2)[..., 0]
        for points in (starts, ends)
    ]
    clear = beyond[0][:, None] & beyond[1] > 0
    tips = np.vstack([corners(block) for block in blocks]).T
    steps = ends - starts[:, None]
    normals = steps[..., ::-1] * (1, -1)
    left = normals @ tips > (normals * starts[:, None]).sum(axis=2, keepdims=True)
    sides = np.packbits(left, axis=2)  # A byte for each block.
    return (clear | (sides == 0) | (sides == 255)).all(axis=2)
