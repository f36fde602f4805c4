"""Traffic among robots whose bases or poses have a fault. benchmarks.fault_injection plays more."""

import math

import pytest
from crowds import GREETING, Crowd, robot
from quirks import Quirks
from quirky_crowds import FaultyDrive, HealthyDrive

ROOM = {"bounds": {"lower": [-3, -2], "upper": [3, 2]}}


# In the last three, a noisy pose begins to come late, with fresh stamps, in the middle of a drive.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "most"), [(0, 4), (1, 4), (2, 4), (3, 4), (49, 8), (102, 8), (129, 8)]
)
def test_faulty_robots_touch_nothing_and_name_their_faults(seed, most):
    drive = FaultyDrive(seed, most)
    drive.play()
    assert drive.clearance() > 0
    assert all(drive.has_named(i) or drive.is_unhindered(i) for i in drive.faults)


# In the last three, a relocalisation looks like a fault for a moment.
@pytest.mark.slow
@pytest.mark.parametrize(("seed", "most"), [(0, 4), (1, 4), (39, 8), (95, 8), (254, 8)])
def test_healthy_robots_with_noise_and_slip_are_not_stopped(seed, most):
    drive = HealthyDrive(seed, most)
    _, arrived = drive.play()
    assert arrived and not drive.stopped()


@pytest.mark.parametrize("onset", [0.1, 0.3, 0.5, 0.7])
def test_a_robot_whose_pose_freezes_stops_short_of_an_obstacle(onset):
    floor = {"obstacles": [{"center": [1.5, 0], "radius": 0.3}]}
    crowd = Crowd([robot(0, 0, holonomic=True)], [(3, 0)], floor)
    body = crowd.give(0, Quirks(onset, freezes=True))
    crowd.run(GREETING + 12)
    assert crowd.clearance() > 0 and body.since_onset <= 0.6
    assert "pose is frozen" in crowd.trouble(0)


@pytest.mark.parametrize("gap", [0.12, 0.3])
@pytest.mark.parametrize("holonomic", [False, True])
def test_a_robot_that_faces_the_other_way_does_not_drive_out_of_the_bounds(gap, holonomic):
    crowd = Crowd([robot(-2.75 + gap, 0, math.pi, holonomic=holonomic)], [(2, 0)], ROOM)
    crowd.give(0, Quirks(heading_off=math.pi, noise=0.02))
    crowd.run(GREETING + 12)
    assert crowd.clearance() > 0 and "heading does not fit" in crowd.trouble(0)


@pytest.mark.slow
@pytest.mark.parametrize("stamps", [{}, {"restamps": True}])
@pytest.mark.parametrize("onset", [0, 0.5])
def test_two_robots_whose_poses_are_late_pass_each_other(stamps, onset):
    robots = [robot(-2, 0, 1.0, max_speed=0.5), robot(2, 0.1, math.pi, max_speed=0.5)]
    crowd = Crowd(robots, [(2, 0), (-2, 0)])
    for index in (0, 1):
        crowd.give(index, Quirks(onset, delay=1.3, **stamps))
    assert crowd.last_arrival() < 40 and crowd.clearance() > 0


@pytest.mark.parametrize("holonomic", [False, True])
def test_bases_with_a_dead_band_cross_if_they_are_told_of_it(holonomic):
    drive = {"max_speed": 0.5, "min_speed": 0.13, "min_turn_rate": 0.3, "holonomic": holonomic}
    crowd = Crowd([robot(-2, 0, **drive), robot(2, 0, math.pi, **drive)], [(2, 0), (-2, 0)], ROOM)
    for index in (0, 1):
        crowd.give(index, Quirks(min_speed=0.13, min_turn=0.3))
    assert crowd.last_arrival() < 20 and crowd.clearance() > 0
    assert not crowd.stopped()
