"""A map with the obstacles that a scenario adds to it, and the distances that robots travel."""

from __future__ import annotations

import math
from collections import OrderedDict, deque
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.fingerprint import digest
from moma_ros.floor.grid import Grid
from moma_ros.floor.occupancy import OccupancyMap
from moma_ros.floor.ways import Ways

WALL_SPACING = 0.05  # Metres between the points that stand for a wall.
CELLS_PER_CLEARANCE = 2.5
_FARTHEST_WALL = 4.0  # Clearances. More room than that makes no difference to anything.
# A way along 16 directions is up to 2.7% longer than a straight one. This is half of that.
_GRID_EXCESS = 1.0135
_FIELD_BYTES = 6_000_000  # For all the fields that are kept,
_FEWEST_FIELDS = 8  # unless the map is so large that this would be fewer.
_KEPT_PLACES = 4096
# The grid adds up to a cell at each corner, which is much of a short way. So a floor of few nodes
# is measured on finer cells. An odd number of them across keeps each node at the centre of one.
_FEW_NODES = 4000
_FINER = 3

Circle = tuple[complex, float]
Box = tuple[complex, complex]  # The lower left corner and the upper right.


class Distances:
    """From every node to one goal. Many are kept, so each takes only 16 bits."""

    _NO_WAY = np.iinfo(np.uint16).max

    def __init__(self, metres: Vector):
        self._unit = metres[np.isfinite(metres)].max(initial=1.0) / (self._NO_WAY - 1)
        self._units = np.rint(metres / self._unit).clip(0, self._NO_WAY).astype(np.uint16)

    def at(self, nodes: np.ndarray | slice = slice(None)) -> Vector:
        units = self._units[nodes]
        return np.where(units == self._NO_WAY, np.inf, units * self._unit)


