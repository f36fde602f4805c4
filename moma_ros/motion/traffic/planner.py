"""A robot's next three seconds, as its part of a problem that it shares with those near it.

Together they minimise the prioritised sum of their distances from their own best courses, with a
steep penalty on overlap. For each pair and step a line separates the two plans, and each robot
makes up the share of an overlap that the other's priority is of their two. Every message is one
round of that, so a lost one only slows it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.model.quadratic_step import Limits, quadratic_step
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.message import PLAN_STEP, PLAN_STEPS
from moma_ros.motion.traffic.shapes import ANGLES, DIRECTIONS, SIDES, ConvexShape

TIMES = PLAN_STEP * np.arange(PLAN_STEPS + 1)
_MOST_TURN = 0.6  # Of a line from one step to the next, or plans would tunnel through each other.
_TILT = 0.3  # Of lines that are pressed on, always the same way, which breaks a deadlock.
# Weights on the squares of a change in velocity, a move from the last plan, and an overlap, where
# straying from the course weighs 1. Overlaps that are far ahead have time to sort themselves out.
_SMOOTHNESS, _INERTIA, _STIFFNESS = 0.3, 0.1, (50.0, 5.0)
_ROW_BLOCK, _MOST_ROWS = 16, 64  # A solver is built for each number of rows.

_SUMS = PLAN_STEP * np.tri(PLAN_STEPS)  # From velocities to places.
_CHANGES = np.eye(PLAN_STEPS) - np.eye(PLAN_STEPS, k=-1)
_FAN = np.exp(1j * np.array([[-0.7], [0.0], [0.7]]))
_STEPS = np.arange(PLAN_STEPS)


class Neighbours(NamedTuple):
    """Those that move. Places are complex numbers, measured from the robot that plans."""

    paths: np.ndarray  # A row for each, at TIMES from now.
    spacings: Vector  # To keep between the centres.
    shares: Vector  # Of an overlap, that the robot that plans makes up.


class Walls(NamedTuple):
    """For each step of the last plan: the nearest point of a wall, and how far to keep from it."""

    points: np.ndarray
    spacings: Vector


class _Lines(NamedTuple):
    """The place at each of `steps`, plus `leads` seconds of its velocity, reaches `offsets`."""

    steps: np.ndarray
    normals: np.ndarray
    offsets: Vector
    leads: Vector
    slack: Vector  # By how much the last plan did.


def shifted(paths: np.ndarray, ages: Vector) -> np.ndarray:
    """Each path as it goes on from `ages` seconds after its start."""
    moments = np.minimum((TIMES + ages[:, None]) / PLAN_STEP, 2 * PLAN_STEPS)
    before = np.minimum(moments.astype(int), PLAN_STEPS - 1)
    rows = np.arange(len(paths))[:, None]
    first = paths[rows, before]
    return first + (paths[rows, before + 1] - first) * (moments - before)


class Planner:
    def __init__(self, drive: DriveOutput):
        self._drive = drive
        # Seconds of its velocity that the guard wants clear ahead, at full speed.
        self._headway = drive.hold_time + drive.max_speed / (2 * drive.max_acceleration)
        one_axis = (1 + _INERTIA) * _SUMS.T @ _SUMS + _SMOOTHNESS * _CHANGES.T @ _CHANGES
        self._curvature = np.kron(np.diag([1.0, 1.0, 0.0]), one_axis)
        self._curvature[-PLAN_STEPS:, -PLAN_STEPS:] = np.diag(np.geomspace(*_STIFFNESS, PLAN_STEPS))
        self._highest = np.repeat([drive.max_speed, drive.max_speed, np.inf], PLAN_STEPS)

    def plan(
        self,
        course: np.ndarray,
        last: np.ndarray,
        velocity: complex,
        neighbours: Neighbours,
        obstacles: Matrix,
        bounds: ConvexShape,
        walls: Walls | None = None,
    ) -> np.ndarray | None:
        """A path near `course`, or None if nothing is in its way.

        The shapes say where the robot's centre must not be, and where it must.
        """
        kinds = [self._between(last, neighbours)] if len(neighbours.paths) else []
        kinds += [self._around(last, obstacles)] if len(obstacles) else []
        kinds += [self._within(last, bounds)] if bounds[0] < math.inf else []
        kinds += [self._off_walls(last, walls)] if walls else []
        if not kinds:
            return None
        lines = _Lines(*(np.concatenate(parts, axis=None) for parts in zip(*kinds, strict=True)))
        if self._is_clear(course, lines):
            return None
        count = int((lines.slack < self._drive.max_speed).sum())
        count = min(_MOST_ROWS, (count // _ROW_BLOCK + 1) * _ROW_BLOCK)
        tightest = np.resize(np.argsort(lines.slack), count)
        return self._solve(course, last, velocity, _Lines(*(part[tightest] for part in lines)))

    def _between(self, last: np.ndarray, neighbours: Neighbours) -> Sequence[np.ndarray]:
        paths, spacings, shares = neighbours
        apart = last - paths
        spacings = spacings[:, None]
        shares = shares[:, None]
        pressed = abs(apart[:, 1:]) < 1.1 * spacings
        normals = np.exp(1j * (_gradual(np.angle(apart)) + _TILT * pressed))
        own, leads = self._fronts(last, normals)
        theirs, _ = self._fronts(paths, -normals)
        gap = own + theirs - spacings
        offsets = own - gap * np.where(gap < 0, shares, 1 - shares)
        return np.broadcast_to(_STEPS, gap.shape), normals, offsets, leads, gap

    def _around(self, last: np.ndarray, obstacles: Matrix) -> Sequence[np.ndarray]:
        along = np.column_stack([last.real, last.imag]) @ DIRECTIONS
        angles = _gradual(ANGLES[(along - obstacles[:, None]).argmax(axis=2)])
        sides = np.rint(angles / ANGLES[1]).astype(int) % SIDES
        return self._fixed(
            last, np.exp(1j * ANGLES[sides]), np.take_along_axis(obstacles, sides, 1)
        )

    def _within(self, last: np.ndarray, bounds: ConvexShape) -> Sequence[np.ndarray]:
        sides = np.arange(0, SIDES, SIDES // 4).repeat(PLAN_STEPS).reshape(4, -1)
        return self._fixed(last, -np.exp(1j * ANGLES[sides]), -bounds[sides])

    def _off_walls(self, last: np.ndarray, walls: Walls) -> Sequence[np.ndarray]:
        normals = np.exp(1j * np.angle(last[1:] - walls.points))
        offsets = (normals.conj() * walls.points).real + walls.spacings
        steps, normals, offsets, leads, _ = self._fixed(last, normals[None], offsets[None])
        # The way itself turns before a wall, so it needs no headway there.
        return steps, normals, offsets, 0 * leads, abs(last[1:] - walls.points) - walls.spacings

    def _fixed(
        self, last: np.ndarray, normals: np.ndarray, offsets: Matrix
    ) -> Sequence[np.ndarray]:
        own, leads = self._fronts(last, normals)
        return np.broadcast_to(_STEPS, own.shape), normals, offsets, leads, own - offsets

    def _fronts(self, paths: np.ndarray, normals: np.ndarray) -> tuple[Matrix, Matrix]:
        """How far along the normals each step is, less the headway of one that goes against it."""
        rates = (normals.conj() * (paths[..., 1:] - paths[..., :-1])).real / PLAN_STEP
        leads = self._headway * (rates < 0)
        return (normals.conj() * paths[..., 1:]).real + leads * rates, leads

    def _is_clear(self, course: np.ndarray, lines: _Lines) -> bool:
        fronts = course[lines.steps + 1] + lines.leads * np.diff(course)[lines.steps] / PLAN_STEP
        return bool(((lines.normals.conj() * fronts).real >= lines.offsets).all())

    def _solve(
        self, course: np.ndarray, last: np.ndarray, velocity: complex, lines: _Lines
    ) -> np.ndarray:
        """The unknowns are the steps' velocities along x, those along y, and their overlaps."""
        picks = np.eye(PLAN_STEPS)[lines.steps]
        fronts = _SUMS[lines.steps] + lines.leads[:, None] * picks
        normals = lines.normals[:, None]
        # Tangents to the circle of speeds, around the direction that each step had.
        tangents = (_FAN * np.exp(1j * np.angle(np.diff(last + 1e-3 * course)))).reshape(-1, 1)
        speeds = -tangents * np.tile(np.eye(PLAN_STEPS), (len(_FAN), 1))
        planar = np.vstack([normals * fronts, speeds])
        rows = np.hstack([planar.real, planar.imag, np.vstack([picks, 0 * speeds.real])])
        low = np.append(lines.offsets, np.full(len(speeds), -self._drive.max_speed))
        pull = (course + _INERTIA * last)[1:] @ _SUMS
        pull[0] += _SMOOTHNESS * velocity
        slope = -np.concatenate([pull.real, pull.imag, np.zeros(PLAN_STEPS)])
        limits = Limits(-self._highest, self._highest, rows, low, np.full(len(low), np.inf), ())
        found = quadratic_step(self._curvature, slope, limits, max(0.0, low.max()))
        along_x, along_y, _ = np.nan_to_num(found).reshape(3, -1)  # With no answer, it stands.
        return np.append(0, _SUMS @ (along_x + 1j * along_y))


def _gradual(angles: Matrix) -> Matrix:
    """The columns after the first, each as near to its own angle as the one before allows."""
    turns = (np.diff(angles) + np.pi) % math.tau - np.pi
    for row in np.flatnonzero((abs(turns) > _MOST_TURN).any(axis=1)).tolist():
        own = angles[row].tolist()
        for step in range(1, len(own)):
            turn = math.remainder(own[step] - own[step - 1], math.tau)
            # Straight through the other, either way round would do, and both must pick the same.
            turn = abs(turn) if abs(turn) > math.pi - _TILT else turn
            own[step] = own[step - 1] + max(-_MOST_TURN, min(_MOST_TURN, turn))
        angles[row] = own
    return angles[:, 1:]
