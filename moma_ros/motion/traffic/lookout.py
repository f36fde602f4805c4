"""From a robot's scans to obstacles for its guard and its planner.

The guard gets every hit. The planner gets only those that nothing else explains, since it knows
walls already, and since the team's robots make way by their own rules.
"""

import cmath
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.motion.dead_reckoning import DeadReckoning
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import Velocity
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.scan import Scan
from moma_ros.motion.settings import DriveOutput, ScanInput
from moma_ros.motion.traffic.body import stopping_time, sweeps
from moma_ros.motion.traffic.guard import room_among
from moma_ros.motion.traffic.message import BEACON_PERIOD
from moma_ros.motion.traffic.obstacle_memory import RESOLUTION, ObstacleMemory
from moma_ros.motion.traffic.peers import Peers
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.shapes import EVERYWHERE, SIDES, disc, reaches
from moma_ros.motion.traffic.view import View

_BRAKES = "it brakes for something that its lidar sees"
_BLIND = (
    "its lidar does not see the way that it must drive; check the field of view and `mount`, and "
    "set `no_return` under scan if the driver does not send +inf for free space"
)
_HORIZON = 4.0  # Metres from the rim, within which hits are remembered.
_MOST_BLUR = 0.2  # Metres by which a turn may have moved a hit that is remembered.
_MOMENTS = 5  # At which a scan is placed, from the earliest that it may have been taken until now.
_REMEMBER_BRAKING = 1.5  # Diagnostics go out once a second, and must not miss it.


class Hits(NamedTuple):
    shapes: Matrix  # Where each may be, in the team's frame.
    is_unexplained: np.ndarray


NO_HITS = Hits(np.zeros((0, SIDES)), np.zeros(0, bool))


def range_needed(settings: ScanInput, drive: DriveOutput, radius: float) -> float:
    """To stop from full speed, on the oldest scan that is still used."""
    oldest = settings.timeout + max(settings.timeout, settings.latency)
    seconds = oldest + stopping_time(drive, drive.max_speed)
    return 2 * radius + seconds * drive.max_speed


