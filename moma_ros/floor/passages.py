"""The narrow places of a map, in which two robots cannot pass, and where a robot may wait."""

import math
from functools import lru_cache

import numpy as np

from moma_ros.floor.ways import Ways

_GRAZE = 0.75  # Clearances. A line across a passage that comes this near to a wall has met it.
_WAITING_ROOM = 0.1  # Metres beyond the clearance, which a robot that waits keeps from walls.


class Passages:
    """`width` is the least in which two robots pass. The arrays are over the cells of `ways`."""

    def __init__(self, ways: Ways, width: float):
        from scipy import ndimage

        self.ways = ways
        cell = ways.grid.cell
        around = np.ones((3, 3), bool)

        def grown(cells: np.ndarray, metres: float) -> np.ndarray:
            """Over free floor only, so never through a wall."""
            steps = math.ceil(metres / cell)
            return np.asarray(ndimage.binary_dilation(cells, around, steps, ways.is_free))

        is_narrow = grown(_pinched(ways, width), ways.clearance)
        has_room = ways.room_by_cell >= ways.clearance + _WAITING_ROOM
        self.can_wait = has_room & ~grown(is_narrow, width / 2)
        # Floor with nowhere to wait, such as a crossing of two aisles, is narrow too.
        self.regions, _ = ndimage.label(ways.is_free & ~is_narrow, around)
        self.regions[~np.isin(self.regions, np.unique(self.regions[self.can_wait]))] = 0
        self.is_narrow = ways.is_free & (self.regions == 0)
        # A robot may be nearer to a wall than its clearance. It then counts as on the nearest node.
        nearest = ndimage.distance_transform_edt(
            ~ways.is_free, return_distances=False, return_indices=True
        )
        self._region_near = self.regions[tuple(nearest)]

    def region_at(self, places: np.ndarray) -> np.ndarray:
        """The number of the wide region that each is in, or 0 in a narrow place."""
        return np.asarray(self._region_near[self.ways.grid.cells_of(places)])

    def is_narrow_at(self, place: complex) -> bool:
        return not self._region_near[self.ways.grid.cell_of(place)]

    def waiting_places(self, region: int, place: complex, reach: float) -> np.ndarray:
        """Where a robot blocks no narrow place, within about so many metres."""
        window = self.ways.grid.window(place, reach)
        nodes = self.ways.nodes[window][self.can_wait[window] & (self.regions[window] == region)]
        return np.asarray(self.ways.places[nodes])


passages_of = lru_cache(maxsize=4)(Passages)


def _pinched(ways: Ways, width: float) -> np.ndarray:
    """The cells from whose nearest wall another wall is less than `width` away, straight across."""
    room = ways.room_by_cell
    rows, columns = np.nonzero(ways.is_free & (room < width / 2))
    up, along = np.gradient(room) if min(room.shape) > 1 else (0 * room, 0 * room)
    slopes = along[rows, columns] + 1j * up[rows, columns]
    away = np.exp(1j * np.angle(slopes)) * ways.grid.step / ways.grid.cell
    walls = ways.places[ways.nodes[rows, columns]] - away * room[rows, columns]
    near = _GRAZE * ways.clearance
    is_pinched = np.zeros(len(rows), bool)
    for distance in np.arange(width - near, 1.5 * ways.clearance, -near):
        is_pinched |= room[ways.grid.cells_of(walls + away * distance)] < near
    # On the line between two walls, the slope has no direction.
    is_pinched &= abs(slopes) > 0.8 * ways.grid.cell
    pinched = np.zeros(room.shape, bool)
    pinched[rows, columns] = is_pinched
    return pinched
