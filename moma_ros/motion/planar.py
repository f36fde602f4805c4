"""Geometry and steering, for frames that differ by a shift and a turn about the vertical."""

import math
from typing import NamedTuple

from moma_ros.motion.frames import Pose
from moma_ros.motion.settings import DriveOutput

_TURN_GAIN = 2.5  # Per second.
_SPEED_GAIN = 1.5


class Velocity(NamedTuple):
    """In the robot's own frame."""

    forward: float = 0.0
    turn: float = 0.0
    sideways: float = 0.0
    climb: float = 0.0

    @property
    def speed(self) -> float:
        """Over the floor."""
        return math.hypot(self.forward, self.sideways)


def compose(origin: Pose, pose: Pose) -> Pose:
    """A pose given in the frame at `origin`, in the frame that `origin` is given in."""
    cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
    return Pose(
        origin.x + cos * pose.x - sin * pose.y,
        origin.y + sin * pose.x + cos * pose.y,
        math.remainder(origin.yaw + pose.yaw, math.tau),
        origin.z + pose.z,
    )


def seen_from(origin: Pose, pose: Pose) -> Pose:
    """The inverse of `compose`: the pose, in the frame at `origin`."""
    shifted = Pose(pose.x - origin.x, pose.y - origin.y, pose.yaw, pose.z - origin.z)
    return compose(Pose(yaw=-origin.yaw), shifted)


def distance(a: Pose, b: Pose) -> float:
    return math.dist(a.place, b.place)


def bearing(start: Pose, end: Pose) -> float:
    return math.atan2(end.y - start.y, end.x - start.x)


def steer(
    pose: Pose, goal: Pose, max_speed: float, max_turn_rate: float, arrival: float
) -> Velocity:
    """For a unicycle. It turns on the spot while the goal is behind it."""
    ahead = seen_from(pose, goal)
    across = math.hypot(goal.x - pose.x, goal.y - pose.y)
    if distance(pose, goal) <= arrival:
        return Velocity()
    climb = _within(max_speed, _SPEED_GAIN * ahead.z)
    if across <= arrival / 2:  # Right above or below it, the bearing is noise.
        return Velocity(climb=climb)
    # Slow enough that its turning circle misses the goal's side, or it would orbit.
    speed = min(max_speed, min(_SPEED_GAIN, max_turn_rate) * across)
    return veer(math.atan2(ahead.y, ahead.x), speed, max_turn_rate)._replace(climb=climb)


def veer(error: float, speed: float, max_turn_rate: float) -> Velocity:
    """A unicycle's way to take up a course that is `error` to its left."""
    turn = _within(max_turn_rate, _TURN_GAIN * error)
    return Velocity(speed * max(0.0, math.cos(error)) ** 2, turn)


def slide(pose: Pose, goal: Pose, max_speed: float, arrival: float) -> Velocity:
    """For a holonomic base, which goes straight there and never turns."""
    ahead = seen_from(pose, goal)
    way = distance(pose, goal)
    if way <= arrival:
        return Velocity()
    gain = min(_SPEED_GAIN, max_speed / way)
    return Velocity(gain * ahead.x, 0.0, gain * ahead.y, gain * ahead.z)


def head_for(pose: Pose, goal: Pose, drive: DriveOutput) -> Velocity:
    """Straight there, whatever is in the way."""
    if drive.holonomic:
        return slide(pose, goal, drive.max_speed, drive.arrival)
    return steer(pose, goal, drive.max_speed, drive.max_turn_rate, drive.arrival)


def above_dead_band(velocity: Velocity, drive: DriveOutput) -> Velocity:
    """A speed or a turn that is too slow for the base is raised to the slowest that it follows."""
    if 0 < velocity.speed < drive.min_speed:
        factor = drive.min_speed / velocity.speed * (1 + 1e-9)  # Rounding must not undercut it.
        velocity = scaled(velocity, factor)
    if 0 < abs(velocity.turn) < drive.min_turn_rate:
        # To the nearer of the two, or the robot would weave along a straight line.
        is_needed = abs(velocity.turn) >= drive.min_turn_rate / 2
        turn = math.copysign(drive.min_turn_rate, velocity.turn) if is_needed else 0.0
        velocity = velocity._replace(turn=turn)
    return velocity


def scaled(velocity: Velocity, factor: float) -> Velocity:
    """Its motion over the floor, with the same turn and climb."""
    return velocity._replace(forward=factor * velocity.forward, sideways=factor * velocity.sideways)


def slowed(velocity: Velocity, speed: float) -> Velocity:
    return scaled(velocity, speed / velocity.speed) if velocity.speed > speed else velocity


def approach(velocity: Velocity, command: Velocity, most: float) -> Velocity:
    """The command, as far as a change of `most` in the velocity over the floor allows."""
    forward, sideways = command.forward - velocity.forward, command.sideways - velocity.sideways
    if (change := math.hypot(forward, sideways)) <= most:
        return command
    share = most / change
    return command._replace(
        forward=velocity.forward + share * forward, sideways=velocity.sideways + share * sideways
    )


def advance(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    forward, turn, sideways, climb = (rate * seconds for rate in velocity)
    return compose(compose(pose, Pose(yaw=turn / 2)), Pose(forward, sideways, turn / 2, climb))


def _within(limit: float, value: float) -> float:
    return max(-limit, min(limit, value))
