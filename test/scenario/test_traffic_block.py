import copy

import numpy as np
import pytest
from PIL import Image

from moma_ros import InputError, build, load
from moma_ros.results.reader import open_result
from moma_ros.scenario.robot.warnings import robot_warnings
from moma_ros.viz import animation


def pair(**more):
    def agent(x, yaw):
        drive = {"from": "p", "max_speed": 0.8, "max_turn_rate": 2}
        return {
            "variables": {"p": 2},
            "objective": "sumsq(p - goal)",
            "parameters": {"goal": [-x, 0], "here": [0, 0]},
            "robot": {"pose": {"into": "here"}, "origin": [x, 0, yaw], "cmd_vel": drive},
        }

    document = {
        "algorithm": {"law": "exact", "mode": "async", "rate": 10, "tolerance": 1e-3},
        "topology": "line",
        "traffic": {"radius": 0.2},
        "agents": {"a": agent(-1.5, 0), "b": agent(1.5, 3.14)},
    }
    return {key: value for key, value in (document | more).items() if value is not None}


def changed(path, value):
    document = inner = copy.deepcopy(pair())
    *outer, last = path.split(".")
    for key in outer:
        inner = inner[key]
    inner[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ("traffic", {}, "traffic.radius: missing"),
        ("traffic", 0.2, "expected lines of"),
        ("traffic.radius", 0, "must be above 0"),
        ("traffic.raduis", 1, "did you mean 'radius'"),
        ("traffic.pose_error", -1, "at least 0"),
        ("traffic.obstacles", [{"center": [1], "radius": 1}], "give 2"),
        ("traffic.obstacles", [{"center": [1, 1e50], "radius": 1}], "give it in metres"),
        ("traffic.bounds", {"lower": [0, 0], "upper": [5, 0.3]}, "does not fit"),
        ("agents.a.robot.cmd_vel.timeout", 0.05, "at least 0.15"),
        ("agents.a.robot.cmd_vel.topic", "traffic", "traffic uses the topic /a/traffic"),
        ("agents.a.robot.cmd_vel.from", "q", "nothing called 'q'"),
        ("agents.a.robot.pose.into", "hear", "did you mean 'here'"),
    ],
)
def test_bad_input(path, value, reason):
    with pytest.raises(InputError, match=reason):
        build(**changed(path, value))


def test_traffics_keys_are_refused_where_they_would_do_nothing():
    document = changed("agents.a.robot.radius", 0.3)
    assert [vehicle.radius for vehicle in build(**document).traffic.vehicles] == [0.3, 0.2]
    del document["traffic"]
    with pytest.raises(InputError, match="only traffic reads this"):
        build(**document)
    document = pair()
    for agent in document["agents"].values():
        del agent["robot"]["cmd_vel"]
    with pytest.raises(InputError, match="no robot has cmd_vel"):
        build(**document)


def test_a_robot_that_traffic_cannot_steer_is_pointed_out():
    document = changed("agents.b.robot", {"pose": {}, "goal": {"from": "p"}})
    assert [text[:28] for text in robot_warnings(build(**document))] == [
        "b: traffic does not steer it"
    ]


def test_a_vector_or_a_row_stands_for_its_scalars():
    document = pair()
    document["agents"]["a"] |= {"variables": {"p": 2, "route": [3, 2]}}
    document["agents"]["a"]["objective"] += " + sumsq(route)"
    document["agents"]["a"]["robot"] |= {"path": {"from": "route"}, "goal": {"from": "route[1]"}}
    robot = build(**document).robots["a"]
    assert robot.pose.into == ("here[0]", "here[1]") and robot.cmd_vel.point == (0, 1)
    assert robot.path.points == ((2, 3), (4, 5), (6, 7)) and robot.goal.point == (4, 5)


def test_a_drive_is_saved_and_filmed(moma, saved, tmp_path, monkeypatch):
    floor = {"radius": 0.2, "obstacles": [{"center": [0, 1.2], "radius": 0.3}]}
    path, out = saved(pair(traffic=floor, network={"loss": 0.2})), tmp_path / "out"
    result = moma("simulate", path, "--drive", "--json", "--out", out).json
    driving, places = result["driving"], open_result(out).places
    assert not result["warnings"] and np.allclose(places[-1], [[1.5, 0], [-1.5, 0]], atol=0.05)
    sampled = np.linalg.norm(places[:, 0] - places[:, 1], axis=1).min() - 0.4
    assert 0 < driving["closest"]["gap"] <= sampled < driving["closest"]["gap"] + 0.05
    for journey in driving["robots"].values():
        assert driving["start"] + 3 / 0.8 < journey["arrival"] < driving["seconds"] < 20
    monkeypatch.setattr(animation, "_FRAMES", 4)
    animation.write_animation(open_result(out), tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 4


def test_without_the_block_robots_drive_straight_through_each_other(moma, saved):
    driving = moma("simulate", saved(pair(traffic=None)), "--drive", "--json").json["driving"]
    assert driving["closest"]["gap"] < 0.01 and driving["robots"]["a"]["detour"] < 1e-3


def test_a_robot_that_does_not_arrive_is_a_warning(moma, saved):
    floor = {"radius": 0.2, "obstacles": [{"center": [-1.5, 0.9], "radius": 0.3}]}
    document = pair(traffic=floor)
    document["agents"]["b"]["parameters"]["goal"] = [-1.5, 0.9]
    outcome = moma("simulate", saved(document), "--drive", "--seconds=12")
    assert "b has not arrived: its goal is taken by an obstacle" in " ".join(outcome.err.split())
    assert "1 of 2 robots" in outcome.out


def test_a_drive_that_ends_before_the_team_has_settled_says_so(moma):
    result = moma("simulate", "formation", "--drive", "--json", "--seconds=4").json
    assert not result["settled"]
    assert "not settled: the drive ended first" in result["warnings"][-1]


def test_driving_needs_a_robot_to_drive(moma):
    assert "no robot has cmd_vel" in moma("simulate", "rendezvous", "--drive").err
    assert "add --drive" in moma("simulate", "battery", "--seconds=3").err
    assert moma("simulate", "battery", "--drive", "--seconds=-1").status == 2


def test_a_battery_that_runs_down_raises_its_robots_priority(moma):
    result = moma("simulate", "battery", "--drive", "--json", "--rate=10").json
    assert result["priorities"][1] > 0.4 and not result["warnings"]


@pytest.mark.slow
def test_the_medic_of_the_shipped_crossing_goes_straight(moma):
    result = moma("simulate", "crossing", "--drive", "--json", "--rate=10").json
    medic, *rest = (journey["detour"] for journey in result["driving"]["robots"].values())
    assert not result["warnings"] and medic < 0.02 < np.mean(rest) / 2
    assert load("crossing").traffic.vehicles[0].name == "medic"
