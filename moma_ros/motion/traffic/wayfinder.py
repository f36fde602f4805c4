"""The shortest way round walls, obstacles and standing robots, on a grid.

Places are complex numbers in the team's frame. Shapes say where the robot's centre must not be.
"""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.floor.grid import Grid
from moma_ros.floor.ways import Field, Ways
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.shapes import SIDES, crossings, extents, reaches

# What a metre costs, where one on open floor costs 1.
_BESIDE, _PARKED, _TIGHT, _BLOCKED = 3.0, 8.0, 30.0, 1e4
_WALL_ROOM = 0.3  # Metres that it likes to keep from a wall,
_SIGHT_ROOM = 0.12  # and that a short cut must keep.
_HORIZON = 12.0  # Metres of an open floor that it looks at.
_TILE = 2.0  # That grid ends on multiples of this, so that it seldom changes.
_LOOK_AHEAD = 3.0  # Metres of its way, on which it looks for the farthest place in sight.
_CANDIDATES = 16
_SOONEST, _LATEST = 0.5, 3.0  # Seconds after which it plans again, if things have moved.


class Blocks(NamedTuple):
    fixed: Matrix  # They will not move.
    parked: Matrix  # They would make way, but it is better to go round.


class Way(NamedTuple):
    points: np.ndarray  # From the start to the goal, about a cell apart.
    is_straight: bool

    @property
    def lengths(self) -> Vector:
        """From the start to each point."""
        return np.append(0, abs(np.diff(self.points)).cumsum())


class _Plan(NamedTuple):
    ways: Ways
    field: Field
    blocks: set[bytes]
    made_at: float