class Building:
    def __init__(
        self,
        occupancy: OccupancyMap,
        discs: Sequence[Circle] = (),
        box: Box | None = None,
        division: int = 1,
    ):
        """`division` makes the grids' cells so many times smaller."""
        self._division = division
        self.occupancy = occupancy
        self.discs = discs
        self.box = box
        self._ways: dict[float, Ways] = {}
        self._fields: OrderedDict[tuple[float, complex], Distances] = OrderedDict()
        self._recent: deque[complex] = deque(maxlen=256)
        # A pose is asked about once for each task, and a task's place once for each pose.
        self.room_of = lru_cache(_KEPT_PLACES)(self.room_at)
        self.entrances = lru_cache(_KEPT_PLACES)(self._entrances)

    @cached_property
    def identity(self) -> str:
        discs = [(centre.real, centre.imag, radius) for centre, radius in self.discs]
        box = [(corner.real, corner.imag) for corner in self.box or ()]
        return digest(self.occupancy.identity, discs, box)

    @cached_property
    def walls(self) -> np.ndarray:
        """Points on the map's own, without the discs and the box."""
        return self.occupancy.outline(WALL_SPACING)

    def walls_near(self, place: complex, reach: float) -> np.ndarray:
        return np.asarray(self.walls[self._tree.query_ball_point((place.real, place.imag), reach)])

    def nearest_walls(self, places: np.ndarray) -> np.ndarray:
        _, indices = self._tree.query(np.column_stack([places.real, places.imag]))
        return np.asarray(self.walls[indices])

    def room(self, places: np.ndarray, most: float = math.inf) -> Vector:
        """Each place's distance from all that is in the way, up to `most`. Inside, it is 0."""
        room = np.zeros(places.shape)
        is_open = ~self.occupancy.blocks(places)
        free = places[is_open]
        points = np.column_stack([free.real, free.imag])
        found = np.minimum(self._tree.query(points, distance_upper_bound=most)[0], most)
        for centre, radius in self.discs:
            found = np.minimum(found, abs(free - centre) - radius)
        if self.box:
            lower, upper = free - self.box[0], self.box[1] - free
            found = np.min([found, lower.real, lower.imag, upper.real, upper.imag], axis=0)
        room[is_open] = found.clip(0)
        return room

    def room_at(self, place: complex) -> float:
        return float(self.room(np.array([place]))[0])

    def grid(self, clearance: float) -> Grid:
        """Its cells are a whole number of pixels, or a pixel a whole number of them."""
        occupancy = self.occupancy
        pixels = clearance / CELLS_PER_CLEARANCE / occupancy.resolution
        cell = occupancy.resolution * (int(pixels + 0.01) or 1 / math.ceil(1 / pixels - 0.01))
        cell /= self._division
        corner, along = occupancy.to_world(np.array([0, cell])).tolist()
        size = occupancy.size / cell
        return Grid(
            corner, along - corner, math.ceil(size.imag - 1e-6), math.ceil(size.real - 1e-6)
        )

    def ways(self, clearance: float) -> Ways:
        if clearance not in self._ways:
            grid = self.grid(clearance)
            room = np.empty((grid.rows, grid.columns))
            for rows in grid.strips():
                room[rows] = self.room(grid.centres(rows), _FARTHEST_WALL * clearance)
            self._ways[clearance] = Ways(grid, room, clearance)
        return self._ways[clearance]

    def travel(self, start: complex, goal: complex, clearance: float) -> float:
        """Metres by the shortest way that keeps that far from walls; inf if there is none.

        A field is worked out once for an end that stays, and then only looked up.
        """
        if (clearance, goal) not in self._fields:
            is_start_known = (clearance, start) in self._fields
            stays = start in self._recent and goal not in self._recent
            self._recent.extend([start, goal])
            if is_start_known or stays:
                start, goal = goal, start
        return self.travel_to(start, goal, clearance)

    def travel_to(self, start: complex, goal: complex, clearance: float) -> float:
        """The same, always by the field of the goal."""
        nodes, distances = self.entrances(start, clearance)
        along = float((self.field(goal, clearance).at(nodes) + distances).min(initial=np.inf))
        # Near places see each other, and a way through a node would be a detour.
        if abs(goal - start) < min(clearance, self.room_of(start)) and math.isfinite(along):
            return abs(goal - start)
        if math.isfinite(along) and self._is_small(clearance):
            finer = self._finer.travel_to(start, goal, clearance)
            if math.isfinite(finer):
                return finer
        return max(abs(goal - start), along / _GRID_EXCESS)

    def travels(self, goal: complex, clearance: float) -> Vector:
        """The same, from each node of `ways(clearance)`."""
        places = self.ways(clearance).places
        lengths = np.maximum(abs(places - goal), self.field(goal, clearance).at() / _GRID_EXCESS)
        if not self._is_small(clearance):
            return np.asarray(lengths)
        ways = self._finer.ways(clearance)
        nodes = ways.nodes[ways.grid.cells_of(places)]
        finer = np.append(self._finer.travels(goal, clearance), np.inf)[nodes]
        return np.where(np.isfinite(lengths + finer), finer, lengths)

    def field(self, goal: complex, clearance: float) -> Distances:
        key = clearance, goal
        if key not in self._fields:
            self._fields[key] = Distances(
                self.ways(clearance).field(goal, self.room_at(goal)).costs
            )
            while len(self._fields) > self.fields_kept(clearance):
                self._fields.popitem(last=False)
        self._fields.move_to_end(key)
        return self._fields[key]

    def has_field(self, goal: complex, clearance: float) -> bool:
        return (clearance, goal) in self._fields

    def fields_kept(self, clearance: float) -> int:
        if self._is_small(clearance):
            return self._finer.fields_kept(clearance)
        field_bytes = 2 * len(self.ways(clearance).places) + 1000
        return max(_FEWEST_FIELDS, _FIELD_BYTES // field_bytes)

    def _is_small(self, clearance: float) -> bool:
        """Robots plan on the usual grid, so that one still decides whether there is a way."""
        ways = self.ways(clearance)
        is_cheap = len(ways.places) <= _FEW_NODES and ways.nodes.size <= 16 * _FEW_NODES
        return self._division == 1 and is_cheap

    @cached_property
    def _finer(self) -> Building:
        return Building(self.occupancy, self.discs, self.box, _FINER)

    def _entrances(self, place: complex, clearance: float) -> tuple[np.ndarray, Vector]:
        return self.ways(clearance).entrances(place, self.room_of(place))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(np.column_stack([self.walls.real, self.walls.imag]))
