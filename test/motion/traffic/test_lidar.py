import math

import numpy as np
import pytest
from doorways import two_rooms
from lidars import RANGE, Floor, document

import moma_ros
from moma_ros.motion.scan import Scan, why_unusable
from moma_ros.motion.traffic.shapes import DIRECTIONS

BOX = (1.2, -0.15, 1.6, 0.5)
ALONE = [(0, 0, 0)], [(2.6, 0)]
ROOMS = [(0, 0, 8.2, 0.1), (0, 4.1, 8.2, 4.2), (0, 0, 0.1, 4.2), (8.1, 0, 8.2, 4.2)]
ONE_DOOR = [*ROOMS, (4, 0, 4.2, 1.7), (4, 2.5, 4.2, 4.2)]
TWO_DOORS = [*ROOMS, (4, 0, 4.2, 0.2), (4, 1, 4.2, 1.7), (4, 2.5, 4.2, 4.2)]
IN_DOOR = (3.9, 1.9, 4.3, 2.3)


def zeros(ranges, angles):
    return np.where(np.isfinite(ranges), ranges, 0.0)


def post_and_dropouts(ranges, angles):
    ranges[::7] = np.nan
    ranges[abs(angles - 0.4) < 0.02] = 0.12
    ranges[abs(angles) > 2.6] = 0.15
    return ranges


def test_the_judge_sees_a_robot_with_no_scan_hit_the_box():
    floor = Floor([BOX], *ALONE, scan=None)
    assert floor.until(floor.has_arrived).gap < 0


@pytest.mark.parametrize(
    ("scan", "more"),
    [
        ({}, {"drive": {"holonomic": True}}),
        ({"mount": [-0.1, 0.1, 2], "upside_down": True}, {"flipped": True}),
        ({"mount": [0.18, 0, 0]}, {"view": 180}),
        ({"no_return": "zero"}, {"driver": zeros, "near": 0.35}),
        ({}, {"driver": post_and_dropouts}),
        ({}, {"delay": 4}),
    ],
    ids=["holonomic", "mounted", "narrow", "zeros", "body", "late"],
)
def test_it_goes_round_a_box(scan, more):
    floor = Floor([BOX], [(0, 0, 2.5)], [(2.6, 0)], scan, **more)
    assert floor.until(floor.has_arrived).gap > 0


@pytest.mark.parametrize("near", [0.1, 0.9], ids=["measured", "too close"])
def test_it_brakes_for_a_person_and_says_so_and_drives_on(near):
    floor = Floor([], *ALONE, near=near)
    floor.until(lambda: floor.places[0][0] > 0.6)
    assert floor.said == {""}
    x = floor.places[0][0]
    floor.boxes.append((x + 0.5, -0.6, x + 0.7, 0.6))
    floor.until(lambda: "it brakes for something" in floor.trouble, 0.15)
    floor.until(lambda: floor.fleet.bases[0].velocity.speed < 0.15, 1)
    floor.boxes.clear()
    assert floor.until(floor.has_arrived).gap > 0


def test_a_late_scan_is_placed_where_the_box_is_while_the_robot_turns():
    floor = Floor([], [(0, 0, 0)], [(-2, 0.1)], delay=4)
    base = floor.fleet.bases[0]
    floor.until(lambda: base.pose.yaw > 0.3)
    floor.boxes.append((2, -0.1, 2.1, 0.1))  # Only now, so that it is not in the robot's memory.
    floor.until(lambda: base.pose.yaw > 1.5)
    shapes = floor.fleet.pilots[0].lookout.hits(3.0).shapes
    face = np.array([2, 0]) @ DIRECTIONS
    assert (face < shapes + 0.02).all(axis=1).any()


def test_a_silent_scan_holds_it_until_the_next():
    floor = Floor([], *ALONE)
    floor.until(lambda: floor.places[0][0] > 0.5)
    floor.sensors[0].is_silent = True
    floor.until(lambda: floor.stands, 1.4)
    assert "no usable scan within 0.5 s" in floor.trouble
    floor.sensors[0].is_silent = False
    assert floor.until(floor.has_arrived).trouble == ""


