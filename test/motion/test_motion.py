import math
import random

import pytest

from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import advance, compose, distance, seen_from, slide, steer
from moma_ros.motion.progress import Parking, ProgressChecker


def test_a_pose_goes_into_a_frame_and_back():
    origin, pose = Pose(4, 1, math.pi / 2, 2), Pose(4, 3, math.pi, 5)
    assert seen_from(origin, pose) == pytest.approx((2, 0, math.pi / 2, 3))
    assert compose(origin, seen_from(origin, pose)) == pytest.approx(pose)


@pytest.mark.parametrize("turn_rate", [0.1, 1, 5])
@pytest.mark.parametrize("yaw", [0, 1.5, math.pi])
@pytest.mark.parametrize("goal", [Pose(1, 0), Pose(1, 0, z=4)])
def test_steering_arrives_within_its_limits(turn_rate, yaw, goal):
    pose = Pose(0, 0, yaw)
    for _ in range(2000):
        velocity = steer(pose, goal, 0.5, turn_rate, 0.05)
        assert 0 <= velocity.forward <= 0.5 and 0 <= velocity.climb <= 0.5
        assert abs(velocity.turn) <= turn_rate and not velocity.sideways
        pose = advance(pose, velocity, 0.05)
    assert distance(pose, goal) <= 0.05


def test_a_robot_that_stands_is_stuck_although_its_way_keeps_changing():
    progress = ProgressChecker(patience=5)
    stuck = []
    for second in range(20):
        progress.watch(Pose(), Pose(3, 0), 0.1, second, along=3 + 4 * (second % 2))
        stuck.append(progress.is_stuck)
    assert stuck == [False] * 5 + [True] * 15


def test_a_holonomic_base_goes_straight_and_never_turns():
    pose, goal = Pose(0, 0, 2), Pose(3, -4, z=12)
    for _ in range(600):
        velocity = slide(pose, goal, 0.5, 0.05)
        assert math.hypot(*velocity) <= 0.5 + 1e-12
        pose = advance(pose, velocity, 0.05)
        assert distance(Pose(), pose) + distance(pose, goal) == pytest.approx(13)
    assert distance(pose, goal) <= 0.05 and pose.yaw == pytest.approx(2)


def repeats(robot, goal, seconds=30):
    progress = ProgressChecker(patience=5)
    found = [t for t in range(seconds) if progress.watch(robot(t), goal(t), 0.3, t)]
    return found, progress.is_stuck


def test_a_robot_that_stands_is_stuck_even_as_its_goal_comes_nearer():
    assert repeats(lambda t: Pose(), lambda t: Pose(40 - t), 16) == ([5, 10, 15], True)


def test_a_robot_that_chases_a_faster_goal_or_has_arrived_is_not():
    assert repeats(lambda t: Pose(0.05 * t), lambda t: Pose(1 + t)) == ([], False)
    assert repeats(lambda t: Pose(), lambda t: Pose(0.2)) == ([], False)


def test_the_end_of_a_detour_counts_as_progress():
    assert repeats(lambda t: Pose(abs(t - 10) - 10), lambda t: Pose(50), 13) == ([5, 10], False)


def test_noise_does_not_start_a_parked_robot_and_a_goal_that_has_moved_does():
    parking, noise = Parking(0.05), random.Random(0)
    assert not parking.is_parked(0.06, 0) and parking.is_parked(0.05, 0)
    assert all(parking.is_parked(noise.gauss(0.045, 0.02), k / 20) for k in range(2000))
    assert not parking.is_parked(0.07, 102)
    assert parking.is_parked(0.04, 103) and not parking.is_parked(0.2, 103.05)
