"""Metres between a worker and the stops of its tasks."""

import math
from collections import OrderedDict

from moma_ros import limits
from moma_ros.floor.building import Building
from moma_ros.floor.strays import on_free_floor
from moma_ros.scenario import Scenario

_NODES_AT_ONCE = 150_000  # Of the searches in one control step. So many take about 40 ms.
_KEPT_LEGS = 4 * limits.OPEN_TASKS


class Distances:
    """On a map, a length that is not yet known is the straight line's until its turn comes."""

    def __init__(self, scenario: Scenario, name: str):
        self._building = scenario.building
        self._clearance = scenario.clearances.get(name, 0.0)
        self._room_to_stand = 0.0  # Nav2 has its own footprint and tolerance.
        if scenario.traffic and scenario.robots[name].cmd_vel:
            self._room_to_stand = scenario.traffic.room_to_stand(name)
        self._legs: OrderedDict[tuple[complex, complex], float] = OrderedDict()
        self._searches_left = 0
        self.are_exact = True  # All since `renew`.

    def renew(self) -> None:
        """Allows more searches."""
        self.are_exact = True
        if self._building:
            nodes = len(self._building.ways(self._clearance).places)
            self._searches_left = 1 + _NODES_AT_ONCE // max(1, nodes)

    def between(self, start: complex, end: complex) -> float:
        """For two places that stay where they are. Infinite if there is no way."""
        building = self._building
        if not building:
            return abs(end - start)
        if (start, end) not in self._legs:
            if not self._may_search(building, end):
                return abs(end - start)
            self._legs[start, end] = building.travel_to(start, end, self._clearance)
            if len(self._legs) > _KEPT_LEGS:
                self._legs.popitem(last=False)
        self._legs.move_to_end((start, end))
        return self._legs[start, end]

    def from_robot(self, place: complex, home: complex, ends: set[complex]) -> dict[complex, float]:
        """`home` is on the floor that the robot drives on, in case its pose is in a wall."""
        building, clearance = self._building, self._clearance
        if not building:
            return {end: abs(end - place) for end in ends}
        place = on_free_floor(building, place, home, clearance)
        if len(ends) > building.fields_kept(clearance) / 2:  # One search from the robot will do.
            return {end: building.travel_to(end, place, clearance) for end in ends}
        return {
            end: building.travel_to(place, end, clearance)
            if len(ends) == 1 or self._may_search(building, end)
            else abs(end - place)
            for end in ends
        }

    def why_too_tight(self, place: complex) -> str:
        """Empty if the robot can stand there. The text follows the name of the place."""
        room = self._building.room_of(place) if self._building else math.inf
        if room >= self._room_to_stand:
            return ""
        return (
            f"is only {room:.2f} m from a wall, an obstacle or an unknown cell, and the robot "
            f"needs {self._room_to_stand:.2f} m"
        )

    def _may_search(self, building: Building, end: complex) -> bool:
        if building.has_field(end, self._clearance):
            return True
        self._searches_left -= 1
        self.are_exact &= self._searches_left >= 0
        return self._searches_left >= 0
