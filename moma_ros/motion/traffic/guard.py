"""The last word on every command, whatever the plans say.

A command passes if the robot could stop from it inside every claim that it has promised, and
outside every place where another could be by then. Otherwise the robot brakes, which keeps it in
the shape that the last such command was passed for.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.motion.planar import Velocity, above_dead_band, approach
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic import body
from moma_ros.motion.traffic.message import PERIOD, PROMISE_TIME
from moma_ros.motion.traffic.peers import Peers
from moma_ros.motion.traffic.shapes import (
    ANGLES,
    EVERYWHERE,
    OPPOSITE,
    SIDES,
    ConvexShape,
    gaps,
    tightened,
)

_ROUNDING = 1e-6
_COMFORT = 1.5  # Times the error in a pose.
_FAN = np.array(sorted(np.arange(-24, 24) * np.pi / 24, key=abs))  # To the right first.
_SLANT = 0.1  # Away from a wall, since a heading is never quite as wished.
_TURN_COST = 0.3  # Metres a radian, where a turn is weighed against a speed.


class _Promise(NamedTuple):
    made_at: float
    claim: ConvexShape
    holders: list[int]


class Promises:
    """The claims that others may still be going by."""

    def __init__(self, peers: Peers):
        self._peers = peers
        self._open: list[_Promise] = []
        self.limit = EVERYWHERE  # What they have in common.
        self.round_trip = PERIOD  # Seconds from making a claim until it is the oldest.

    @property
    def holders(self) -> set[int]:
        return {other for promise in self._open for other in promise.holders}

    def inherit(self, before: "Promises", numbers: Mapping[int, int]) -> None:
        for promise in before._open:
            holders = [numbers[other] for other in promise.holders if other in numbers]
            self.make(promise.claim, holders, promise.made_at)
        self.limit = before.limit
        self.round_trip = before.round_trip

    def make(self, claim: ConvexShape, holders: list[int], now: float) -> None:
        if holders:
            self._open.append(_Promise(now, claim, holders))

    def review(self, now: float) -> None:
        """A robot that has echoed a later stamp has let the earlier claims go."""
        echoed = self._peers.echoed.tolist()
        kept = []
        for made_at, claim, holders in self._open:
            holders = [other for other in holders if echoed[other] < made_at + PERIOD / 10]
            if holders and now - made_at <= PROMISE_TIME:
                kept.append(_Promise(made_at, claim, holders))
        self._open = kept
        self.limit = np.min([promise.claim for promise in kept], axis=0) if kept else EVERYWHERE
        waited = min(now - kept[0].made_at, 1.5) if kept else PERIOD
        self.round_trip = max(waited, 0.9 * self.round_trip)


class Room(NamedTuple):
    """Where a robot's body may go."""

    standing: ConvexShape  # Where it may be now.
    limit: ConvexShape
    obstacles: Matrix
    pose_error: float
    sees: Callable[[Matrix], np.ndarray] | None = None  # With a lidar: which commands it covers.

    def holds(self, shapes: Matrix) -> np.ndarray:
        """It is within the limit now, whatever its pose's noise says, so it may always back off.

        It comes no nearer to an obstacle than would let noise alone forbid it every move.
        """
        now = gaps(self.standing, self.obstacles).max(axis=1)
        least = np.clip(now - _ROUNDING, 0, _COMFORT * self.pose_error)
        apart = gaps(shapes[:, None], self.obstacles).max(axis=2) - least
        inside = np.maximum(self.limit, self.standing + _ROUNDING) - shapes
        return np.asarray((np.hstack([apart, inside]) >= 0).all(axis=1))

    def open_heading(self, heading: float, within: float) -> float:
        """The nearest to `heading` that leads away from every obstacle `within` so many metres."""
        between = gaps(self.standing, self.obstacles)
        walls = ANGLES[between[between.max(axis=1) < within].argmax(axis=1)]
        if not len(walls):
            return heading
        headings = heading + _FAN
        is_open = (np.cos(headings[:, None] - walls) < -_SLANT).all(axis=1)
        return float(headings[is_open.argmax()])


def room_among(
    standing: ConvexShape,
    limit: ConvexShape,
    obstacles: Matrix,
    spacings: Vector,
    pose_error: float,
) -> Room:
    """`spacings` are the distances between the centres at which the robot would touch each.

    From an obstacle that it may be touching already, it can only go where it gets farther from
    every place at which that one's centre can be.
    """
    between = gaps(standing, obstacles)
    limit = limit.copy()
    is_apart = between.max(axis=1) >= 0
    for row in np.flatnonzero(~is_apart).tolist():
        toward = int(between[row].argmax())
        sure = np.flatnonzero(between[row] >= -spacings[row])
        if not len(sure):
            return Room(standing, standing, obstacles[:0], pose_error)
        turns = (sure - toward + SIDES // 2) % SIDES - SIDES // 2
        sides = toward + np.array([0, turns.min() + SIDES // 4, turns.max() - SIDES // 4])
        limit[sides % SIDES] = -np.inf
    return Room(standing, limit, obstacles[is_apart], pose_error)


def passed(
    drive: DriveOutput,
    estimate: PoseEstimate,
    size: float | ConvexShape,
    velocity: Velocity,
    wanted: Velocity,
    most: float,
    room: Room,
) -> Velocity | None:
    """The safe command nearest to `wanted`, within a change of `most`; None if there is none.

    `size` is the robot's radius and the error in its pose.
    """
    nearest = above_dead_band(approach(velocity, wanted, most), drive)

    def are_safe(commands: Matrix) -> np.ndarray:
        fits = room.holds(body.sweeps(drive, estimate, velocity, commands) + size)
        return fits & room.sees(commands) if room.sees else fits

    if are_safe(np.array([nearest]))[0]:
        return nearest
    commands = body.window(drive, velocity, wanted, most)
    commands = commands[are_safe(commands)]
    if not len(commands):
        return None
    misses = (commands - wanted[:3]) ** 2 @ (1, _TURN_COST**2, 1)
    forward, turn, sideways = commands[misses.argmin()].tolist()
    return Velocity(forward, turn, sideways, wanted.climb)


def next_claim(needed: ConvexShape, wished: ConvexShape, others: Matrix) -> ConvexShape:
    """What it needs, and of what it wishes for as much as leaves the others' claims free."""
    claim = wished.copy()
    if len(others):
        rows = np.arange(len(others))
        sides = gaps((needed + wished) / 2, others)
        sides = np.where(gaps(needed, others) > 0, sides, sides - 1e3).argmax(axis=1)
        np.minimum.at(claim, sides, -others[rows, OPPOSITE[sides]])
    return np.maximum(tightened(np.maximum(claim, needed)), needed)
