"""A copy of another's variable starts where its owner does."""

import math

import pytest

from moma_ros import InputError, build, load, simulate
from moma_ros.scenario.loader import load_for

EXACT = {"law": "exact", "tolerance": 1e-6}
NAMER = {"objective": "2/b.y"}
OWNER = {"variables": ["y"], "initial": [1], "objective": "y^2", "constraints": ["y >= 0.1"]}


def team(algorithm=EXACT, constraints=(), **agents):
    return build(algorithm=algorithm, topology="line", constraints=list(constraints), agents=agents)


def starts(scenario):
    return {agent.name: pytest.approx(agent.initial.tolist()) for agent in scenario.agents}


def scalar(initial=0, objective="y^2", constraints=()):
    entry = {"variables": ["y"], "initial": [initial], "objective": objective}
    return entry | {"constraints": list(constraints)}


def test_a_team_that_starts_at_a_minimum_stays_there():
    def robot(x, other):
        objective = f"(norm(p - {other}.p) - 3)^2"
        return {"variables": {"p": 2}, "initial": [x, 100], "objective": objective}

    result = simulate(team(a=robot(100, "b"), b=robot(103, "a")))
    assert result.status == "optimal"
    assert math.dist(result.x[:2], result.x[2:]) == pytest.approx(3, abs=1e-6)
    assert result.x == pytest.approx([100, 100, 103, 100], abs=1e-6)


@pytest.mark.parametrize(("compromise", "y"), [("sum", 1), ("worst", 2 ** (1 / 3))])
def test_a_cost_that_is_undefined_at_zero_is_solved(compromise, y):
    result = simulate(team(EXACT | {"compromise": compromise}, a=NAMER, b=OWNER | {"initial": [3]}))
    assert result.status == "optimal"
    assert result.x == pytest.approx([y], abs=1e-5)


def test_a_value_under_the_naming_agent_wins():
    assert starts(team(a=NAMER | {"initial": {"b.y": 4}}, b=OWNER)) == {"a": [4], "b": [1]}
    with pytest.raises(InputError, match="not finite"):
        team(a=NAMER | {"initial": {"b.y": 0}}, b=OWNER)


def test_vectors_and_matrices_in_any_order():
    owner = {"variables": {"p": 2, "m": [2, 2]}, "objective": "sumsq(p) + sumsq(m)"}
    owner["initial"] = {"p": [1, 2], "m": [[3, 4], [5, 6]]}
    namer = scalar(9, "sumsq(b.m - y) + sumsq(b.p) + a.y^2")
    for agents in ({"a": namer, "b": owner}, {"b": owner, "a": namer}):
        assert starts(team(**agents))["a"] == [9, 3, 4, 5, 6, 1, 2]


def test_the_teams_variables_start_where_each_agent_says():
    agents = {"a": {"objective": "(x - b.y)^2"}, "b": OWNER | {"initial": [5, 1]}}
    scenario = build(variables=["x"], algorithm=EXACT, topology="line", agents=agents)
    assert starts(scenario) == {"a": [0, 1], "b": [5, 1]}


def test_an_owner_is_first_moved_into_its_constraints():
    assert starts(team(a=NAMER, b=OWNER | {"initial": [-7]})) == {"a": [0.1], "b": [0.1]}


def test_a_copy_is_moved_into_its_holders_constraints():
    assert starts(team(a=NAMER | {"constraints": ["b.y >= 2"]}, b=OWNER)) == {"a": [2], "b": [1]}


@pytest.mark.parametrize("limit", ["y <= c.y", "hypot(y - 3, c.y - 5) <= 1"])
def test_a_start_that_meets_a_constraint_on_a_copy_is_kept(limit):
    scenario = team(a=NAMER, b=scalar(3, constraints=[limit]), c=scalar(constraints=["y >= 5"]))
    assert starts(scenario) == {"a": [3], "b": [3, 5], "c": [5]}


def test_a_copy_follows_an_owner_that_a_third_agent_moves():
    scenario = team(a=NAMER, b=scalar(constraints=["y >= c.y"]), c=scalar(4))
    assert starts(scenario) == {"a": [2], "b": [2, 2], "c": [4]}


def test_agents_that_share_a_constraint_start_at_one_point():
    scenario = team(constraints=["a.y + 4 <= b.y"], a=scalar(10), b=scalar(12))
    assert starts(scenario) == {"a": [9, 13], "b": [13, 9]}


def test_a_curved_constraint_is_checked_at_the_owners_start():
    assert starts(team(a=scalar(constraints=["-log(b.y) <= y"]), b=OWNER))["a"] == [0, 1]


def test_under_the_papers_law_every_agent_has_every_start():
    scenario = team({"law": "paper", "step_size": 0.01}, a=scalar(2), b=OWNER, c=NAMER)
    assert starts(scenario) == {name: [2, 1] for name in "abc"}


def test_a_fleet_and_a_process_that_tries_out_one_agent(tmp_path):
    (tmp_path / "fleet.csv").write_text("name,least\nb,2\nc,3\n")
    (tmp_path / "team.yaml").write_text(
        "algorithm: {law: exact}\ntopology: line\nagents: {a: {objective: 1/b.y + 1/c.y}}\n"
        "fleet:\n  table: fleet.csv\n"
        "  template: {variables: [y], objective: y^2, constraints: [y >= least]}\n"
    )
    expected = {"a": [2, 3], "b": [2], "c": [3]}
    assert starts(load(tmp_path / "team.yaml")) == expected
    assert starts(load_for(tmp_path / "team.yaml", ["a"], {})) == expected