class Wayfinder:
    def __init__(self, traffic: Traffic, index: int, margin: float):
        vehicle = traffic.vehicles[index]
        self._building = traffic.building
        self._bounds = traffic.bounds
        self._size = vehicle.radius + traffic.pose_error
        self._room_to_stand = traffic.room_to_stand(vehicle.name)
        self._margin = margin
        self._tight = self._size + 1.5 * traffic.pose_error + 0.01
        self.ways = traffic.building.ways(vehicle.clearance) if traffic.building else None
        self._cell = self.ways.grid.cell if self.ways else vehicle.radius / 2
        self._open_ways: Ways | None = None
        self._has_lidar = vehicle.scan is not None
        self._was_shut = False
        self._plans: list[_Plan] = []  # For its goal, and for a place to wait at.

    def way(self, start: complex, goal: complex, blocks: Blocks, now: float) -> Way | None:
        """None if there is none."""
        shapes = np.vstack(blocks)
        line = _line(start, goal, self._cell)
        if not crossings(start, np.array([goal]), shapes).any() and self._is_open(line):
            return Way(line, True)
        plan = self._recent_plan(start, goal, blocks, now)
        points = plan and self._follow(plan, start, goal)
        # What a lidar sees grows by less than a key shows.
        if (
            plan
            and now - plan.made_at >= _SOONEST
            and (self._has_lidar or _keys(shapes) != plan.blocks)
        ):
            is_hindered = points is None or _is_inside(points, shapes).any()
            plan = None if is_hindered else plan
        if self._has_lidar and not self._was_shut and self._is_shut(points, blocks):
            plan = None  # A new obstacle must not pass for a dead end until the next plan is due.
        if plan is None:
            plan = self._plan(start, goal, blocks, now)
            points = self._follow(plan, start, goal)
        self._was_shut = self._is_shut(points, blocks)
        return None if points is None or self._was_shut else Way(points, False)

    def _is_shut(self, points: np.ndarray | None, blocks: Blocks) -> bool:
        if points is None:
            return True
        # It may always leave an obstacle that it is touching, and go near to one at its goal.
        far = points[np.minimum(abs(points - points[0]), abs(points - points[-1])) > self._size]
        return bool(_is_inside(far, blocks.fixed - self._cell / 2).any())

    def corner(self, way: Way, blocks: Blocks) -> int:
        """The index of the farthest point of the way that it can drive straight at."""
        points = way.points
        if way.is_straight:
            return len(points) - 1
        lengths = way.lengths
        first, last = np.searchsorted(lengths, [2 * self._cell, _LOOK_AHEAD]).clip(
            1, len(points) - 1
        )
        indices = np.unique(np.linspace(first, last, _CANDIDATES).round().astype(int))
        start = complex(points[0])
        # Where the way itself leads through a parked robot, that one is to make way.
        parked = blocks.parked[~_is_inside(points[: last + 1], blocks.parked).any(axis=0)]
        is_seen = ~crossings(start, points[indices], np.vstack([blocks.fixed, parked])).any(axis=1)
        if self.ways:
            shares = np.linspace(0, 1, 2 * math.ceil(lengths[last] / self._cell) + 2)
            lines = start + np.outer(points[indices] - start, shares)
            least = np.minimum.accumulate(self._room(points[: last + 1]))[indices]
            wanted = np.minimum(self._size + _SIGHT_ROOM, least - self._cell / 4)
            is_seen &= self._room(lines).min(axis=1) >= wanted
        return int(indices[is_seen][-1]) if is_seen.any() else int(first)

    def free_place(self, place: complex) -> complex | None:
        """The nearest where the robot is clear of the walls; None if there is none near by."""
        ways, building = self.ways, self._building
        if not (ways and building) or building.room_of(place) >= self._room_to_stand:
            return place
        window = ways.nodes[ways.grid.window(place, 4 * self._size)]
        nodes = window[window >= 0]
        places = ways.places[nodes[ways.room[nodes] >= self._tight]]
        return complex(places[abs(places - place).argmin()]) if len(places) else None

    def _room(self, places: np.ndarray) -> np.ndarray:
        assert self.ways
        return np.asarray(self.ways.room_by_cell[self.ways.grid.cells_of(places)])

    def _is_open(self, line: np.ndarray) -> bool:
        """No nearer to a wall than it likes, or than one of its ends is."""
        if not self.ways:
            return True
        room = self._room(line)
        wanted = min(self._size + _SIGHT_ROOM, min(room[0], room[-1]) - self._cell / 4)
        return bool(room.min() >= max(wanted, self._cell))

    def _recent_plan(
        self, start: complex, goal: complex, blocks: Blocks, now: float
    ) -> _Plan | None:
        """A goal that moves a little does not need a new one."""
        aim = self._aim(start, goal)
        for plan in self._plans:
            shift = abs(plan.field.goal - aim)
            is_near = shift <= max(self._cell / 2, 0.1 * abs(aim - start))
            if is_near and (not shift or self._is_open(_line(plan.field.goal, aim, self._cell))):
                has_gone = not plan.blocks <= _keys(np.vstack(blocks))
                is_covered = self.ways or len(plan.ways.entrances(start, math.inf)[0])
                if is_covered and not (has_gone and now - plan.made_at > _LATEST):
                    return plan
        return None

    def _aim(self, start: complex, goal: complex) -> complex:
        if self.ways or abs(goal - start) <= _HORIZON:
            return goal
        return start + (goal - start) * _HORIZON / abs(goal - start)

    def _plan(self, start: complex, goal: complex, blocks: Blocks, now: float) -> _Plan:
        aim = self._aim(start, goal)
        shapes = np.vstack(blocks)
        ways = self.ways or self._open_floor(start, aim, shapes)
        factors: Vector = np.ones(len(ways.places))
        if self.ways:
            nearness = (1 - (ways.room - self._size) / _WALL_ROOM).clip(0, 1)
            factors = np.where(ways.room < self._tight, _TIGHT, 1 + (_BESIDE - 1) * nearness**2)
        for group, cost in (
            (shapes + self._margin, _BESIDE),
            *zip(blocks, (_BLOCKED, _PARKED), strict=True),
        ):
            for shape, lower, upper in zip(group, *extents(group), strict=True):
                nodes = ways.nodes[ways.grid.window((lower + upper) / 2, abs(upper - lower) / 2)]
                nodes = nodes[nodes >= 0]
                nodes = nodes[_is_inside(ways.places[nodes], shape[None])[:, 0]]
                factors[nodes] = np.maximum(factors[nodes], cost)
        plan = _Plan(ways, ways.field(aim, self._room_at(aim), factors), _keys(shapes), now)
        others = [each for each in self._plans if abs(each.field.goal - aim) > self._size]
        self._plans = [plan, *others[:1]]
        return plan

    def _room_at(self, place: complex) -> float:
        return self._building.room_at(place) if self._building else math.inf

    def _follow(self, plan: _Plan, start: complex, goal: complex) -> np.ndarray | None:
        nodes = plan.ways.way(plan.field, start, self._room_at(start))
        return None if nodes is None else np.concatenate([[start], plan.ways.places[nodes], [goal]])

    def _open_floor(self, start: complex, goal: complex, shapes: Matrix) -> Ways:
        """A grid round the two places, and all that stands near."""
        lower, upper = extents(shapes)
        is_near = np.maximum(abs(lower - start), abs(upper - start)) < _HORIZON
        spots = np.concatenate([[start, goal], lower[is_near], upper[is_near]])
        rim = self._size + self._margin + 2 * self._cell
        left, bottom = (
            _TILE * math.floor((axis.min() - rim) / _TILE) for axis in (spots.real, spots.imag)
        )
        right, top = (
            _TILE * math.ceil((axis.max() + rim) / _TILE) for axis in (spots.real, spots.imag)
        )
        cell = max(self._cell, math.sqrt((right - left) * (top - bottom)) / 200)
        rows, columns = (math.ceil(side / cell) for side in (top - bottom, right - left))
        grid = Grid(complex(left, bottom), cell, rows, columns)
        if not self._open_ways or self._open_ways.grid != grid:
            room = np.full((rows, columns), math.inf)
            if self._bounds:
                below, above = (
                    grid.centres() - complex(*self._bounds[0]),
                    complex(*self._bounds[1]) - grid.centres(),
                )
                room = np.min([below.real, below.imag, above.real, above.imag], axis=0)
            self._open_ways = Ways(grid, room, self._size)
        return self._open_ways


def _line(start: complex, end: complex, spacing: float) -> np.ndarray:
    count = min(2000, math.ceil(abs(end - start) / spacing)) + 1
    return start + (end - start) * np.linspace(0, 1, max(2, count))


def _is_inside(points: np.ndarray, shapes: Matrix) -> np.ndarray:
    """For each point and shape."""
    return np.asarray((reaches(points)[:, None] < shapes).all(axis=2))


def _keys(shapes: Matrix) -> set[bytes]:
    """A shape that moves by a few centimetres seldom gets another."""
    return {row.tobytes() for row in (5 * shapes[:, :: SIDES // 4]).round() + 0.0}
