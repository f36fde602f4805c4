"""From a goal and what a robot has heard, to the path that it would like to drive."""

import cmath
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import listing
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import Velocity
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.message import PERIOD, PLAN_STEPS, PlanMessage
from moma_ros.motion.traffic.obstacle_memory import ObstacleMemory
from moma_ros.motion.traffic.planner import TIMES, Neighbours, Planner, Walls, shifted
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.shapes import (
    DIRECTIONS,
    EVERYWHERE,
    ConvexShape,
    box,
    disc,
    exit_distance,
    reaches,
)
from moma_ros.motion.traffic.wayfinder import Blocks, Way, Wayfinder

_MARGIN_TIME = 0.05  # Plans keep this many seconds at full speed from what the guard would refuse.
_BRAKING_SHARE = 0.7
_FORESIGHT = 8.0  # Seconds within which two straight courses count as meeting.
_MISS = 1.5  # Spacings by which they must miss each other not to.
_SWERVE, _MOST_SWERVE = 0.12, 0.4  # Radians to the right, for each robot beyond one that it meets.
_WAITING = 0.01  # On the priority of a robot whose goal is taken, so that it makes way for all.
_LONGEST_TURN = 1.8  # Seconds. A plan that only stood would not show where the robot is bound.
_SEEN = "something that its lidar sees"
_CRAWL = 0.1  # Of full speed.
_IMPATIENCE, _RELIEF = 0.4, 0.8  # Radians a second.
_IN_WALL = "its goal is in a wall, or too near to one"


class Order(NamedTuple):
    goal: Pose
    priority: float
    is_waiting: bool = False  # The goal is only a place to wait at.
    way: Way | None = None  # To the goal, if it has been found already.


class Surroundings(NamedTuple):
    moving: list[PlanMessage]
    ages: Vector  # Of those plans.
    standing: Mapping[int, ConvexShape]  # By robot.
    dead: Collection[int] = ()  # Those of them that will not move again.
    seen: ObstacleMemory = ObstacleMemory()  # By its lidar, and neither a wall nor a robot.


class Route(NamedTuple):
    path: np.ndarray  # Complex, from the robot's place, at TIMES.
    is_direct: bool  # Nothing is in the way.
    stop: Pose  # The goal, or the place to wait at if that is taken.
    taken: str  # Why the goal cannot be reached.
    priority: float
    remaining: float  # Metres along its way.
    aim: complex | None = None  # On a map, with nobody in the way: the place to drive straight at.


def approach_speed(drive: DriveOutput, distance: float) -> float:
    return min(drive.max_speed, math.sqrt(2 * _BRAKING_SHARE * drive.max_acceleration * distance))


def margin_of(traffic: Traffic, index: int) -> float:
    """Metres that a robot's plans keep from what the guard would refuse."""
    drive = traffic.vehicles[index].drive
    return _MARGIN_TIME * (drive.max_speed if drive else 0) + 2 * traffic.pose_error + 0.02


def blocks_for(traffic: Traffic, index: int, goal: complex, around: Surroundings) -> Blocks:
    """On a map, only what will never move sends a robot through another door."""
    size = traffic.vehicles[index].radius + traffic.pose_error
    fixed = [disc(*obstacle) for obstacle in traffic.obstacles]
    fixed.extend(around.seen.shapes)
    parked = [
        disc(plan.path[0], plan.radius + traffic.pose_error)
        for plan in around.moving
        if (plan.path[0] == plan.path[-1]).all()
    ]
    for other, shape in around.standing.items():
        (parked if traffic.building and other not in around.dead else fixed).append(shape)
    if not traffic.vehicles[
        index
    ].drive:  # Nav2 takes no other door for a robot that it cannot see.
        parked = []
    groups = []
    for shapes in (fixed, parked):
        grown = np.reshape(shapes, (-1, len(EVERYWHERE))) + size
        # A margin gives way to a goal that lies inside it.
        beyond = (reaches(np.array([goal])) - grown).max(axis=1, keepdims=True)
        groups.append(grown + beyond.clip(0, margin_of(traffic, index)) / 2)
    return Blocks(*groups)


