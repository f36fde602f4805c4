"""travel() between parameters."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from floor_plans import CLOSET, WALL, write_map

from moma_ros import InputError, build, explore, load, simulate
from moma_ros.floor.ways import Ways
from moma_ros.team.counts import counts_of

# From (4, 1) to (6, 1): two tangents to circles of 0.25 m about the wall's corners, two arcs, and
# the wall's thickness.
_SLANT = math.hypot(0.9, 3.5)
_TURN = math.atan2(3.5, 0.9) + math.asin(0.25 / _SLANT)
AROUND = 2 * (math.sqrt(_SLANT**2 - 0.25**2) + 0.25 * _TURN) + 0.2


@pytest.fixture
def floor(tmp_path):
    return write_map(tmp_path, [WALL, *CLOSET])


def alone(floor, objective, parameters=None, **more):
    agent = {"objective": objective, "parameters": parameters or {}, **more}
    keys = {"map": floor} if floor else {}
    return build(variables=["x"], algorithm={"law": "exact"}, agents={"scout": agent}, **keys)


def length(scenario, **changes):
    """Of an objective that is a length times x."""
    agent = scenario.agents[0]
    parameters = {**agent.parameters, **agent.scalars_of(changes)}
    return agent.cost_with(parameters, np.ones(1)).value(np.ones(1))


def tasks(floor, spots, heres, cost="travel(here, spots)", total="== 1", more=None, **keys):
    agents = {
        name: {
            "variables": {"take": {"size": len(spots), "binary": True}},
            "parameters": {"here": here},
            "objective": f"({cost}) @ take",
            "constraints": ["sum(take) <= 1"],
            **(more or {}).get(name, {}),
        }
        for name, here in heres.items()
    }
    keys = {"algorithm": {"law": "exact"}, "topology": "line", **keys}
    parameters = {"spots": spots, "reward": 50}
    constraints = [f"total(take) {total}"]
    return build(map=floor, parameters=parameters, constraints=constraints, agents=agents, **keys)


def driving(radius):
    """The keys of an agent whose robot drives to one of two tasks."""
    return {
        "variables": {"take": {"size": 2, "binary": True}, "p": 2},
        "constraints": ["sum(take) == 1", "p == take @ spots"],
        "robot": {"radius": radius, "pose": {"into": "here"}, "cmd_vel": {"from": "p"}},
    }


@pytest.mark.parametrize(
    "text",
    [
        "travel([4, 1], [6, 1])",
        "travel([px, py], dock)",
        "travel(dock - [2, 0], [px + 2, py])",
        "travel([px, py], spots)[1]",
        "travel(spots, [px, py])[1]",
        "travel(spots, [dock, [4, 1]])[1]",
    ],
)
def test_the_way_goes_round_the_wall(floor, text):
    parameters = {"px": 4, "py": 1, "dock": [6, 1], "spots": [[9, 1], [6, 1]]}
    assert length(alone(floor, f"{text} * x", parameters)) == pytest.approx(AROUND, rel=0.03)


def test_a_short_way_round_a_post_is_as_accurate(tmp_path):
    floor = write_map(tmp_path, [(1.9, 1.8, 2.1, 2.2)], size=(4, 4), clearance=0.26)
    slant = math.hypot(0.6, 0.2)
    turn = math.atan2(0.2, 0.6) + math.asin(0.26 / slant)
    exact = 2 * (math.sqrt(slant**2 - 0.26**2) + 0.26 * turn) + 0.2
    scenario = alone(floor, "travel([1.3, 2], [2.7, 2]) * x")
    assert length(scenario) == pytest.approx(exact, rel=0.03)


def test_no_way_is_needed_to_stay(floor):
    assert length(alone(floor, "travel([2.03, 2], [2.03, 2]) * x")) == 0


def test_tasks_go_by_the_way_and_not_through_the_wall(floor):
    scenario = tasks(floor, [[5.5, 1], [1, 1]], {"west": [4.5, 1], "east": [7, 5]})
    result = simulate(scenario)
    assert counts_of(scenario)
    assert (result.status, result.gap, result.warnings) == ("optimal", 0, [])
    assert result.values == {"west.take": [0, 1], "east.take": [1, 0]}


def test_a_robot_that_is_too_wide_for_the_door_is_not_sent_through_it(floor):
    slim, wide = ({"west": driving(radius)} for radius in (0.3, 0.8))
    heres = {"west": [3.5, 5], "far": [1, 1]}
    for more, taker in ((slim, "west"), (wide, "far")):
        result = simulate(
            tasks(floor, [[6.5, 5], [1, 2]], heres, more=more, traffic={"radius": 0.2})
        )
        assert (result.status, result.values[f"{taker}.take"]) == ("optimal", [1, 0])


def test_a_place_that_nobody_can_reach_is_named(floor, tmp_path, moma):
    cost = "travel(here, spots) + 5 - reward"
    scenario = tasks(floor, [[1, 1], [9, 1]], {"a": [2, 2], "b": [7, 1]}, cost, "<= 1")
    result = simulate(scenario)
    assert result.values == {"a.take": [1, 0], "b.take": [0, 0]}
    (warning,) = result.warnings
    assert warning.startswith("no robot can reach spots[1] at (9, 1)")
    (tmp_path / "team.yaml").write_text(scenario.to_yaml())
    assert json.loads(moma("check", tmp_path / "team.yaml", "--json").out)["warnings"] == [warning]


def test_a_robot_that_must_work_and_can_reach_nothing_is_told_why(floor):
    more = {"a": {"constraints": ["sum(take) == 1"]}}
    with pytest.raises(InputError, match=r"cannot reach spots\[0\] at \(9, 1\), spots\[1\]"):
        tasks(floor, [[9, 1], [9, 0.5]], {"a": [2, 2]}, more=more)


def test_tasks_follow_a_live_change(floor):
    event = {"at": 1, "change": "east", "parameters": {"here": [0.5, 0.5]}}
    scenario = tasks(
        floor,
        [[5.5, 1], [1, 1]],
        {"west": [4.5, 1], "east": [7, 5]},
        algorithm={"law": "exact", "mode": "async"},
        network={"events": [event]},
    )
    result = simulate(scenario)
    assert (result.status, result.values["west.take"]) == ("optimal", [1, 0])


def test_a_moving_pose_needs_no_new_field(floor, monkeypatch):
    parameters = {"here": [1, 1], "spots": [[6, 1], [7, 5]], "dock": [2, 5]}
    scenario = alone(floor, "(sum(travel(here, spots)) + travel(dock, here)) * x", parameters)
    monkeypatch.setattr(Ways, "field", None)
    assert len({length(scenario, here=[1 + step / 10, 1]) for step in range(20)}) == 20


@pytest.mark.parametrize("pose", [[4.95, 1], [8.05, 1], [8.3, 1], [-0.2, 3], [1e6, 0]])
def test_a_pose_that_strays_still_has_a_way(floor, pose):
    scenario = alone(floor, "travel(here, [7, 1]) * x", {"here": [2, 2]})
    assert math.dist(pose, [7, 1]) <= length(scenario, here=pose) < math.inf


def test_a_live_place_in_a_wall_is_refused(floor):
    scenario = alone(floor, "travel([1, 1], dock) * x", {"dock": [2, 2]})
    with pytest.raises(InputError, match=r"dock at \(5, 1\) is inside a wall"):
        length(scenario, dock=[5, 1])


def test_the_origin_takes_the_place_of_a_stand_in(floor):
    robot = {"pose": {"into": "here"}, "origin": [4, 1, 0]}
    scenario = alone(floor, "travel(here, [6, 1]) * x", {"here": [0, 0]}, robot=robot)
    assert length(scenario) == pytest.approx(AROUND, rel=0.03)


def test_it_may_stand_in_a_constraint(floor):
    limit = ["x >= travel(here, [6, 1])"]
    scenario = alone(floor, "x^2", {"here": [4, 1]}, constraints=limit)
    result = simulate(scenario)
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(AROUND, rel=0.03))
    agent = scenario.agents[0]
    assert agent.relations.bind(agent.parameters).region.lower == pytest.approx(result.x)


def test_the_front_and_the_least_worst_use_it(floor):
    agents = {"a": {"objective": "(x - travel([4, 1], [6, 1]))^2"}, "b": {"objective": "x^2"}}
    scenario = build(
        map=floor, variables=["x"], algorithm={"law": "exact"}, topology="line", agents=agents
    )
    ends = [point.x[0] for point in explore(scenario, points=3).points]
    assert max(ends) == pytest.approx(AROUND, rel=0.03)
    fair = simulate(scenario.with_algorithm(compromise="worst"))
    assert fair.x[0] == pytest.approx(AROUND / 2, rel=0.03)


def test_the_fingerprint_has_the_ends_and_not_their_values(floor):
    def fingerprint(text, dock):
        return alone(floor, f"{text} * x", {"dock": dock}).fingerprint

    first = fingerprint("travel([1, 1], dock)", [2, 2])
    assert first == fingerprint("travel( [1,1],dock )", [3, 3])
    assert first != fingerprint("travel([1, 2], dock)", [2, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("travel([1, 1], [9, 1]) * x", r"no way from .* \(9, 1\) keeps 0.25 m"),
        ("travel([1, 1], [x, 1])", "cannot take the variable x"),
        ("travel([1, 1]) * x", "takes 2 places"),
        ("travel([1, 1], [1, 2, 3]) * x", "this is a vector of 3"),
        ("travel([1, 1], [1, travel([1, 1], [1, 2])]) * x", "inside another"),
        ("travel([1, 1], [11, 1]) * x", "is off the map"),
    ],
)
def test_a_wrong_use_is_refused(floor, text, message):
    with pytest.raises(InputError, match=message):
        alone(floor, text)


TEAM = """map: {file: floor.yaml, clearance: 0.25}
variables: [x]
parameters:
  spots:
    - [1, 1]
    - SPOT
