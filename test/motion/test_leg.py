"""Priorities do what they say while robots drive."""

import math
import random

import pytest
from guide import FAVOURING_TB2, WHERE_IT_SAYS, guide

from moma_ros import InputError, build, load
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.odometer import Odometer
from moma_ros.scenario.robot.warnings import robot_warnings
from moma_ros.simulation.driven import DrivenTeam

DRIVEN = {
    "objective": "(d + hypot(x - px, y - py))^2",
    "pose": {"start": None, "into": ["px", "py"], "driven": "d"},
}


def drive(scenario, seconds=60):
    """Where the robots end up meeting, and the parameters that each then has."""
    team = DrivenTeam(scenario)
    team.run(seconds)
    reports = team.result().snapshot.reports
    places = [report.position for report in reports.values()]
    parameters = [
        dict(zip(scenario.agents[index].parameters, report.parameters, strict=True))
        for index, report in reports.items()
    ]
    return [(a + b) / 2 for a, b in zip(*places, strict=True)], parameters


def close_to(*values):
    return pytest.approx(values, abs=0.15)


@pytest.mark.parametrize("keys", [{}, {"noise": 0.05}, DRIVEN], ids=["start", "noise", "driven"])
def test_the_guides_robots_meet_where_their_priorities_say(keys):
    meeting, _ = drive(guide(FAVOURING_TB2, **keys), seconds=9)
    assert meeting == close_to(WHERE_IT_SAYS, 0)


def test_a_cost_of_the_present_pose_alone_still_forgets_the_way():
    meeting, _ = drive(guide(FAVOURING_TB2, pose={"start": None, "into": ["px", "py"]}))
    assert meeting[0] < 5.5


def test_a_robot_that_waits_keeps_its_leg_through_new_priorities():
    change = {"at": 6, "change": ["tb1", "tb2"], "priorities": FAVOURING_TB2}
    meeting, _ = drive(guide(events=[change], speeds=(0.5, 2)))
    assert meeting == close_to(WHERE_IT_SAYS, 0)


def test_a_robot_that_waits_keeps_its_leg_while_the_goal_shifts_a_little():
    nudges = [{"at": 2 + 2 * k, "change": "tb2", "parameters": {"pull": k / 10}} for k in (1, 2, 3)]
    meeting, (tb1, tb2) = drive(guide(FAVOURING_TB2, nudges))
    assert meeting[1] > 1
    assert (tb1["px"], tb2["px"]) == pytest.approx((0.6, 7.4))


def test_a_lost_link_does_not_end_the_legs():
    events = [{"at": 3, "split": "tb1"}, {"at": 9, "heal": True}]
    meeting, _ = drive(guide(FAVOURING_TB2, events))
    assert meeting == close_to(WHERE_IT_SAYS, 0)


ERRAND = {"at": 6, "change": ["tb1", "tb2"], "parameters": {"pull": 1}}


@pytest.mark.parametrize("priorities", [None, FAVOURING_TB2])
def test_a_new_errand_begins_where_the_robots_are(priorities):
    meeting, (tb1, tb2) = drive(guide(events=[ERRAND | {"priorities": priorities}]))
    assert (tb1["px"], tb1["py"], tb2["px"], tb2["py"]) == close_to(4, 0, 4, 0)
    assert meeting == close_to(4, 3)


def test_an_errand_of_one_robot_begins_a_leg_for_both_and_counts_from_zero():
    errand = {"at": 6, "change": "tb1", "parameters": {"pull": 4}}
    meeting, (tb1, tb2) = drive(guide(events=[errand], pose={"driven": "d"}))
    assert meeting == close_to(4, 4)
    assert (tb1["d"], tb2["d"]) == pytest.approx((4, 4), abs=0.3)
    assert tb2["px"] == pytest.approx(4, abs=0.1)


def test_new_leg_says_how_far_the_goal_must_step():
    _, (tb1, _) = drive(guide(events=[ERRAND], pose={"new_leg": 4}))
    assert tb1["px"] == pytest.approx(0.6)


def test_a_restart_after_the_meeting_does_not_send_the_robots_to_the_other_start():
    events = [{"at": 7, "kill": "tb1"}, {"at": 8, "restart": "tb1"}]
    meeting, (_, tb2) = drive(guide(events=events, speeds=(0.7, 0.7)))
    assert tb2["px"] == pytest.approx(4, abs=0.1)
    assert meeting == pytest.approx((4, 0), abs=0.5)


def test_the_start_can_be_the_true_position():
    _, (tb1, tb2) = drive(guide(pose={"minus_offset": False}), seconds=3)
    assert (tb1["px"], tb2["px"]) == pytest.approx((0, 8))


def measured(places, lag=0.0, period=0.05, **keys):
    """None among the places is a tick with no pose to trust."""
    source = guide(pose=keys).robots["tb1"].pose
    fixes = [
        place and Fix(Pose(*place), Frame("map"), tick * period, lag)
        for tick, place in enumerate(places)
    ]
    odometer = Odometer(source, fixes[0])
    for fix in fixes:
        odometer.note(fix)
    return odometer


