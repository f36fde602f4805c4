"""The part of the floor that is on show, and so the size of everything drawn on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector

# In pixels of a camera that fits, from its centre: left, bottom, right and top.
SHEET = (-610, -350, 610, 350)
MAP = (-530, -290, 330, 275)
_MARGIN = 55  # Within the map, for labels.
_FLOAT_PIXELS = 2e5  # From the origin, within which single precision holds a hundredth of a pixel.
_SLACK = 1.25  # For a team that has outgrown its stage, and may well go on.
_FARTHEST = 1e15
_MAP_SIZE = np.subtract(MAP[2:], MAP[:2])
_MAP_CENTRE = np.add(MAP[2:], MAP[:2]) / 2


class Stage(NamedTuple):
    centre: Vector  # Of the sheet, in the team's frame.
    pixel: float  # In metres.
    anchor: Vector  # The origin of the markers' frame: zero, unless that is too far for rviz.

    @classmethod
    def around(cls, places: Matrix, slack: float = 1.0) -> Stage:
        if not len(places):
            return cls(np.array([13, 0.25]), 1 / 32, np.zeros(2))  # That of config/moma.rviz.
        places = np.clip(places, -_FARTHEST, _FARTHEST)
        low, high = places.min(axis=0), places.max(axis=0)
        middle = (low + high) / 2
        pixel = float(((high - low) / (_MAP_SIZE - 2 * _MARGIN)).max())
        pixel = max(slack * pixel if pixel > 1e-5 else 0.01, 1e-13 * abs(middle).max())
        is_far = abs(middle).max() > _FLOAT_PIXELS * pixel
        return cls(middle - _MAP_CENTRE * pixel, pixel, middle.round() * is_far)

    def following(self, places: Matrix) -> Stage:
        """rviz's camera cannot be moved from here, so the stage stays for as long as it serves."""
        low, high = self.corners
        fitted = self.around(places, _SLACK)
        if ((low <= places) & (places <= high)).all() and fitted.pixel > self.pixel / 8:
            return self
        is_near = abs(fitted.centre - self.anchor).max() <= _FLOAT_PIXELS * fitted.pixel
        return fitted._replace(anchor=self.anchor) if is_near else fitted

    @property
    def corners(self) -> tuple[Vector, Vector]:
        """Of the map."""
        return self.at(*MAP[:2]), self.at(*MAP[2:])

    def at(self, right: float, up: float) -> Vector:
        """The place of a pixel."""
        return self.centre + np.multiply(self.pixel, (right, up))

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return (places - self.centre) / self.pixel
