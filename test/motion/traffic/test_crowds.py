import math

import numpy as np
import pytest
from crowds import GREETING, Crowd, circle, robot

from moma_ros.motion.traffic import guard

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("holonomic", "most"), [(True, 1.4), (False, 1.7)])
def test_eight_swap_across_a_circle_within_their_limits(holonomic, most):
    crowd = circle(8, 0, holonomic=holonomic)
    assert crowd.last_arrival() <= most * circle(1, 0, 8, holonomic=holonomic).last_arrival()
    assert crowd.clearance() > 0
    speeds = np.linalg.norm(np.diff(crowd.trails, axis=0), axis=2) / 0.1
    assert speeds.max() <= 1 + 1e-9 and abs(np.diff(speeds, axis=0)).max() <= 0.2 + 1e-2


def test_priority_decides_who_gives_way_and_a_change_shows_at_once():
    for urgent in (0, 1):
        crowd = circle(2, 0, holonomic=True, priorities=[[1, 30], [30, 1]][urgent])
        crowd.run(GREETING + 1.5).priorities.reverse()
        assert crowd.last_arrival() < 15
        aside = abs(np.array(crowd.trails)[:, :, 1]).max(axis=0)
        assert aside[urgent] < 0.15 and aside[1 - urgent] > 0.45


def test_an_urgent_robot_makes_under_half_the_crowds_detour():
    crowd = circle(8, 1, priorities=[30] + [1] * 7)
    assert crowd.last_arrival() < math.inf and crowd.clearance() > 0
    assert crowd.detours()[0] <= crowd.detours()[1:].mean() / 2


def test_the_guard_alone_keeps_reckless_robots_apart_and_without_it_they_meet(monkeypatch):
    monkeypatch.setattr("moma_ros.motion.traffic.planner.Planner.plan", lambda *_: None)
    monkeypatch.setattr("moma_ros.motion.traffic.navigator._SWERVE", 0)
    assert 0 < circle(4, 0).run(GREETING + 7).clearance() < 0.15
    monkeypatch.setattr(guard.Room, "holds", lambda _, shapes: np.ones(len(shapes), bool))
    assert circle(4, 0).run(GREETING + 7).clearance() < 0


def test_slow_robots_unwind_a_gridlock():
    drive = {"max_speed": 0.5, "max_turn_rate": 1.5, "max_acceleration": 1, "timeout": 0.5}
    angles = np.arange(6) * math.tau / 6
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    robots = [robot(*0.58 * at, math.atan2(*-at[::-1]), **drive) for at in ring]
    crowd = Crowd(robots, -2 * ring)
    assert crowd.last_arrival() < 30 and crowd.clearance() > 0


@pytest.mark.parametrize("turn_rate", [0.3, 1])
def test_a_robot_that_faces_away_turns_round_at_once(turn_rate):
    floor = {"obstacles": [{"center": [2, 0.1], "radius": 0.4}]}
    crowd = Crowd([robot(0, 0, 2.8, max_speed=0.4, max_turn_rate=turn_rate)], [(4, 0)], floor)
    crowd.run(GREETING + 2.8 / turn_rate + 2)
    assert crowd.places[0, 0] > 0.5


def test_only_those_who_are_near_talk():
    places = [(40 * group + x, 0) for group in range(3) for x in (0, 1, 2)]
    crowd, counts = Crowd([robot(*place) for place in places], places).run(8), np.zeros((9, 9))
    send = crowd.fleet.channel.send

    def count(sender, receivers, *rest):
        counts[sender, receivers] += 1
        send(sender, receivers, *rest)

    crowd.fleet.channel.send = count
    crowd.run(12)
    is_near = np.kron(np.eye(3), np.ones((3, 3))) > 0
    assert (counts[is_near & ~np.eye(9, dtype=bool)] == 40).all()
    assert 3 <= counts[~is_near].min() <= counts[~is_near].max() <= 6


@pytest.mark.parametrize("east", [0, 5e6])
def test_a_robot_finds_the_gap_between_a_disc_and_the_bounds(east):
    floor = {
        "obstacles": [{"center": [east + 3, 0.9], "radius": 0.7}],
        "bounds": {"lower": [east, 0], "upper": [east + 6, 2.6]},
    }
    crowd = Crowd([robot(east + 1, 0.8)], [(east + 5, 0.8)], floor)
    assert crowd.last_arrival() < 12 and crowd.clearance() > 0


@pytest.mark.parametrize(
    ("goal", "trouble"),
    [
        ((3, 1), "its goal is taken by an obstacle"),
        ((1, 5), "its goal is outside the bounds"),
        ((5, 1), "gets no closer, with 3 m to go; an obstacle is in its way"),
    ],
)
def test_a_goal_that_cannot_be_reached_is_reported(goal, trouble):
    floor = {
        "obstacles": [{"center": [3, 1], "radius": 0.9}],
        "bounds": {"lower": [0, 0], "upper": [6, 2]},
    }
    crowd = Crowd([robot(1, 1)], [goal], floor)
    crowd.run(40, lambda: crowd.fleet.now > 8 and trouble in crowd.trouble(0))
    assert trouble in crowd.trouble(0) and crowd.clearance() > 0
    assert not crowd.fleet.drivers[0].has_arrived


def test_of_two_with_one_goal_the_nearer_takes_it_and_the_other_waits_and_says_so():
    crowd = Crowd([robot(-3, 0), robot(2, 0, math.pi)], [(0, 0), (0, 0)]).run(12)
    assert crowd.remaining[1] <= 0.05 < crowd.remaining[0] < 1 and crowd.clearance() > 0
    assert [crowd.trouble(0), crowd.trouble(1)] == ["its goal is taken by r1", ""]
    assert (crowd.trails[-1] == crowd.trails[-20]).all()


def test_robots_that_start_in_contact_part():
    crowd = Crowd([robot(0, 0), robot(0.49, 0, math.pi)], [(2, 0), (-2, 0)])
    assert crowd.last_arrival() < 25 and crowd.clearance() >= -0.01 - 1e-9


def test_a_robot_with_only_a_pose_is_kept_clear_of():
    parked = {key: value for key, value in robot(2, 0).items() if key != "cmd_vel"}
    crowd = Crowd([robot(0, 0), parked], [(4, 0), (2, 0)])
    assert crowd.last_arrival() < 10 and crowd.clearance() > 0