agents:
  scout:
    objective: sum(travel(here, spots)) * x^2
    parameters: {here: HERE}
    robot: {pose: {into: here}ORIGIN}
algorithm: {law: exact}
"""


@pytest.mark.parametrize(
    ("spot", "here", "origin", "message"),
    [
        ("[5, 1]", "[2, 2]", "", r":6: .*spots\[1\] at \(5, 1\) is inside a wall"),
        ("[2, 1]", "[5, 2]", "", r":10: .*scout starts at \(5, 2\), which is inside a wall"),
        ("[2, 1]", "[2, 2]", ", origin: [-3, 0, 0]", ":11: .*scout starts .* off the map"),
    ],
)
def test_a_place_in_a_wall_is_named_with_its_line(floor, tmp_path, spot, here, origin, message):
    text = TEAM.replace("SPOT", spot).replace("HERE", here).replace("ORIGIN", origin)
    (tmp_path / "team.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "team.yaml")


def test_it_needs_a_map():
    with pytest.raises(InputError, match="needs a map"):
        alone(None, "travel([0, 0], [1, 1]) * x")


def test_its_name_is_free_and_a_team_with_no_map_needs_no_scipy():
    program = """
import sys, moma_ros
from moma_ros.laws import law_for
for keys in ({"variables": ["travel", "x"]}, {"variables": ["x"], "parameters": {"travel": 2}}):
    agents = {"a": {"objective": "(x - travel)^2"}}
    law_for(moma_ros.build(algorithm={"law": "exact"}, agents=agents, **keys), 0)
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
