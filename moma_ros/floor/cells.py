"""The cells among which a team chooses a place, and each robot's way to all of them."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.floor.building import Building


class Cells:
    """They are the nodes of `building.ways(clearance)`, for the team's smallest robot."""

    def __init__(self, building: Building, clearance: float):
        self.building = building
        self.clearance = clearance
        self._fits = lru_cache(None)(self._find_fits)
        self._corners = lru_cache(None)(self._find_corners)

    @cached_property
    def places(self) -> np.ndarray:
        return self.building.ways(self.clearance).places

    def at(self, x: Vector) -> int | None:
        """The cell whose centre x is, but for rounding."""
        if not np.isfinite(x).all():
            return None
        ways = self.building.ways(self.clearance)
        place = complex(*x)
        cell = ways.nodes[ways.grid.cells_of(np.array([place]))].item()
        is_centre = cell >= 0 and abs(self.places[cell] - place) <= 1e-9 + 1e-13 * abs(place)
        return cell if is_centre else None

    def centre(self, cell: int) -> Vector:
        return np.array([self.places[cell].real, self.places[cell].imag])

    def fits(self, clearance: float) -> np.ndarray:
        """Whether a robot with that clearance can stand in each."""
        return self._fits(clearance)

    def travels(self, start: complex, clearance: float) -> Vector:
        """Metres to each; inf if there is no way."""
        to_nodes = self.building.travels(start, clearance)
        if clearance == self.clearance:
            return to_nodes
        nodes, distances = self._corners(clearance)
        travels = (np.append(to_nodes, np.inf)[nodes] + distances).min(axis=0)
        return np.where(self.fits(clearance), travels, np.inf)

    def _find_fits(self, clearance: float) -> np.ndarray:
        if clearance == self.clearance:
            return np.ones(len(self.places), bool)
        return self.building.room(self.places, 2 * clearance) >= clearance

    def _find_corners(self, clearance: float) -> tuple[np.ndarray, np.ndarray]:
        """A larger robot has a grid of its own: its four nodes around each cell, and how far."""
        ways = self.building.ways(clearance)
        corners = np.array([[1 + 1j], [1 - 1j], [-1 + 1j], [-1 - 1j]]) * ways.grid.step / 2
        nodes = ways.nodes[ways.grid.cells_of(self.places + corners)]
        distances = abs(np.append(ways.places, 0)[nodes] - self.places)
        return nodes, distances.astype(np.float32)


cells_of = lru_cache(maxsize=4)(Cells)