class Lookout:
    """Give it each `scan`, and call `update` on every step."""

    def __init__(self, settings: ScanInput, drive: DriveOutput, radius: float, pose_error: float):
        self._settings = settings
        self._drive = drive
        self._radius = radius
        self._pose_error = pose_error
        # A hit is measured from the robot, so the guard's margin for the pose is free to cover it.
        self._margin = max(0.0, settings.range_error - pose_error)
        self._reckoning = DeadReckoning(drive)
        self.scan: Scan | None = None
        self.memory = ObstacleMemory()
        self._viewed: Scan | None = None
        self._view: View | None = None
        self._is_unexplained = np.zeros(0, bool)
        self._pose = Pose()
        # Where the robot was at each of the moments, in its own frame as it is now.
        self._shifts = np.zeros(_MOMENTS, complex)
        self._turns = np.zeros(_MOMENTS)
        self._remark = ""
        self._remarked_at = -np.inf

    def note_command(self, velocity: Velocity, now: float) -> None:
        """What the base has had since the last step."""
        self._reckoning.advance(velocity, now)

    def update(self, pose: Pose, traffic: Traffic, peers: Peers, now: float) -> str:
        """Returns why the robot must be held; empty if it may drive."""
        scan = self.scan
        settings = self._settings
        if not scan or now - scan.heard_at > settings.timeout:
            return f"it has had no usable scan within {settings.timeout:g} s"
        self._pose = pose
        # Some drivers stamp the end of a sweep, and not its start.
        delay = max(settings.latency, max(0.0, scan.age) + scan.duration)
        earliest = scan.heard_at - delay
        self._shifts, self._turns = self._places_at(np.linspace(earliest, now, _MOMENTS))
        if scan is not self._viewed or not self._view:
            self._viewed = scan
            self._view = View(scan, settings, self._radius)
            self._remember(self._view, scan, earliest, traffic, peers, now)
        return self._fault(self._view, scan)

    def hits(self, reach: float) -> Hits:
        """All that may lie within so many metres of the robot's centre."""
        assert self._view
        view = self._view
        is_near = abs(view.hits) < reach + abs(self._shifts).max() + view.spacings + self._margin
        near = view.hits[is_near]
        # The last moment is now, which also covers a base that did not follow its commands.
        places = self._in_team_frame(
            self._shifts[:, None] + np.outer(np.exp(1j * self._turns), near)
        )
        hulls = reaches(places.ravel()).reshape(_MOMENTS, len(near), SIDES).max(axis=0)
        bulges = abs(near) * (1 - np.cos(abs(np.diff(self._turns)).max() / 2))
        hulls += (view.spacings[is_near] + bulges)[:, None]
        points = self.memory.points
        remembered = points[abs(points - complex(*self._pose[:2])) < reach + self._margin]
        is_unexplained = np.append(self._is_unexplained[is_near], np.ones(len(remembered), bool))
        return Hits(np.vstack([hulls, reaches(remembered)]) + self._margin, is_unexplained)

    def sees(self, commands: Matrix) -> np.ndarray:
        """Whether the scan shows the floor that each command leads to."""
        assert self._view
        forward, turn, sideways = commands.T[:3]
        speeds = np.hypot(forward, sideways)
        headings = np.arctan2(sideways, forward)
        drive = self._drive
        chords = turn * (drive.hold_time + speeds / drive.max_acceleration) / 2
        rightmost = headings + np.minimum(chords, 0) - self._turns.max()
        leftmost = headings + np.maximum(chords, 0) - self._turns.min()
        is_covered = self._view.covers(rightmost, leftmost) & self._view.covers_flanks(headings)
        return np.asarray((speeds == 0) | is_covered)

    def explain(
        self,
        wishes: list[Velocity],
        estimate: PoseEstimate,
        before: Velocity,
        hits: Hits,
        now: float,
    ) -> None:
        """The robot drives slower than these commands. It remarks on that if the scan is why."""
        if not (wishes and self._view):
            return
        error = self._pose_error
        size = self._radius + error + estimate.error
        obstacles = hits.shapes[hits.is_unexplained]
        spacings = np.full(len(obstacles), self._radius + error)
        room = room_among(disc(estimate.pose[:2], size), EVERYWHERE, obstacles, spacings, error)
        # With no turn, which hides the way only for a moment.
        headings = np.array([np.arctan2(wish.sideways, wish.forward) for wish in wishes])
        if not room.holds(sweeps(self._drive, estimate, before, wishes) + size).all():
            self._remark = _BRAKES
        elif not self._view.covers_flanks(headings).all():
            self._remark = _BLIND
        else:
            return
        self._remarked_at = now

    def remark(self, now: float) -> str:
        return self._remark if now - self._remarked_at < _REMEMBER_BRAKING else ""

    def _fault(self, view: View, scan: Scan) -> str:
        if scan.range_max < (needed := range_needed(self._settings, self._drive, self._radius)):
            return f"its lidar must see {needed:.1f} m to stop in time; lower max_speed"
        if self._settings.no_return != "inf" and not view.is_measured.any():
            return "its lidar measures nothing at all, and may be covered or broken"
        if (abs(view.hits) < self._radius).any():
            return (
                "its lidar sees something inside its radius; if that is its body, raise body_radius"
            )
        return ""

    def _may_vanish(self, hits: np.ndarray, scan: Scan) -> np.ndarray:
        """Whether each may be nearer than `range_min` by the next scan, and outside the robot."""
        dead_zone = scan.range_min + abs(complex(*self._settings.mount[:2]))
        reach = dead_zone + self._drive.max_speed * self._settings.timeout
        return np.asarray((abs(hits) < reach) & (dead_zone > self._radius))

    def _places_at(self, moments: Vector) -> tuple[np.ndarray, Vector]:
        """By dead reckoning, which has none of the noise of a pose."""
        places, yaws = self._reckoning.poses_at(moments)
        latest = self._reckoning.latest
        return (places - latest.place) * cmath.rect(1, -latest.yaw), yaws - latest.yaw

    def _in_team_frame(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(complex(*self._pose[:2]) + places * cmath.rect(1, self._pose.yaw))

    def _remember(
        self, view: View, scan: Scan, earliest: float, traffic: Traffic, peers: Peers, now: float
    ) -> None:
        likely = (earliest + scan.heard_at) / 2
        if self._settings.use_stamp:
            likely = min(scan.heard_at, scan.heard_at - scan.age + scan.duration / 2)
        shifts, turns = self._places_at(np.array([likely, earliest, scan.heard_at]))
        centre = complex(self._in_team_frame(shifts)[0])
        heading = cmath.rect(1, self._pose.yaw + turns[0])
        swing = abs(turns - turns[0]).max()
        slack = abs(shifts - shifts[0]).max() + self._settings.range_error + RESOLUTION

        found = centre + heading * view.hits
        blurs = swing * abs(view.hits)
        tolerances = blurs + slack + 2 * traffic.pose_error
        is_in_team = _is_in_team(found, tolerances, peers, now - earliest, now)
        self._is_unexplained = ~(is_in_team | _is_in_file(found, tolerances, traffic))
        # A box by a wall passes for that wall, and must be remembered once it is too close.
        is_wanted = self._is_unexplained | (self._may_vanish(view.hits, scan) & ~is_in_team)
        is_sharp = view.is_measured & (blurs < _MOST_BLUR)
        is_sharp &= abs(view.hits) < self._radius + _HORIZON

        old = (self.memory.points - centre) / heading
        is_gone = view.is_seen(old, slack) & (swing * abs(old) < _MOST_BLUR)
        is_gone |= abs(old) < self._radius  # The robot itself stands there.
        is_near = abs(old) < 2 * self._radius + scan.range_min
        self.memory.update(found[is_sharp & is_wanted], is_gone, is_near, now)


def _is_in_file(points: np.ndarray, tolerances: Vector, traffic: Traffic) -> np.ndarray:
    """On a wall of the map, or on one of the file's discs."""
    if traffic.building:
        return np.asarray(traffic.building.room(points, tolerances.max(initial=1)) < tolerances)
    is_known = np.zeros(len(points), bool)
    for centre, radius in traffic.obstacles:
        is_known |= abs(points - complex(*centre)) < radius + tolerances
    return is_known


def _is_in_team(
    points: np.ndarray, tolerances: Vector, peers: Peers, scan_age: float, now: float
) -> np.ndarray:
    """In another robot's claim, or where that robot may have been for the scan."""
    is_known = np.zeros(len(points), bool)
    shapes = reaches(points) - tolerances[:, None]
    for other, plan in enumerate(peers.latest):
        if plan:
            silence = now - peers.heard_at[other]
            is_moving = silence < 2 * BEACON_PERIOD and (plan.path != plan.path[0]).any()
            driven = peers.speeds[other] * max(scan_age, silence) if is_moving else 0.0
            is_known |= (shapes < plan.claim + driven).all(axis=1)
    return is_known
