"""Robots among walls. The judge measures gaps from the image's pixels and the trails alone."""

import math
from pathlib import Path

import numpy as np
import pytest
from crowds import Crowd, robot
from doorways import Drive, carved, seeded, two_rooms

import moma_ros
from moma_ros.cli import main
from moma_ros.motion.traffic.passage_claims import HOLDING, Claim, PassageClaims
from moma_ros.motion.traffic.right_of_way import Situation
from moma_ros.motion.traffic.wayfinder import Way
from moma_ros.results.reader import open_result
from moma_ros.simulation.driven import DrivenTeam


def assert_all_arrive(outcome, seconds):
    assert outcome.gap > 0 and max(outcome.arrivals) < seconds, outcome


def test_a_robot_goes_round_a_long_wall_of_discs():
    scenario = moma_ros.load(Path(__file__).with_name("cases") / "disc_wall.yaml")
    team = DrivenTeam(scenario)
    team.run(120)
    driving = team.result().to_json()["driving"]
    assert driving["robots"]["scout"]["arrival"] < 40
    assert 6.5 < driving["robots"]["scout"]["length"] < 8


@pytest.mark.parametrize(("bottom", "side"), [(-3, -1), (-0.6, 1)])
def test_the_way_round_takes_the_shorter_side_unless_the_bounds_shut_it(bottom, side):
    traffic = {
        "obstacles": [{"center": [2, 0.2], "radius": 0.6}],
        "bounds": {"lower": [-1, bottom], "upper": [5, 3]},
    }
    crowd = Crowd([robot(0, 0)], [(4, 0)], traffic).run(20)
    assert crowd.remaining.max() < 0.1 and (side * np.array(crowd.trails)[:, 0, 1]).max() > 0.5


def test_a_way_that_first_leads_away_from_the_goal_is_not_called_stuck():
    hairpin = carved(7, 3.4, (0.1, 0.1, 6.9, 1.6), (0.1, 1.8, 6.9, 3.3), (5.6, 1, 6.9, 2))
    drive = Drive(hairpin, [(1, 0.9)], [(1, 2.5)])
    assert_all_arrive(drive.run(40), 30)
    assert drive.said == [{""}]


@pytest.mark.parametrize("urgent", [0, 1])
def test_priority_decides_who_goes_first_through_an_aisle(urgent):
    priorities = [30 if index == urgent else 1 for index in range(2)]
    drive = Drive(two_rooms(3), [(2.5, 2), (8.5, 2.2)], [(10, 3), (1, 1)], priorities)
    assert_all_arrive(drive.run(60), 45)
    assert drive.waits[urgent] < 0.5 and drive.waits[1 - urgent] > 5
    assert f"it waits for r{urgent} at a narrow place" in drive.said[1 - urgent]


@pytest.mark.parametrize("priorities", [[1, 2], [2, 1]])
def test_robots_that_go_the_same_way_are_in_the_aisle_together(priorities):
    drive = Drive(two_rooms(4), [(3, 2), (2, 2)], [(11, 3), (11, 1)], priorities)
    assert_all_arrive(drive.run(40), 20)
    assert drive.said == [{""}, {""}]
    assert (abs(np.array(drive.trails)[:, :, 0] - 6) < 2).all(axis=1).any()


def test_an_idle_robot_makes_way_and_comes_back():
    drive = Drive(two_rooms(2), [(2, 2), (5, 2.1)], [(9, 3), (5, 2.1)])
    assert_all_arrive(drive.run(60), 40)
    assert "it makes way for r0" in drive.said[1]


def test_of_two_that_face_each_other_in_an_aisle_one_backs_out():
    drive = Drive(two_rooms(3), [(5, 2.1), (6.2, 2.1)], [(10, 3), (1, 1)])
    assert_all_arrive(drive.run(70), 60)


def test_a_robot_in_an_aisle_does_not_wait_for_one_that_it_hinders():
    drive = Drive(two_rooms(3), [(3, 2), (6.5, 2.1)], [(8, 3.6), (10, 0.8)], [30, 1])
    assert_all_arrive(drive.run(30), 25)


DEAD_END = carved(8, 4.2, (0.1, 0.1, 4, 4.1), (4, 1.7, 7.9, 2.5))


@pytest.mark.parametrize(
    ("starts", "goals"),
    [
        ([2, 6], [7.3, 6]),  # The goal is behind an idle robot,
        ([5, 6], [7.3, 6]),  # which can leave only when the first has backed out.
        ([7.3, 6], [5, 6]),
        ([7.3, 6.4, 5.5], [5.5, 6.4, 7.3]),
    ],
)
def test_robots_change_their_order_in_a_dead_end(starts, goals):
    drive = Drive(DEAD_END, [(x, 2.1) for x in starts], [(x, 2.1) for x in goals])
    assert drive.run(150).gap > 0
    assert np.linalg.norm(drive.trails[-1] - drive.goals, axis=1).max() < 0.1


