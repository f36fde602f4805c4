"""An occupancy grid, as Nav2's map_server makes one from an image."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moma_ros.fingerprint import digest

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MODES = ("trinary", "scale", "raw")


def occupancy_of(
    grey: np.ndarray, is_opaque: np.ndarray, mode: str, negate: bool, free: float, occupied: float
) -> np.ndarray:
    """`grey` is from 0 for black to 255 for white, and `free` and `occupied` are thresholds."""
    levels = np.arange(256)
    if mode == "raw":
        return np.asarray(np.where(levels <= OCCUPIED, levels, UNKNOWN).astype(np.int8)[grey])
    # In single precision, as in map_server, since that decides a level that is on a threshold.
    shades = levels.astype(np.float32) / np.float32(255)
    darkness = shades if negate else np.float32(1) - shades
    values = np.full(len(levels), UNKNOWN, np.int8)
    if mode == "scale" and free < occupied:
        share = (darkness - np.float32(free)) / np.float32(occupied - free)
        values[:] = np.floor(np.float32(100) * share.clip(0, 1) + 0.5)
    values[darkness >= np.float32(occupied)] = OCCUPIED
    values[darkness <= np.float32(free)] = FREE
    cells: np.ndarray = values[grey]
    cells[~is_opaque] = UNKNOWN
    return cells


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Row 0 is at the bottom. `origin` is the x, y and yaw of the lower left corner."""

    cells: np.ndarray
    resolution: float
    origin: tuple[float, float, float]

    @cached_property
    def is_blocked(self) -> np.ndarray:
        """As in Nav2's static layer, only a value of 100 is a wall. No robot enters the unknown."""
        return (self.cells == OCCUPIED) | (self.cells == UNKNOWN)

    @cached_property
    def identity(self) -> str:
        bits = np.packbits(self.is_blocked).tobytes().hex()
        return digest(
            self.cells.shape, self.resolution, [value + 0.0 for value in self.origin], bits
        )

    @property
    def size(self) -> complex:
        """Its width and its height, in metres."""
        rows, columns = self.cells.shape
        return complex(columns, rows) * self.resolution

    def to_world(self, local: np.ndarray) -> np.ndarray:
        """From metres along the map's own axes."""
        x, y, yaw = self.origin
        return np.asarray(complex(x, y) + local * cmath.rect(1, yaw))

    def to_local(self, places: np.ndarray) -> np.ndarray:
        x, y, yaw = self.origin
        return np.asarray((places - complex(x, y)) * cmath.rect(1, -yaw))

    def blocks(self, places: np.ndarray) -> np.ndarray:
        """All that lies outside the map is blocked too."""
        local = self.to_local(places) / self.resolution
        rows, columns = self.cells.shape
        is_inside = (
            (local.real >= 0) & (local.real < columns) & (local.imag >= 0) & (local.imag < rows)
        )
        local = np.where(is_inside, local, 0)
        return np.asarray(
            ~is_inside | self.is_blocked[local.imag.astype(int), local.real.astype(int)]
        )

    def outline(self, spacing: float) -> np.ndarray:
        """Points along every edge between free and blocked floor, at most `spacing` apart."""
        blocked = np.pad(self.is_blocked, 1, constant_values=True)
        shares = np.linspace(0, 1, int(np.ceil(self.resolution / spacing - 1e-9)) + 1)
        rows, columns = np.nonzero(blocked[1:, 1:-1] != blocked[:-1, 1:-1])
        level = (columns + 1j * rows)[:, None] + shares
        rows, columns = np.nonzero(blocked[1:-1, 1:] != blocked[1:-1, :-1])
        upright = (columns + 1j * rows)[:, None] + 1j * shares
        points = np.sort(np.append(level, upright))  # np.unique is several times slower.
        is_new = np.append(True, points[1:] != points[:-1])
        return self.to_world(points[is_new] * self.resolution)
