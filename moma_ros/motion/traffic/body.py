"""What a base can do from one step to the next, and how much floor it needs to stop."""

import math

import numpy as np

from moma_ros.arrays import Matrix
from moma_ros.motion.planar import Velocity, above_dead_band
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.shapes import DIRECTIONS, swung

_RING = np.vstack([DIRECTIONS.T[::2], DIRECTIONS.T[::4] / 2, [[0, 0]]])
_SPEED_CHANGES = np.repeat([-1.0, -0.5, 0.0, 0.5, 1.0], 5)
_TURN_SHARES = np.tile([1.0, 0.6, 0.3, 0.0, -0.3], 5)
_CREEP = 0.03  # Metres.


def stopping_time(drive: DriveOutput, speed: float) -> float:
    """From a command that turns out to be the last."""
    return drive.hold_time + speed / drive.max_acceleration


def braked(velocity: Velocity, most: float) -> Velocity:
    """Slower by `most`, on the same line or arc."""
    if velocity.speed <= most:
        return Velocity()
    share = 1 - most / velocity.speed
    return Velocity(share * velocity.forward, share * velocity.turn, share * velocity.sideways)


def window(drive: DriveOutput, velocity: Velocity, wanted: Velocity, most: float) -> Matrix:
    """Commands within a change of `most`, as rows of forward, turn and sideways.

    To cross its dead band, a base is asked for a larger change.
    """
    commands = _window(drive, velocity, wanted, most)
    if drive.min_speed or drive.min_turn_rate:
        rows = [above_dead_band(Velocity(*row), drive)[:3] for row in commands.tolist()]
        return np.array(rows)
    return commands


def _window(drive: DriveOutput, velocity: Velocity, wanted: Velocity, most: float) -> Matrix:
    if not drive.holonomic:
        speeds = np.clip(velocity.forward + most * _SPEED_CHANGES, 0, drive.max_speed)
        return np.column_stack([speeds, wanted.turn * _TURN_SHARES, 0 * speeds])
    planar = (velocity.forward, velocity.sideways) + min(most, drive.max_speed) * _RING
    planar *= drive.max_speed / np.maximum(np.hypot(*planar.T), drive.max_speed)[:, None]
    return np.insert(planar, 1, 0.0, axis=1)


def sweeps(
    drive: DriveOutput,
    estimate: PoseEstimate,
    velocity: Velocity,
    commands: Matrix | list[Velocity],
    longer: float = 0.0,
) -> Matrix:
    """For each command, a shape that the robot's centre would not leave if it were the last.

    The base takes it up, holds it until its timeout, and brakes, turning on or not as it does.
    """
    forward, turn, sideways = np.asarray(commands).T[:3]
    pose = estimate.pose
    held = drive.hold_time + longer
    rate = drive.max_acceleration
    braking = np.hypot(forward, sideways) / rate
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    ahead, left = np.array([[cos, sin], [-sin, cos]]) @ DIRECTIONS
    rates = np.outer(forward, ahead) + np.outer(sideways, left)
    reach = rates * (held + braking / 2)[:, None]
    if not drive.holonomic:
        # The arc lies between the straight line and the most that it can drift to one side.
        drift = forward * turn * (held * (held + braking) / 2 + braking**2 / 6)
        aside = np.outer(drift, left)
        shortest = np.cos(np.minimum(abs(turn) * (held + braking), np.pi))[:, None]
        reach = np.maximum(reach + np.maximum(aside, 0), shortest * reach + aside)
    # While it takes the command up, it carries on a little the way that it was going.
    taking = np.hypot(forward - velocity.forward, sideways - velocity.sideways) / (2 * rate)
    former = velocity.forward * ahead + velocity.sideways * left
    lag = taking[:, None] * np.maximum(former - np.maximum(rates, 0), 0)
    reach = np.maximum(reach, 0) + lag
    likely, most = estimate.heading_error
    # Only a move can show that the heading is right, so a robot may always creep the way it faces.
    reach = np.maximum(swung(reach, likely), swung(reach, most) - _CREEP)
    return reach + (pose.x * DIRECTIONS[0] + pose.y * DIRECTIONS[1])