class Navigator:
    def __init__(self, traffic: Traffic, index: int, drive: DriveOutput, wayfinder: Wayfinder):
        self._traffic = traffic
        self._index = index
        self._drive = drive
        self._planner = Planner(drive)
        self._radius = traffic.vehicles[index].radius
        self._speeds = np.array([v.drive.max_speed if v.drive else 0.0 for v in traffic.vehicles])
        self._margin = margin_of(traffic, index)
        self._wayfinder = wayfinder
        self.bounds = box(*traffic.bounds) if traffic.bounds else EVERYWHERE
        shapes = [disc(*obstacle) for obstacle in traffic.obstacles]
        self.obstacles = np.reshape(shapes, (-1, len(EVERYWHERE)))
        self._last: tuple[np.ndarray, float] | None = None  # A path in the team's frame, and when.
        self._impatience = 0.0

    def forget(self) -> None:
        self._last = None

    def note_motion(self, velocity: Velocity, is_hemmed_in: bool) -> None:
        """A robot that is hemmed in tries ever farther to its right, and so a gridlock unwinds."""
        pace = velocity.speed / self._drive.max_speed
        if is_hemmed_in and pace < _CRAWL:
            rate = (
                _IMPATIENCE
                if self._drive.holonomic
                else min(_IMPATIENCE, self._drive.max_turn_rate / 2)
            )
            self._impatience = (self._impatience + rate * PERIOD) % math.tau
        else:
            self._impatience = max(0.0, self._impatience - _RELIEF * PERIOD)

    def route(
        self, pose: Pose, velocity: Velocity, order: Order, around: Surroundings, now: float
    ) -> Route:
        place = np.array(pose[:2])
        drive = self._drive
        here = complex(*place)
        size = self._radius + self._traffic.pose_error
        bounds = self.bounds - place @ DIRECTIONS - size
        obstacles = np.vstack([self.obstacles, *around.standing.values()])
        obstacles += size - place @ DIRECTIONS
        seen = around.seen.shapes + size - place @ DIRECTIONS
        goal, taken = self._free_goal(
            place, order.goal, np.vstack([obstacles, seen]), bounds, around
        )
        goal, way, blocks, lack = self._find_way(
            here, here + complex(*goal), order.way, around, now
        )
        if not (taken and lack == _IN_WALL):  # Then only the place beside its goal is in a wall.
            taken = lack or taken
        stop = order.goal._replace(x=place[0] + goal[0], y=place[1] + goal[1])

        priority = order.priority * (_WAITING if taken or order.is_waiting else 1)
        neighbours, crowd = self._neighbours(here, complex(*goal), priority, around)
        building = self._traffic.building
        swerve = 0.0 if building else min(_MOST_SWERVE, _SWERVE * max(0.0, crowd - 1))
        if math.hypot(*goal) <= 3 * drive.arrival:
            self._impatience = 0.0
        swerve += self._impatience
        corners = np.append(0, way.points[self._wayfinder.corner(way, blocks) :] - here)
        lengths = np.append(0, abs(np.diff(corners)).cumsum())
        heading = cmath.rect(1, cmath.phase(corners[1]) - swerve)
        moving = complex(velocity.forward, velocity.sideways) * cmath.rect(1, pose.yaw)
        progress = self._progress(float(lengths[-1]), heading, pose.yaw, moving)
        course = heading * progress
        is_walled = bool(building) or (len(seen) > 0 and not way.is_straight)
        if is_walled:
            course = np.interp(progress, lengths, corners) * cmath.rect(1, -swerve)

        last = course
        if self._last:
            last = shifted(self._last[0][None], np.array([now - self._last[1]]))[0] - here
            last[0] = 0
        last = self._short_of_walls(here, last, around.seen.points)
        near = obstacles[obstacles.min(axis=1) > -TIMES[-1] * drive.max_speed - self._margin]
        near += self._margins(goal, near)
        box = bounds - np.clip(bounds - goal @ DIRECTIONS, 0, self._margin)
        walls = self._walls(here, last, course, around.seen.points)
        path = self._planner.plan(course, last, moving, neighbours, near, box, walls)
        is_undisturbed = path is None and not swerve
        aim = complex(corners[1]) if is_walled and is_undisturbed else None
        path = course if path is None else path
        self._last = path + here, now
        is_direct = is_undisturbed and way.is_straight
        return Route(path, is_direct, stop, taken, priority, float(lengths[-1]), aim)

    def _find_way(
        self, here: complex, goal: complex, known: Way | None, around: Surroundings, now: float
    ) -> tuple[Vector, Way, Blocks, str]:
        """Where it can go, from the robot; the way there; what that goes round; and any lack."""
        free = self._wayfinder.free_place(goal)
        is_in_wall = free is None or abs(free - goal) > 3 * self._drive.arrival
        lack = _IN_WALL if is_in_wall else ""
        goal = here if free is None else free
        blocks = blocks_for(self._traffic, self._index, goal, around)
        way = None
        if known and abs(known.points[-1] - goal) < 1e-6:
            way = known
        elif abs(goal - here) > 3 * self._drive.arrival:
            way = self._wayfinder.way(here, goal, blocks, now)
            seen = [_SEEN] if len(around.seen.points) else []
            if way is None and (self._traffic.building or seen):
                past = listing([*seen, *(self._traffic.names[other] for other in around.dead)], 3)
                lack = "there is no way to its goal" + (f" past {past}" if past else "")
                goal = here
        way = way or Way(np.array([here, goal]), True)
        return np.array([(goal - here).real, (goal - here).imag]), way, blocks, lack

    def _short_of_walls(self, here: complex, path: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """A plan that had gone through a wall would be kept on the far side of it for ever."""
        steps = here + path[1:]
        room = abs(steps[:, None] - seen).min(axis=1, initial=np.inf)
        if ways := self._wayfinder.ways:
            room = np.minimum(room, ways.room_by_cell[ways.grid.cells_of(steps)])
        is_in_wall = room < self._radius / 2
        if not is_in_wall.any():
            return path
        return path[np.minimum(np.arange(len(path)), is_in_wall.argmax())]

    def _walls(
        self, here: complex, last: np.ndarray, course: np.ndarray, seen: np.ndarray
    ) -> Walls | None:
        """It keeps a margin from them, unless its own course does not."""
        building = self._traffic.building
        if not (building or len(seen)):
            return None
        steps = np.append(last[1:], course[1:])
        points = np.tile(seen - here, (len(steps), 1))
        if building:
            points = np.column_stack([building.nearest_walls(here + steps) - here, points])
        points = points[np.arange(len(steps)), abs(steps[:, None] - points).argmin(axis=1)]
        room = abs(steps - points)[PLAN_STEPS:]
        size = self._radius + self._traffic.pose_error
        return Walls(points[:PLAN_STEPS], np.minimum(size + self._margin, room - 0.02))

    def _margins(self, goal: Vector, obstacles: Matrix) -> Matrix:
        """A margin gives way to a goal that lies inside it."""
        return (goal @ DIRECTIONS - obstacles).max(axis=1, keepdims=True).clip(0, self._margin)

    def _progress(self, length: float, heading: complex, yaw: float, moving: complex) -> Vector:
        """Metres along its course at TIMES: it turns, speeds up, and slows for the goal."""
        drive = self._drive
        speed = max(0.0, (moving / heading).real)
        done = [0.0]
        turn = 0 if drive.holonomic else abs(cmath.phase(heading * cmath.rect(1, -yaw)))
        turning = min(max(0.0, turn - 0.8) / drive.max_turn_rate, _LONGEST_TURN)
        step = float(TIMES[1])
        for moment in TIMES[1:].tolist():
            speed += drive.max_acceleration * step * (moment > turning)
            speed = min(speed, approach_speed(drive, length - done[-1]))
            done.append(min(length, done[-1] + speed * step))
        return np.array(done)

    def _free_goal(
        self,
        place: Vector,
        given: Pose,
        obstacles: Matrix,
        bounds: ConvexShape,
        around: Surroundings,
    ) -> tuple[Vector, str]:
        """The goal from the robot, or else a place beside it and the reason."""
        goal = given[:2] - place
        names = self._traffic.names
        taken = ""
        if (goal @ DIRECTIONS > bounds).any():
            right, top, left, bottom = bounds[:: len(bounds) // 4] - self._margin
            goal = np.minimum(np.maximum(goal, (-left, -bottom)), (right, top))
            taken = "its goal is outside the bounds"
        holders = ["an obstacle"] * len(self.obstacles) + [names[i] for i in around.standing]
        holders += [_SEEN] * len(around.seen.shapes)
        own_turn = math.hypot(*goal), self._index
        for plan in around.moving:
            touching = self._radius + plan.radius + 2 * self._traffic.pose_error
            if math.dist(plan.goal, given[:2]) < touching and (
                (math.dist(plan.goal, plan.path[0]), plan.sender) < own_turn
            ):
                obstacles = np.vstack([obstacles, disc(plan.goal - place, touching)])
                holders.append(names[plan.sender])
        inside = (goal @ DIRECTIONS < obstacles).all(axis=1)
        if inside.any():
            # Just inside, the nearest rim may be near enough. Otherwise it waits on its own side.
            depths = (obstacles[inside] - goal @ DIRECTIONS).max(axis=0)
            out = DIRECTIONS[:, depths.argmin()]
            margin = self._margin / 2
            if depths.min() > self._drive.arrival and goal.any():
                out = -goal / math.hypot(*goal)
                margin = 1.5 * self._margin
            goal = goal + out * exit_distance(goal, out, obstacles[inside] + margin)
            taken = f"its goal is taken by {holders[inside.argmax()]}"
        return goal, taken

    def _neighbours(
        self, here: complex, goal: complex, priority: float, around: Surroundings
    ) -> tuple[Neighbours, float]:
        """And how many of them it would meet head on, each counted by the way it owes it."""
        plans = around.moving
        error = self._traffic.pose_error
        if not plans:
            return Neighbours(np.zeros((0, PLAN_STEPS + 1)), np.zeros(0), np.zeros(0)), 0.0
        paths = shifted(np.array([plan.path for plan in plans]) @ (1, 1j) - here, around.ages)
        radii, priorities, x, y = np.array([(p.radius, p.priority, *p.goal) for p in plans]).T
        speeds = self._speeds[[plan.sender for plan in plans]]
        goals = x + 1j * y - here
        touching = radii + self._radius + 2 * error
        margins = _MARGIN_TIME * (speeds + self._drive.max_speed) / 2 + 2 * error + 0.02
        spacings = np.clip(abs(goals - goal), touching, touching + margins)
        shares = priorities / (priorities + priority)

        starts = paths[:, 0]
        ways = goals - paths[:, 0]
        lengths = abs(ways) + 1e-9
        own_length = abs(goal) + 1e-9
        closing = speeds * ways / lengths - self._drive.max_speed * goal / own_length
        when = -(starts * closing.conj()).real / (abs(closing) ** 2 + 1e-9)
        ends = np.minimum(lengths / speeds, min(_FORESIGHT, own_length / self._drive.max_speed))
        misses = abs(starts + closing * when) / spacings
        meetings = (when > 0) * (when < ends) * np.clip(_MISS - misses, 0, 1)
        return Neighbours(paths, spacings, shares), float(2 * shares @ meetings)
