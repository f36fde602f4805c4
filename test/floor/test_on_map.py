"""A variable that is a place on the map."""

import json
import math

import numpy as np
import pytest
from floor_plans import CLOSET, WALL, write_map

from moma_ros import InputError, build, explore, simulate
from moma_ros.analysis.result import Results
from moma_ros.simulation.driven import DrivenTeam
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.solvers.branch_and_bound import Quadtree, Search
from moma_ros.solvers.constants import HUGE

MEET = {"meet": {"size": 2, "on_map": True}}
ASYNC = {"law": "exact", "mode": "async"}
THREE = {"a": [4, 1], "b": [6, 1], "c": [1, 2]}
# Two robots on either side of it can meet as well above it as below.
ISLAND = (4, 1.5, 6, 4.5)


@pytest.fixture
def floor(tmp_path):
    return write_map(tmp_path, [WALL, *CLOSET])


def meeting(floor, heres, objective="travel(here, meet)^2", more=None, **keys):
    agents = {
        name: {"parameters": {"here": here}, "objective": objective, **(more or {}).get(name, {})}
        for name, here in heres.items()
    }
    keys = {"variables": MEET, "algorithm": {"law": "exact"}, "topology": "line", **keys}
    return build(map=floor, agents=agents, **keys)


def assert_best(result, heres, weights=None, power=2):
    """By the building's distances alone, with none of the model, the law or the reference."""
    building = result.scenario.building
    travels = [building.travels(complex(*here), 0.25) for here in heres]
    costs = np.array(weights or [1] * len(heres)) @ np.array(travels, float) ** power
    misses = abs(building.ways(0.25).places - complex(*result.x))
    assert misses.min() < 1e-9
    assert costs[misses.argmin()] <= costs.min() * (1 + 1e-4)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.disagreement < 1e-9