def line(first, last, step=0.02):
    count = round(math.dist(first, last) / step)
    return [
        [a + (b - a) * k / count for a, b in zip(first, last, strict=True)]
        for k in range(count + 1)
    ]


@pytest.mark.parametrize("keys", [{}, {"jump": "inf"}])
@pytest.mark.parametrize(("places", "metres"), [([(0, 0)] * 12_000, 0), (line((0, 0), (6, 8)), 10)])
def test_noise_does_not_add_up(places, metres, keys):
    rng = random.Random(1)
    noisy = [(rng.gauss(x, 0.04), rng.gauss(y, 0.04)) for x, y in places]
    assert measured(noisy, **keys).driven == pytest.approx(metres, abs=0.3)


def test_a_robot_that_stands_adds_nothing_not_even_rounding():
    source = guide().robots["tb1"].pose
    rng = random.Random(0)
    for _ in range(50):
        odometer = Odometer(source, Fix(Pose(5, 3), Frame("map"), 0.0, 0.0))
        stop = Fix(Pose(5 + rng.uniform(0.2, 0.3), 3 + rng.uniform(0.2, 0.3)), Frame("map"), 1, 0)
        readings = []
        for _ in range(20):
            odometer.note(stop)
            readings.append(odometer.driven)
        assert len(set(readings[1:])) == 1


def test_a_detour_counts():
    places = [*line((0, 0), (0, 3)), *line((0, 3), (4, 3)), *line((4, 3), (4, 0))]
    assert measured(places).driven == pytest.approx(10, abs=0.4)


@pytest.mark.parametrize(
    ("between", "keys"),
    [([], {}), ([None] * 50, {}), ([], {"lag": 0.25, "period": 1})],
    ids=["at once", "after a refusal", "latched"],
)
def test_a_relocalisation_is_no_distance_and_moves_the_start(between, keys):
    places = [*line((0, 0), (2, 0), 0.25), *between, *line((2, 1), (3, 1), 0.25)]
    odometer = measured(places, **keys)
    assert odometer.driven == pytest.approx(3)
    assert odometer.start[:2] == pytest.approx((0, 1))


def test_a_fast_robot_with_a_slow_sensor_does_not_jump():
    assert measured(line((0, 0), (10, 0), 2), period=1).driven == pytest.approx(10)


def team(pose, **robot):
    agent = {
        "objective": "sumsq(p - begun)",
        "parameters": {"begun": [1, 2], "here": [0, 0], "d": 0, "pz": 0, "long": [0] * 4},
        "robot": {"pose": pose, **robot},
    }
    agents = {"a": agent, "b": agent}
    return build(variables={"p": 2}, algorithm={"law": "exact"}, topology="line", agents=agents)


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        ({"start": "begin"}, "pose.start: the agent has nothing called 'begin'"),
        ({"start": ["d", "dd"]}, "pose.start[1]: the agent has nothing called 'dd'"),
        ({"start": "d"}, "pose.start: name the parameters for x and y"),
        ({"start": "long"}, "pose.start: name the parameters for x and y"),
        ({"start": "here", "into": "here"}, "two inputs feed the parameter here[0]"),
        ({"start": "here", "driven": "here[1]"}, "two inputs feed the parameter here[1]"),
        ({"driven": "here"}, "pose.driven: the distance is one number"),
        ({"driven": "far"}, "pose.driven: the agent has nothing called 'far'"),
        ({"driven": "d", "new_leg": 0}, "pose.new_leg: 0 is out of range"),
        ({"new_leg": 2}, "this is for `start` and `driven`"),
    ],
)
def test_bad_keys(pose, words):
    with pytest.raises(InputError) as refusal:
        team(pose)
    assert words in str(refusal.value)


def test_warnings():
    assert "so no leg begins" in next(robot_warnings(team({"driven": "d"})))
    as_yaw = team({"start": ["begun[0]", "begun[1]", "pz"]}, goal={})
    assert "write start: {x: begun[0], y: begun[1], z: pz}" in next(robot_warnings(as_yaw))
    assert not list(robot_warnings(team({"start": "begun"}, path={})))


def test_the_keys_survive_saving(tmp_path):
    start = {"x": "begun[0]", "y": "begun[1]", "z": "pz"}
    pose = {"into": "here", "start": start, "driven": "d", "new_leg": "inf"}
    scenario = team(pose, battery={"needs": []})
    (tmp_path / "saved.yaml").write_text(scenario.to_yaml())
    assert load(tmp_path / "saved.yaml").robots == scenario.robots
    assert scenario.robots["a"].uses_height


def test_with_no_origin_a_simulated_robot_stands_at_its_start():
    meeting, _ = drive(team({"start": "begun"}, cmd_vel={}), seconds=0.1)
    assert meeting == [1, 2]
