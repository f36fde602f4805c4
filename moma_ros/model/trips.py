"""The values of travel() in one agent's expressions, under its parameters."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moma_ros.errors import InputError
from moma_ros.expr.rows import Formulas
from moma_ros.expr.travel import Place, Trip, label_of
from moma_ros.floor.building import Building
from moma_ros.floor.occupancy import OccupancyMap
from moma_ros.floor.strays import on_free_floor


class Places:
    """Points that follow from parameters."""

    def __init__(self, places: Sequence[Place]):
        self._places = list(dict.fromkeys(places))
        self._formulas = Formulas(tuple(tree for place in self._places for tree in place), 1)

    def at(self, parameters: Mapping[str, float]) -> dict[Place, complex]:
        if not self._places:
            return {}
        values, _ = self._formulas.bind(parameters).exact(np.zeros(1))
        return dict(zip(self._places, values.view(complex).tolist(), strict=True))


def described(place: Place, point: complex) -> str:
    return f"{label_of(place) or 'the place'} at ({point.real:.6g}, {point.imag:.6g})"


def why_blocked(building: Building, point: complex) -> str:
    """Empty on free floor."""
    if not cmath.isfinite(point):
        return "is not finite"
    if building.room_of(point) > 0:
        return ""
    occupancy = building.occupancy
    local = complex(occupancy.to_local(np.array(point)))
    if not (0 <= local.real < occupancy.size.real and 0 <= local.imag < occupancy.size.imag):
        return f"is off the map{_extent(occupancy)}"
    if occupancy.blocks(np.array([point]))[0]:
        return "is inside a wall, or where the map is unknown"
    return "is on the edge of a wall, inside an obstacle or outside the bounds"


def _extent(occupancy: OccupancyMap) -> str:
    left, bottom, yaw = occupancy.origin
    if yaw:
        return ""
    right, top = left + occupancy.size.real, bottom + occupancy.size.imag
    return f", which reaches from ({left:g}, {bottom:g}) to ({right:g}, {top:g})"


@dataclass(frozen=True, eq=False)
class Trips:
    building: Building
    clearance: float
    by_name: Mapping[str, Trip]
    homes: Mapping[Place, complex]  # For each end that is the robot's pose: where it starts.
    more: Sequence[Place] = ()  # Ends of other ways, which lead to a variable.

    def added_to(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {**parameters, **self.lengths(parameters)}

    def lengths(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Infinite where there is no way."""
        ends = self.ends(parameters)
        lengths = {}
        for name, (start, goal) in self._routes.items():
            first, before = ends[start]
            last, after = ends[goal]
            lengths[name] = before + self.building.travel_to(first, last, self.clearance) + after
        return lengths

    def ends(self, parameters: Mapping[str, float]) -> dict[Place, tuple[complex, float]]:
        """Each on free floor, with the metres from a pose that has strayed to there."""
        ends = {}
        for place, point in self.points(parameters).items():
            free = point
            if place in self.homes and cmath.isfinite(point):
                free = on_free_floor(self.building, point, self.homes[place], self.clearance)
            elif reason := why_blocked(self.building, point):
                raise InputError(f"{described(place, point)} {reason}; move it to free floor")
            ends[place] = free, abs(free - point)
        return ends

    def points(self, parameters: Mapping[str, float]) -> dict[Place, complex]:
        return self._places.at(parameters)

    def no_way(self, name: str, parameters: Mapping[str, float]) -> InputError:
        points = self.points(parameters)
        start, goal = (described(end, points[end]) for end in self.by_name[name])
        return InputError(
            f"no way from {start} to {goal} keeps {self.clearance:g} m from the walls, so that "
            "travel is infinite; this may only be the cost of a binary variable, as in "
            "`travel(here, spots) @ take`, so move the place, or lower the clearance"
        )

    @cached_property
    def _places(self) -> Places:
        return Places([*self.more, *(end for trip in self.by_name.values() for end in trip)])

    @cached_property
    def _routes(self) -> Mapping[str, Trip]:
        """A field is worked out for the second end of each.

        The two directions round differently. So the choice depends on nothing but the scenario,
        and the monitor gets the same numbers as the agent.
        """
        starts = {trip.start for trip in self.by_name.values()}
        goals = {trip.goal for trip in self.by_name.values()}
        if len(goals) <= max(len(starts), self.building.fields_kept(self.clearance)):
            return self.by_name
        return {name: Trip(goal, start) for name, (start, goal) in self.by_name.items()}
