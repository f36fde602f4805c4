import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import Velocity
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic import body, guard
from moma_ros.motion.traffic.shapes import DIRECTIONS, EVERYWHERE, disc, tightened


def test_a_shape_that_is_cut_reaches_just_as_far_as_a_linear_program_finds():
    shape = np.maximum(disc((0, 0), 0.3), disc((1, 0.4), 0.3))
    shape[[3, 29]] -= 0.5
    reach = [-linprog(-d, DIRECTIONS.T, shape, bounds=(None, None)).fun for d in DIRECTIONS.T]
    assert tightened(shape) == pytest.approx(reach) and (tightened(shape) < shape - 0.1).any()


@pytest.mark.parametrize("holonomic", [False, True])
def test_a_base_whose_commands_stop_stays_in_the_sweep(holonomic):
    rng = random.Random(0)
    for _ in range(60):
        rate, timeout = rng.uniform(0.3, 3), rng.uniform(0.15, 0.6)
        drive = DriveOutput("", (), False, holonomic, 1.0, 3.0, 0.05, rate, timeout)
        before = Velocity(rng.uniform(0, 0.7), 0, holonomic * rng.uniform(-0.7, 0.7))
        commands = body.window(drive, before, Velocity(turn=rng.uniform(-3, 3)), 0.1 * rate)
        command, pose = rng.choice(commands), Pose(3, -2, rng.uniform(-3, 3))
        (sweep,) = body.sweeps(drive, PoseEstimate(pose), before, np.array([command]))

        wanted, turn, turns_on = complex(command[0], command[2]), command[1], rng.random() < 0.5
        place, yaw, moving = complex(3, -2), pose.yaw, complex(before.forward, before.sideways)
        path = []
        for moment in np.arange(0, timeout + 1 / rate, 1e-3):
            change = (wanted if moment < timeout else 0) - moving
            moving += change * min(1, 1e-3 * rate / (abs(change) or 1))
            yaw += 1e-3 * turn * (moment < timeout or turns_on)
            path.append(place := place + 1e-3 * moving * complex(math.cos(yaw), math.sin(yaw)))
        reach = (np.column_stack([np.real(path), np.imag(path)]) @ DIRECTIONS).max(axis=0)
        assert (reach <= sweep + 2e-3).all()


def test_a_robot_that_may_touch_an_obstacle_can_only_back_away():
    standing, obstacle = disc((0, 0), 0.27), disc((0.7, 0), 0.5)
    room = guard.room_among(standing, EVERYWHERE, obstacle[None], np.array([0.75]), 0.02)
    moves = np.maximum(standing, standing + 0.1 * DIRECTIONS.T @ DIRECTIONS)
    allowed = DIRECTIONS.T[room.holds(moves)]
    assert len(allowed) > 8 and allowed[:, 0].max() < 0
