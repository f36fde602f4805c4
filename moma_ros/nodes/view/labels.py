"""Finding each label a spot that covers nothing."""

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.nodes.view.stage import MAP

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_REACHES = (3, 14, 30, 52, 80, 120)  # Pixels between a label and its disc.
_WAYS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_REACHES), 1))
_GAPS = np.repeat(_REACHES, len(_ANGLES))
_LOYALTY = 12  # Pixels by which a spot must be better, for a label to leave its last.


class Labeller:
    """Works in pixels. Those that are placed first get the best spots."""

    def __init__(self) -> None:
        self._last: dict[str, int] = {}
        self.clear()

    def clear(self) -> None:
        self._middles: Matrix = np.empty((0, 2))
        self._halves: Matrix = np.empty((0, 2))

    def block(self, middles: np.ndarray, half: float | Vector) -> None:
        """Keeps labels off a box about each of the middles."""
        middles = np.reshape(middles, (-1, 2))
        self._middles = np.vstack([self._middles, middles])
        self._halves = np.vstack([self._halves, np.broadcast_to(half, middles.shape)])

    def place(
        self, key: str, disc: Vector, radius: float, size: Vector, way: Vector
    ) -> Vector | None:
        """The label's middle, best in the direction `way` from its disc, if there is room."""
        half = size / 2 + (7, 0)
        with np.errstate(divide="ignore"):
            touching = ((half + radius) / abs(_WAYS)).min(axis=1)
        spots = disc + _WAYS * (touching + _GAPS)[:, None]
        near = (abs(self._middles - disc) < 2 * half + self._halves + radius + _GAPS[-1]).all(
            axis=1
        )
        apart = abs(spots[:, None] - self._middles[near]) >= half + self._halves[near]
        is_free = apart.any(axis=2).all(axis=1)
        is_free &= ((spots - half >= MAP[:2]) & (spots + half <= MAP[2:])).all(axis=1)
        if not is_free.any():
            return None
        costs = _GAPS + 0.3 * touching - 10 * _WAYS @ way / (np.hypot(*way) or 1)
        if key in self._last:
            costs[self._last[key]] -= _LOYALTY
        self._last[key] = best = int(np.where(is_free, costs, np.inf).argmin())
        self.block(spots[best], half)
        return spots[best]
