import math
import random

import pytest
from small_team import team

from moma_ros.motion.frames import Pose
from moma_ros.motion.pose_filter import PoseFilter


class Sensor:
    def __init__(self, is_odometry=False, period=0.05, **keys):
        self.pose_filter = PoseFilter(team({"robot": {"pose": keys}}).robots["scout"].pose)
        self.is_odometry, self.period, self.now = is_odometry, period, 0.0

    def send(self, *values, seconds=0.0):
        """Whether the last of them was believed."""
        pose = Pose(*values)
        for _ in range(max(1, round(seconds / self.period))):
            self.now += self.period
            self.pose_filter.offer(pose, pose, self.is_odometry, self.now)
        assert bool(self.pose_filter.refusal) or self.pose_filter.pose == pose
        return not self.pose_filter.refusal


@pytest.mark.parametrize("is_odometry", [False, True])
@pytest.mark.parametrize(("period", "speed"), [(0.01, 20), (0.05, 2.9), (1, 2.9), (0.1, 0.2)])
def test_a_noisy_drive_from_zero_and_past_it_again_is_believed(is_odometry, period, speed):
    sensor, noise = Sensor(is_odometry, period), random.Random(0)
    assert sensor.send(0, 0, seconds=3)
    for step in range(2000):
        turn = speed * period * step / 5
        x, y = 5 * math.sin(turn), 5 - 5 * math.cos(turn)
        assert sensor.send(x + noise.gauss(0, 0.02), y + noise.gauss(0, 0.02), turn % math.tau)


def test_turning_on_the_spot_at_zero_is_believed():
    sensor = Sensor(is_odometry=True, period=1)
    assert all(sensor.send(0, 0, yaw) for yaw in range(4))


@pytest.mark.parametrize("is_odometry", [False, True])
@pytest.mark.parametrize("spike", [(1e6, 0), (2, 2), (0, 0), (0.3, 0, 0, 5)])
def test_a_spike_is_refused_and_the_next_pose_is_believed(is_odometry, spike):
    sensor = Sensor(is_odometry)
    assert sensor.send(0.3, 0)
    assert not sensor.send(*spike)
    assert sensor.pose_filter.pose == Pose(0.3, 0)
    assert sensor.send(0.31, 0)


def test_a_spike_after_a_silence_is_no_drive():
    sensor = Sensor()
    sensor.send(1, 1)
    sensor.now += 100
    assert not sensor.send(30, 1)


def test_spikes_that_go_on_are_never_a_relocalisation():
    sensor, noise = Sensor(), random.Random(0)
    sensor.send(1, 1)
    assert not any(sensor.send(noise.uniform(5, 500), 0) for _ in range(1000))
    assert not any(sensor.send(9, 9) or not sensor.send(1, 1) for _ in range(100))


@pytest.mark.parametrize("is_odometry", [False, True])
def test_a_relocalisation_is_believed_once_it_has_held_even_on_the_move(is_odometry):
    sensor = Sensor(is_odometry)
    sensor.send(1, 1)
    believed = [sensor.send(9 + 0.05 * step, 9) for step in range(60)]
    assert believed.index(True) in (40, 41) and all(believed[41:])


@pytest.mark.parametrize("last", [(3, 4), (0.2, 0), (0, 0, 2)])
@pytest.mark.parametrize("gap", [0, 60])
def test_odometry_that_restarts_is_refused_for_good_wherever_it_then_goes(last, gap):
    sensor = Sensor(is_odometry=True)
    sensor.send(*last)
    sensor.now += gap
    assert not sensor.send(0, 0, seconds=60)
    assert not any(sensor.send(0.03 * step, 0.04 * step, 0.5) for step in range(200))
    assert "started again from zero" in sensor.pose_filter.refusal
    assert sensor.pose_filter.pose == Pose(*last)


def test_odometry_that_restarts_on_the_move_is_refused_until_it_is_set():
    sensor = Sensor(is_odometry=True)
    sensor.send(3, 4)
    assert not any(sensor.send(0.05 * step, 0) for step in range(1, 100))
    assert sensor.send(-8, 2, seconds=2.2)


@pytest.mark.parametrize("yaw", [0, 1])
def test_a_hidden_body_is_refused_until_it_is_seen_again(yaw):
    sensor = Sensor()
    sensor.send(2, 1, 1)
    assert not sensor.send(0, 0, yaw, seconds=600)
    sensor.pose_filter.review(sensor.now + 10)
    assert sensor.pose_filter.pose == Pose(2, 1, 1)
    assert sensor.send(2.1, 1)
    assert not sensor.send(0, 0)
    assert sensor.send(0.1, 0.01, seconds=2.2)


def test_the_keys_say_what_zeros_and_jumps_mean():
    assert not Sensor(zeros="refuse").send(0, 0, seconds=9)
    lenient, unfiltered = Sensor(True, zeros="accept"), Sensor(True, jump="inf")
    fast = Sensor(period=0.1, max_speed=30)
    for sensor in (lenient, unfiltered, fast):
        sensor.send(5, 5)
    assert not lenient.send(0, 0) and lenient.send(0, 0, seconds=2.2)
    assert unfiltered.send(0, 0) and unfiltered.send(1e3, 0)
    assert fast.send(8, 5) and not fast.send(12, 5)


def test_a_robot_that_is_relocalised_at_its_odometrys_zero_has_not_restarted():
    pose_filter = Sensor().pose_filter
    for step in range(50):
        pose_filter.offer(Pose(7, 3) if step else Pose(), Pose(), is_odometry=True, now=step / 20)
    assert (pose_filter.pose, pose_filter.refusal) == (Pose(7, 3), "")


def test_a_robot_is_relocalised_where_its_odometry_restarted():
    pose_filter = Sensor().pose_filter
    pose_filter.offer(Pose(3, 2), Pose(2, 2), is_odometry=True, now=0)
    for step in range(1, 150):
        pose_filter.offer(Pose(1, 0) if step < 100 else Pose(8, 1), Pose(), True, step / 20)
        assert pose_filter.pose == Pose(3, 2) or step >= 140
    assert pose_filter.pose == Pose(8, 1)