def test_two_robots_beside_a_wall_meet_at_its_door(floor):
    heres = {"a": [4.5, 1], "b": [5.5, 1]}
    result = simulate(meeting(floor, heres))
    assert_best(result, heres.values())
    assert math.dist(result.x, [5, 4.75]) < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_cell_among_shelves(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shelves = [(x, y, x + 0.4, y + 4) for x in (2, 4, 6, 8) for y in [rng.choice([0, 1, 2])]]
    heres = {f"r{i}": [rng.choice([1, 3, 5, 7, 9]), rng.uniform(1, 5)] for i in range(2 + 2 * seed)}
    weights = rng.uniform(1, 10, len(heres)).tolist()
    power = 1 + seed % 2
    scenario = meeting(write_map(tmp_path, shelves), heres, f"travel(meet, here)^{power}")
    assert_best(simulate(scenario.with_priorities(weights)), heres.values(), weights, power)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_right_for_any_tables(seed):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(rng.random((30, 40)) < 0.8)
    tables = rng.normal(size=(3, len(rows))) + rng.normal(size=(3, 2)) @ [rows, columns] / 20
    tables[rng.random(tables.shape) < 0.2] = np.inf
    tree = Quadtree(rows, columns)
    search = Search(tree.first_blocks())
    while len(search.asked):
        summary = sum(tree.summary(table, search.asked) for table in tables)
        search = search.read(tree, summary).branched(tree, 0.0)
    assert search.value < HUGE
    assert search.cell == tables.sum(axis=0).argmin()


def test_a_narrow_well_far_away_is_found(floor):
    well = "travel(here, meet) - 50*exp(-sumsq(meet - [9.05, 5.05]) / 0.005) + 1e6"
    result = simulate(meeting(floor, THREE, well))
    assert (result.status, result.x.tolist()) == ("optimal", pytest.approx([9.05, 5.05]))


def test_constraints_and_a_robot_with_no_travel_narrow_the_choice(floor):
    more = {
        "a": {"constraints": ["meet[0] + meet[1] <= 10.5", "norm(meet - [9, 1]) <= 2"]},
        "b": {"objective": "100 * sumsq(meet - [9, 1])"},
    }
    result = simulate(meeting(floor, {"a": [1, 1], "b": [2, 2]}, "0", more))
    assert result.status == "optimal"
    assert result.x[0] == pytest.approx(7.7, abs=0.06)  # Outside the closet, and not above it.


def test_the_place_is_within_the_reach_of_the_living(floor):
    wide = {"radius": 0.8, "pose": {"into": "here"}, "cmd_vel": {"from": "meet"}}
    heres = {"a": [7, 5], "b": [7, 3], "c": [2, 2]}
    keys = {"more": {"c": {"robot": wide}}, "traffic": {"radius": 0.25}, "algorithm": ASYNC}
    whole = simulate(meeting(floor, heres, **keys))
    assert whole.status == "optimal"
    assert whole.x[0] < 4.9
    assert whole.scenario.building.room_at(complex(*whole.x)) >= 0.8
    rest = simulate(meeting(floor, heres, network={"events": [{"at": 1, "kill": "c"}]}, **keys))
    assert_best(rest, [heres["a"], heres["b"]])


def test_robots_that_cannot_meet_say_so_and_stay(floor):
    scenario = meeting(floor, {"a": [1, 1], "b": [9, 1]})
    result = simulate(scenario)
    assert (result.status, result.settled, result.optimum) == ("infeasible", False, None)
    assert "no free place" in result.warnings[0]
    json.dumps(result.to_json(), allow_nan=False)
    team = SimulatedTeam(scenario)
    for k in (0, 30):
        team.advance_to(k)
        assert np.isnan(team.members[0].granted(team.now)).all()


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_it_outlasts_loss_and_changes(floor, mode):
    events = [
        {"at": 0.3, "change": ["a", "b", "c"], "priorities": [1, 9, 2]},
        {"at": 0.5, "change": "c", "parameters": {"here": [7, 5]}},
    ]
    network = {"loss": 0.3, "jitter": 0.03, "duplicates": 0.1, "events": events}
    scenario = meeting(floor, THREE, algorithm={"law": "exact", "mode": mode}, network=network)
    assert_best(simulate(scenario), [[4, 1], [6, 1], [7, 5]], [1, 9, 2])


@pytest.mark.parametrize("victim", THREE)
def test_it_outlasts_a_death_during_the_search(floor, victim):
    network = {"loss": 0.2, "events": [{"at": 0.2, "kill": victim}]}
    result = simulate(meeting(floor, THREE, algorithm=ASYNC, topology="ring", network=network))
    assert_best(result, [here for name, here in THREE.items() if name != victim])


def test_a_near_tie_moves_the_team_only_once_the_noise_has_ended(tmp_path):
    algorithm = {**ASYNC, "tolerance": 1e-6}
    network = {"events": [{"at": 100, "kill": "b"}]}  # Until then the team keeps running.
    heres = {"a": [1, 3.05], "b": [9, 3.05]}
    team = SimulatedTeam(
        meeting(write_map(tmp_path, [ISLAND]), heres, algorithm=algorithm, network=network)
    )
    team.advance_to(50)
    sides = set()
    for step in range(12):
        for member, (x, _) in zip(team.members.values(), heres.values(), strict=True):
            member.change(parameters={"here": [x, 3.05 if step % 2 == 0 else 2.95]})
        team.advance_to(team.round + 25)
        sides.add(team.members[0].state.decision[1] > 3)
        assert step % 2 == 0 or not team.members[0].settled
    assert sides == {True}
    team.advance_to(team.round + 130)
    assert team.members[0].settled
    assert team.members[0].state.decision[1] < 3


@pytest.mark.parametrize("key", ["into", "start"])
def test_robots_drive_to_it(floor, key):
    def robot(x):
        drive = {"from": "meet", "max_speed": 2, "holonomic": True, "arrival": 0.3}
        pose = {key: "here"}
        return {"robot": {"pose": pose, "origin": [x, 3, 0], "cmd_vel": drive}}

    algorithm = {**ASYNC, "tolerance": 1e-3, "keep_running": True}
    more = {"a": robot(0.6), "b": robot(4.4)}
    team = DrivenTeam(meeting(floor, {"a": [0, 0], "b": [0, 0]}, more=more, algorithm=algorithm))
    team.run(30)
    assert team.result().status == "optimal"
    near, far = sorted(math.dist(base.pose[:2], [2.5, 3]) for base in team.fleet.bases.values())
    # They have bodies, so the second stops beside the first: two radii and two `arrival`s away.
    assert near < 0.5 and far < 2 * 0.25 + 2 * 0.3
    assert team.result().driving.closest.gap > 0


def test_the_reference_contradicts_a_team_that_is_wrong(floor):
    scenario = meeting(floor, THREE)
    result = simulate(scenario)
    for x in (result.x - [0.5, 0], np.array([5.0, 1.0]), np.array([9.05, 1.05])):
        reports = {i: each._replace(decision=x) for i, each in result.snapshot.reports.items()}
        wrong = Results(scenario)(result.snapshot._replace(reports=reports))
        assert wrong.status == "suboptimal"
        assert not wrong.gap <= 0


def test_check_and_the_front(floor, tmp_path, moma):
    scenario = meeting(floor, {"a": [4, 1], "b": [6, 1]})
    (tmp_path / "team.yaml").write_text(scenario.to_yaml())
    report = json.loads(moma("check", tmp_path / "team.yaml", "--json").out)
    assert report["warnings"] == []
    assert report["optimum"]["objective"] == pytest.approx(simulate(scenario).objective)
    front = explore(scenario, points=5)
    assert len(front.points) == 5
    assert front.objectives.min(axis=0).max() < 0.02
    assert math.dist(front.knee().x, [5, 4.75]) < 0.3


def test_on_map_is_in_the_fingerprint(floor):
    on_map = meeting(floor, THREE, "sumsq(meet)")
    assert (
        on_map.fingerprint
        != meeting(floor, THREE, "sumsq(meet)", variables={"meet": 2}).fingerprint
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithm": {"law": "paper", "step_size": 0.1}}, "law: paper cannot take meet"),
        ({"algorithm": {"law": "exact", "compromise": "worst"}}, "cannot take meet"),
        ({"variables": {"meet": 2}}, "cannot take the variable meet"),
        ({"variables": {"meet": {"size": 3, "on_map": True}}}, "needs `size: 2`"),
        ({"variables": {**MEET, "dock": MEET["meet"]}}, "only variable; remove dock"),
        ({"more": {"b": {"variables": ["z"]}}}, "only variable; remove b.z"),
        ({"variables": {}, "more": {"a": {"variables": MEET}}}, "must be the team's"),
        ({"objective": "travel(here, meet + 1)"}, "must be meet itself"),
        ({"objective": lambda x: x @ x}, "an objective of this kind"),
        ({"constraints": ["total(meet[0]) <= 3"]}, "cannot take total"),
        ({"constraints": ["exp(meet[0]) <= 3"]}, "cannot take 'exp"),
        ({"constraints": ["travel(here, meet) <= 3"]}, "cannot stand in a constraint"),
    ],
)
def test_other_models_are_refused_by_name(floor, keys, message):
    with pytest.raises(InputError, match=message):
        meeting(floor, THREE, **keys)


def test_it_needs_a_map_and_keeps_its_law(floor):
    with pytest.raises(InputError, match="on_map needs a map"):
        build(variables=MEET, algorithm={"law": "exact"}, agents={"a": {"objective": "meet[0]"}})
    with pytest.raises(InputError, match="law: paper cannot take meet"):
        meeting(floor, THREE).with_algorithm(law="paper", step_size=0.1)
