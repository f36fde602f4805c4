"""Each robot's shortest way to its goal. The viewer works it out, so no robot need send it."""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.floor.building import Building
from moma_ros.floor.ways import Field

Trip = tuple[complex, complex, float]  # A robot's place, its goal and its clearance.
_NODES_A_PICTURE = 50_000  # Dijkstra's algorithm takes about 20 ms for so many.


class WayFinder:
    def __init__(self, building: Building):
        self._building = building
        self._fields: dict[int, Field] = {}  # By agent index, from the oldest to the newest.
        self._rest = 0  # Pictures until the next field.

    def find(self, trips: Mapping[int, Trip]) -> dict[int, Matrix]:
        """A robot is left out if it has no way, or until it is its turn to get a field."""
        self._renew_one(trips)
        lines = {
            index: self._line(self._fields[index], *trip)
            for index, trip in trips.items()
            if self._serves(index, trip)
        }
        return {index: line for index, line in lines.items() if line is not None}

    def _serves(self, index: int, trip: Trip) -> bool:
        """A goal that is still settling moves a little in every report."""
        _, goal, clearance = trip
        return index in self._fields and abs(self._fields[index].goal - goal) <= clearance

    def _renew_one(self, trips: Mapping[int, Trip]) -> None:
        """Goals may move all the time, and the monitor has other work."""
        if self._rest:
            self._rest -= 1
            return
        turns = [*(index for index in trips if index not in self._fields), *self._fields]
        for index in turns:
            if index in trips and not self._serves(index, trips[index]):
                _, goal, clearance = trips[index]
                ways = self._building.ways(clearance)
                factors = np.ones(len(ways.places))
                self._fields.pop(index, None)
                self._fields[index] = ways.field(goal, self._building.room_at(goal), factors)
                self._rest = len(ways.places) // _NODES_A_PICTURE
                return

    def _line(self, field: Field, place: complex, goal: complex, clearance: float) -> Matrix | None:
        ways = self._building.ways(clearance)
        nodes = ways.way(field, place, self._building.room_at(place))
        if nodes is None:
            return None
        line = _simplified(np.concatenate([[place], ways.places[nodes], [goal]]), ways.grid.cell)
        return np.column_stack([line.real, line.imag])


def _simplified(line: np.ndarray, tolerance: float) -> np.ndarray:
    """By the method of Ramer, Douglas and Peucker."""
    kept = [0]
    ends = [len(line) - 1]
    while ends:
        offsets = line[kept[-1] : ends[-1] + 1] - line[kept[-1]]
        chord = offsets[-1]
        shares = (offsets / chord).real.clip(0, 1) if chord else 0
        errors = abs(offsets - shares * chord)
        if errors.max() > tolerance:
            ends.append(kept[-1] + int(errors.argmax()))
        else:
            kept.append(ends.pop())
    return line[kept]
