"""Points that a lidar has seen, kept while they are out of its sight."""

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.motion.traffic.shapes import SIDES, reaches

RESOLUTION = 0.025  # Metres. One point is kept in each square of this side.
_TILE = 0.2  # The points in a square of this side make one obstacle for the grid planner.
_LIFETIME = 30.0  # Seconds. What has left unseen must not shut a way for ever.


class ObstacleMemory:
    """Places are complex numbers in the team's frame."""

    def __init__(self) -> None:
        self.points = np.zeros(0, complex)
        self.shapes: Matrix = np.zeros((0, SIDES))
        self._seen_at = np.zeros(0)

    def update(
        self, found: np.ndarray, is_gone: np.ndarray, is_near: np.ndarray, now: float
    ) -> None:
        """The flags are for its `points`. Those near the robot are kept however old they are."""
        is_kept = ~is_gone & (is_near | (now - self._seen_at < _LIFETIME))
        points = np.append(found, self.points[is_kept])
        seen_at = np.append(np.full(len(found), now), self._seen_at[is_kept])
        _, newest = np.unique(_squares(points, RESOLUTION), return_index=True)
        self.points = points[newest]
        self._seen_at = seen_at[newest]

        tiles, tile_of = np.unique(_squares(self.points, _TILE), return_inverse=True)
        self.shapes = np.full((len(tiles), SIDES), -np.inf)
        if len(tiles):
            order = tile_of.argsort()
            starts = tile_of[order].searchsorted(np.arange(len(tiles)))
            self.shapes = np.maximum.reduceat(reaches(self.points[order]), starts)


def _squares(points: np.ndarray, side: float) -> np.ndarray:
    return np.asarray(np.floor(points.real / side) + 1j * np.floor(points.imag / side))
