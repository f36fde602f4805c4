"""What one scan shows: where things are, where the floor is free, and where it shows nothing.

Places are complex numbers in the robot's own frame.
"""

import math

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.motion.scan import Scan
from moma_ros.motion.settings import ScanInput

_SECTORS = 720
_SECTOR = math.tau / _SECTORS
_OFF_RIM = 1e-3  # Metres.


class View:
    def __init__(self, scan: Scan, settings: ScanInput, radius: float):
        x, y, yaw = settings.mount
        self._origin = complex(x, y)
        self._radius = radius
        self._max_gap = settings.max_gap
        sense = -1 if settings.upside_down else 1
        first = yaw + sense * scan.angle_min
        step = sense * scan.angle_increment
        beams = np.exp(1j * (first + step * np.arange(len(scan.ranges))))

        ranges = scan.ranges
        is_empty = _has_no_return(scan, settings.no_return)
        is_measured = (scan.range_min <= ranges) & (ranges <= scan.range_max)
        is_measured &= np.isfinite(ranges) & (ranges > 0)
        is_too_close = np.isneginf(ranges)
        farthest = np.where(is_measured, ranges, scan.range_min)
        body = radius if settings.body_radius is None else settings.body_radius
        is_outside = abs(self._origin + farthest * beams) > body
        is_measured &= is_outside
        # What is too close to measure may be right at the rim.
        at_rim = np.minimum(self._rim(beams) + _OFF_RIM, scan.range_min)
        is_hit = is_measured | (is_too_close & is_outside)
        distances = np.where(is_measured, ranges, at_rim)[is_hit]
        self.hits = self._origin + distances * beams[is_hit]
        self.spacings = distances * abs(step)  # A corner may lie between two beams.
        self.is_measured = is_measured[is_hit]  # The other hits are too close to measure.

        beam_of = _beams_by_sector(first, step, len(beams))
        free = np.where(is_measured, ranges, np.where(is_empty, scan.range_max, 0.0))
        self._free = np.append(free, 0.0)[beam_of]
        # Many drivers also send "no return" for what is too close.
        self._dead_zone = np.append(np.where(is_empty, scan.range_min, -np.inf), 0.0)[beam_of]
        is_blind = _wide_gaps(self._free > 0, settings.max_gap)
        self._blind_before = np.append(0, np.tile(is_blind, 2).cumsum())

    def is_seen(self, places: np.ndarray, error: float) -> np.ndarray:
        """Whether a beam has reached each place, which may be off by so many metres."""
        offsets = places - self._origin
        sectors = _sector_of(np.angle(offsets))
        free = self._free[sectors]
        is_reached = (free > 0) & (abs(offsets) < free + error)
        return np.asarray(is_reached & (abs(offsets) > self._dead_zone[sectors] + error))

    def covers(self, rightmost: Vector, leftmost: Vector) -> np.ndarray:
        """Whether it shows the robot's whole width ahead, on every heading between two."""
        nearest = self._radius / 2
        right = self._bearing_of_edge(rightmost, -1, self._radius, nearest)
        left = self._bearing_of_edge(leftmost, 1, self._radius, nearest)
        return self._shows(right, left)

    def covers_flanks(self, headings: Vector) -> np.ndarray:
        """And beside the front half of the body, as far back as the lidar itself."""
        right = self._bearing_of_edge(headings, -1, 0.0, 0.0)
        left = self._bearing_of_edge(headings, 1, 0.0, 0.0)
        return self._shows(right + self._max_gap / 2, left - self._max_gap / 2)

    def _shows(self, right: Vector, left: Vector) -> np.ndarray:
        """Whether no sector between two bearings is blind."""
        first = _sector_of(right)
        count = np.ceil((left - right) / _SECTOR).clip(1, _SECTORS).astype(int)
        return np.asarray(self._blind_before[first + count] == self._blind_before[first])

    def _bearing_of_edge(self, headings: Vector, side: int, ahead: float, nearest: float) -> Vector:
        """From the lidar to a point on one side of the robot's path.

        The point is so far `ahead` of the centre, and at least `nearest` ahead of the lidar.
        """
        origin = self._origin * np.exp(-1j * headings)
        along = np.maximum(ahead - origin.real, nearest)
        return np.asarray(headings + np.arctan2(side * self._radius - origin.imag, along))

    def _rim(self, beams: np.ndarray) -> Vector:
        """How far each beam goes until it leaves the robot's disc."""
        along = (self._origin * beams.conj()).real
        inside = max(0.0, self._radius**2 - abs(self._origin) ** 2)
        return np.asarray(np.sqrt(along**2 + inside) - along)


def _has_no_return(scan: Scan, code: str) -> np.ndarray:
    """REP 117 has +inf for that. Some drivers have a code of their own."""
    ranges = scan.ranges
    codes = {"zero": ranges == 0, "nan": np.isnan(ranges), "above_max": ranges > scan.range_max}
    return np.asarray(np.isposinf(ranges) | codes.get(code, False))


def _sector_of(bearings: Vector) -> np.ndarray:
    return np.asarray(np.rint(bearings / _SECTOR).astype(int) % _SECTORS)


def _beams_by_sector(first: float, step: float, count: int) -> np.ndarray:
    """The nearest beam, or `count` outside the field of view."""
    turns = (np.arange(_SECTORS) * _SECTOR - first) * math.copysign(1, step)
    beams = (turns + abs(step) / 2) % math.tau / abs(step)
    return np.asarray(np.minimum(beams, count).astype(int))


def _wide_gaps(is_known: np.ndarray, widest: float) -> np.ndarray:
    """Every lidar drops a beam now and then, so only a run of unknown sectors is blind."""
    known = np.flatnonzero(is_known)
    if not len(known):
        return ~is_known
    known = np.concatenate([known[-1:] - _SECTORS, known, known[:1] + _SECTORS])
    after = known.searchsorted(np.arange(_SECTORS))
    widths = (known[after] - known[after - 1] - 1) * _SECTOR
    return np.asarray(~is_known & (widths > widest))