def test_robots_with_one_goal_in_an_aisle_line_up_and_stay():
    drive = Drive(two_rooms(4), [(1, 1), (1, 3), (2, 2), (11, 2)], [(6, 2.1)] * 4)
    assert drive.run(50).gap > 0
    assert np.ptp(drive.trails[-100:], axis=0).max() < 0.2
    assert abs(np.array(drive.trails[-1])[:, 0] - 6).max() < 1.8


def test_robots_that_ask_at_one_moment_with_one_priority_do_not_both_see_themselves_first():
    network = {"seed": 0, "delay": 0.2}
    drive = Drive(two_rooms(3), [(3, 2.1), (8, 2.1)], [(10, 2.1), (1, 2.1)], network=network)
    assert_all_arrive(drive.run(60), 45)


@pytest.mark.parametrize("seed", range(2))
def test_a_crowd_gets_through_a_floor_that_is_narrow_everywhere(seed):
    aisles = [(0.1, at, 4.3, at + 0.8) for at in (0.1, 1.2, 2.3, 3.4)]
    aisles += [(bottom, left, top, right) for left, bottom, right, top in aisles]
    assert_all_arrive(seeded(seed, carved(4.4, 4.4, *aisles), (6, 6)).run(120), 120)


@pytest.mark.parametrize("second_door", [True, False])
def test_a_dead_robot_in_a_door_sends_the_rest_another_way_or_they_say_so(second_door):
    starts = [(1, 3), (4.1, 2.1), (7, 3.5)]
    network = {"seed": 0, "events": [{"at": 2.5, "kill": "r1"}]}
    drive = Drive(two_rooms(0.2, second_door), starts, [(7, 2), *starts[1:]], network=network)
    outcome = drive.run(30)
    assert outcome.gap > 0 and (outcome.arrivals[0] < math.inf) == second_door
    assert second_door or outcome.troubles[0] == "there is no way to its goal past r1"


def test_a_plan_that_was_pushed_through_a_wall_does_not_trap_its_robot():
    drive = Drive(two_rooms(), [(2, 3.82)], [(1.6, 3.3)])
    drive.run(0.1)
    drive.fleet.pilots[0]._navigator._last = 2 + 3.82j + np.linspace(0, 1.5j, 11), drive.fleet.now
    assert_all_arrive(drive.run(15), 8)


def test_a_robot_beside_a_pillar_gets_past_it_although_its_goal_is_straight_ahead():
    plan = two_rooms()
    plan.is_wall[40:48, 40:48] = True
    drive = Drive(plan, [(1.752, 1.95)], [(1.77, 2.9)])
    assert_all_arrive(drive.run(15), 8)


def test_a_robot_that_has_stepped_aside_onto_anothers_goal_moves_again():
    drive = Drive(DEAD_END, [(2, 2.1), (6.5, 2.1)], [(6.5, 2.1), (6.5, 2.1)])
    drive.run(0.1)
    others = drive.fleet.pilots[0].claims.others
    right_of_way = drive.fleet.pilots[0]._right_of_way
    way = Way(np.linspace(2 + 2.1j, 6.5 + 2.1j), True)
    at = Situation(2 + 2.1j, 6.5 + 2.1j, 1, 0.15, {"r1": 6.5 + 2.1j}, None, 0, True)
    assert right_of_way._short_of_idle(way, at).points[-1].real < 6
    others["r1"] = others["r1"]._replace(yields_to=frozenset(["r2"]))
    assert right_of_way._short_of_idle(way, at) is way


@pytest.mark.parametrize("may_follow", [True, False])
def test_only_a_steered_robot_follows_another_into_an_aisle(may_follow):
    claims = PassageClaims("second", 0.5, 0.0, may_follow)
    claims.receive(Claim("first", 1.0, HOLDING, way=np.linspace(1, 4) + 0j), 0.0)
    ahead = claims.ask(Claim("second", 1.0, way=np.linspace(0, 4) + 0j), False, False)
    assert ahead == ([] if may_follow else ["first"])


def test_a_goal_in_a_wall_is_reported():
    outcome = Drive(two_rooms(3), [(2, 2)], [(5.5, 3.6)]).run(5)
    assert outcome.gap > 0 and "its goal is in a wall" in outcome.troubles[0]


@pytest.mark.parametrize("seed", range(3))
def test_seeded_teams_cross_seeded_floors(seed):
    assert_all_arrive(seeded(seed, sizes=(4, 5)).run(120), 120)


def test_results_hold_the_ways_that_robots_held(tmp_path):
    assert main(["simulate", "office", "--drive", "--out", str(tmp_path / "run")]) == 0
    run = open_result(tmp_path / "run")
    held = [(sample, *each) for sample, ways in enumerate(run.held) for each in ways.items()]
    assert len({index for _, index, _ in held}) > 1
    for sample, index, way in held:  # A robot claims a way shortly before it.
        assert np.linalg.norm(way[0] - run.places[sample, index]) < 3.5
    (tmp_path / "run" / "narrow_places.csv").unlink()
    assert not any(open_result(tmp_path / "run").held)