@pytest.mark.parametrize(
    ("scan", "more", "words"),
    [
        ({}, {"driver": zeros}, "set `no_return`"),
        ({}, {"driver": lambda r, a: np.where(abs(a) < 0.2, np.nan, r)}, "does not see"),
        ({}, {"driver": lambda r, a: np.where(abs(a) < 0.2, 0.05, r)}, "does not see"),
        ({}, {"driver": lambda r, a: np.minimum(r, RANGE + 1)}, "does not see"),
        ({"mount": [0, 0, math.pi]}, {"view": 180}, "does not see"),
        ({"mount": [0, 0, math.pi]}, {"view": 180, "drive": {"holonomic": True}}, "does not see"),
        ({}, {"view": 120}, "does not see"),
        ({"no_return": "zero"}, {"driver": zeros}, "covered or broken"),
        ({"body_radius": 0.1}, {"driver": post_and_dropouts}, "inside its radius"),
        ({}, {"drive": {"max_speed": 2}}, "lower max_speed"),
    ],
)
def test_it_does_not_drive_where_it_cannot_see(scan, more, words):
    floor = Floor([], *ALONE, scan, **more)
    floor.until(lambda: words in floor.trouble, 3)
    since = floor.fleet.now
    floor.until(lambda: floor.fleet.now > since + 2)
    assert floor.places[0][0] < 1e-9 and words in floor.trouble


def test_it_finds_a_door_that_only_its_lidar_shows():
    floor = Floor(ONE_DOOR, [(3, 1, 0)], [(5.2, 1)])
    assert floor.until(floor.has_arrived).gap > 0


def test_a_box_by_a_wall_is_kept_clear_of_when_it_is_too_close_to_measure():
    boxes = [*ONE_DOOR, (4, 1.7, 4.2, 1.85)]
    lidar = {"scan": {"no_return": "zero"}, "driver": zeros, "near": 0.4}
    floor = Floor(boxes, [(3, 1, 0)], [(5.2, 1)], plan=two_rooms(), **lidar)
    assert floor.until(floor.has_arrived).gap > 0.03


def test_it_takes_another_door_or_says_that_there_is_none():
    trip = [(2.8, 2.1, 0)], [(5.2, 2.1)]
    floor = Floor([*TWO_DOORS, IN_DOOR], *trip, plan=two_rooms(second_door=True))
    assert floor.until(floor.has_arrived).gap > 0
    floor = Floor([*ONE_DOOR, IN_DOOR], *trip, plan=two_rooms())
    floor.until(lambda: "no way to its goal past something that its lidar sees" in floor.trouble)
    floor.boxes.pop()
    assert floor.until(floor.has_arrived).gap > 0


def test_walls_and_the_other_robot_change_neither_the_turns_at_a_door_nor_the_reports():
    trip = [(2.8, 2.1, 0), (5.4, 2.2, 3)], [(5.5, 3.2), (2.7, 1)]
    blind, seeing = (Floor(ONE_DOOR, *trip, scan, plan=two_rooms()) for scan in (None, {}))
    for floor in (blind, seeing):
        assert floor.until(floor.has_arrived).gap > 0
    assert seeing.said == blind.said and "it waits for r1 at a narrow place" in seeing.said
    assert seeing.fleet.now < 1.2 * blind.fleet.now


def test_the_simulator_has_a_lidar(moma, saved):
    team = document([(-1, 0.1, 0)], {"mount": [0.1, 0, 1], "upside_down": True})
    team["traffic"]["obstacles"] = [{"center": [-0.5, 0.6], "radius": 0.2}]
    robot = moma("simulate", saved(team), "--drive", "--json").json["driving"]["robots"]["r0"]
    assert robot["arrival"] and not robot["trouble"]


@pytest.mark.parametrize(
    ("scan", "without", "words"),
    [
        ({}, "traffic", "needs the robot's radius"),
        ({}, "cmd_vel", "only a robot with cmd_vel"),
        ({"mount": None}, "", "mount: missing"),
        ({"mount": [0.3, 0, 0]}, "", "outside the robot's radius"),
        ({"body_radius": 0.3}, "", "would hide obstacles"),
        ({"topic": "odom"}, "", "uses the topic odom"),
    ],
)
def test_a_file_that_cannot_work_is_refused(scan, without, words):
    team = document([(0, 0, 0)], scan)
    team.pop(without, None)
    team["agents"]["r0"]["robot"].pop(without, None)
    with pytest.raises(moma_ros.InputError, match=words):
        moma_ros.build(**team)


def test_a_malformed_or_late_scan_is_refused():
    settings = moma_ros.build(**document([(0, 0, 0)], {})).robots["r0"].scan
    good = Scan(np.ones(360), 0.0, -0.0175, 0.1, 5.0, 0.0)
    assert not why_unusable(good, settings)
    for field, value, words in [
        ("ranges", np.ones(0), "fewer than two"),
        ("angle_increment", math.nan, "angle_increment"),
        ("angle_increment", 1.0, "max_gap"),
        ("range_max", 0.0, "not in order"),
        ("duration", math.nan, "time_increment"),
        ("age", 0.6, "late or repeated"),
    ]:
        assert words in why_unusable(good._replace(**{field: value}), settings)
