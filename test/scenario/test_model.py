"""Own variables, relations and totals, as they are read."""

import numpy as np
import pytest
from small_team import refusal

from moma_ros import build, load, simulate


def team(scout=None, relay=None, **keys):
    agents = {
        "scout": {
            "variables": {"p": 2, "power": 1},
            "parameters": {"home": [0, 1], "most": 7},
            "objective": "sumsq(p - home) + sumsq(p - hauler.p) - power",
            "constraints": ["0 <= power <= most"],
            **(scout or {}),
        },
        "relay": {"objective": "sumsq(depot - [2, 3])", **(relay or {})},
        "hauler": {"variables": {"p": 2, "power": 1}, "objective": "sumsq(p - 4) + (power - 9)^2"},
    }
    usual = {
        "variables": {"depot": 2},
        "parameters": {"supply": 10},
        "algorithm": {"law": "exact"},
        "topology": "line",
        "constraints": ["total(power) <= supply"],
    }
    return build(**{**usual, "agents": agents, **keys})


def test_an_agent_holds_the_teams_variables_its_own_and_those_that_it_names():
    scenario = team()
    held = [[scenario.variables[place] for place in agent.holds] for agent in scenario.agents]
    depot = ["depot[0]", "depot[1]"]
    assert held[0] == [
        *depot,
        "scout.p[0]",
        "scout.p[1]",
        "scout.power",
        "hauler.p[0]",
        "hauler.p[1]",
    ]
    assert held[1] == depot
    assert scenario.agents[0].parameters == {"home[0]": 0, "home[1]": 1, "most": 7, "supply": 10}


def test_results_give_values_and_prices_by_name():
    result = simulate(team())
    found = result.to_json()
    assert result.settled
    assert not result.warnings
    assert found["agents"]["scout"]["values"] == {
        "depot": pytest.approx([2, 3]),
        "p": pytest.approx([4 / 3, 2]),
        "power": pytest.approx(1.5),
    }
    assert list(found["agents"]["relay"]["values"]) == ["depot"]
    assert result.values["hauler.power"] == pytest.approx(8.5)
    assert result.prices == found["prices"] == {"total(power) <= supply": pytest.approx(1)}


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("total(power) == 10", -1),
        ("10 == total(power)", -1),
        ("supply >= total(power)", 1),
        ("(total(power) + 2)/2 - 6 <= 0", 2),
        ("total(power*most)/7 + total(hauler.power)/3 <= 10", 1),
    ],
)
def test_a_total_may_be_written_in_any_linear_way(text, price):
    result = simulate(team(constraints=[text]))
    assert [result.values["scout.power"], result.values["hauler.power"]] == pytest.approx(
        [1.5, 8.5]
    )
    assert result.prices[text] == pytest.approx(price)


def test_a_top_level_relation_binds_those_that_have_its_names():
    values = simulate(team(constraints=["power <= 3", "scout.p[0] + 5 <= hauler.p[0]"])).values
    assert [values["scout.power"], values["hauler.power"]] == pytest.approx([3, 3])
    assert [values["scout.p"][0], values["hauler.p"][0]] == pytest.approx([-0.5, 4.5])


@pytest.mark.slow
def test_arrays_python_objectives_and_blocks_of_bounds_run_over_the_teams_and_its_own():
    def cost(x, home):
        return np.sum((x[2:4] - home) ** 2) + x[4] ** 2

    scout = {
        "objective": cost,
        "parameters": {"home": np.array([5.0, 6.0])},
        "constraints": {"upper": {"p": [9, 2]}, "linear": ["power >= 1"]},
        "initial": {"p": [1, 8], "power": 3},
    }
    scenario = team(scout, constraints=["scout.p[0] <= hauler.p[0]"])
    assert scenario.agents[0].initial[2:5] == pytest.approx([0.5, 2, 3])
    result = simulate(scenario.with_algorithm(tolerance=1e-5))
    assert result.values["scout.p"] == pytest.approx([4.5, 2], abs=1e-5)
    assert result.values["scout.power"] == pytest.approx(1, abs=1e-5)
    assert result.settled
    assert not result.warnings


def test_the_papers_law_holds_everything_everywhere():
    exact = team(constraints=[])
    paper = exact.with_algorithm(law="paper", step_size=0.01, iterations=4000)
    assert {len(agent.holds) for agent in paper.agents} == {8}
    values = simulate(paper).to_json()["agents"]["scout"]["values"]
    assert list(values) == ["depot", "p", "power"]
    assert values["p"] == pytest.approx([4 / 3, 2], abs=0.2)
    assert values["power"] == 7
    assert len(paper.with_algorithm(law="exact").agents[1].holds) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "constraints[0]: law: paper cannot take total()"),
        ({"constraints": ["exp(power) <= 3"]}, "cannot take a constraint that is neither linear"),
        ({"variables": {"depot": {"size": 2, "binary": True}}}, "cannot take a binary variable"),
    ],
)
def test_the_papers_law_refuses_by_name_what_it_cannot_take(changes, words):
    assert words in refusal(team, algorithm={"law": "paper", "step_size": 0.1}, **changes)
    assert words in refusal(team(**changes).with_algorithm, law="paper", step_size=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scout": {"variables": {"depot": 2}}}, "the team has a depot too"),
        ({"scout": {"variables": {"p": [2, 2, 2]}}}, "rows and columns"),
        ({"scout": {"variables": {"p": 0}}}, "at least 1"),
        ({"scout": {"variables": {"p": [1000, 1000]}}}, "over the limit of 10,000"),
        ({"scout": {"parameters": {"home": [[1, 2], [3]]}}}, "home[1]: 1 value, where the first"),
        ({"scout": {"parameters": {"home": [1, 2, 3]}}}, "a vector of 2 and a vector of 3"),
        ({"scout": {"objective": "sumsq(haulr.p)"}}, "did you mean 'hauler.p'"),
        ({"relay": {"objective": "sumsq(p)"}}, "write another agent's variable as hauler.p"),
        ({"scout": {"initial": {"p": [1, 2, 3]}}}, "p is a vector of 2, but this is a vector of 3"),
        (
            {"scout": {"constraints": ["8 <= power <= most"]}},
            "power must be at least 8 and at most 7",
        ),
        ({"scout": {"constraints": ["total(power) <= 1"]}}, "top-level `constraints`"),
        ({"scout": {"constraints": ["most <= 9"]}}, "limits no variable"),
        ({"scout": {"constraints": ["power != 1"]}}, "needs <= or >= or =="),
        ({"scout": {"constraints": ["norm(p) == 1"]}}, "an equality must be linear"),
        ({"scout": {"constraints": ["norm(p - hauler.p) >= 1"]}}, "is not convex"),
        ({"scout": {"constraints": ["log(power) >= 1"]}}, "set `initial`"),
        ({"scout": {"constraints": ["max(power", "1) <= 2"]}}, "in quotes"),
        ({"constraints": ["total(sumsq(p)) >= 1"]}, "is not convex"),
        ({"constraints": ["total(power)^2 <= 1"]}, "may only be added"),
        ({"constraints": ["total(total(power)) <= 1"]}, "inside another"),
        ({"constraints": ["total(power) <= most"]}, "each agent has its own most"),
        ({"constraints": ["total(powr) <= 1"]}, "did you mean 'power'"),
        ({"constraints": ["total(p) <= [1, 2, 3]"]}, "a vector of 2 and a vector of 3"),
        (
            {"relay": {"variables": {"power": 3}}},
            "a scalar from scout and a vector of 3 from relay",
        ),
        (
            {"relay": {"variables": ["q"]}, "constraints": ["total(q*power) <= 1"]},
            "no agent has all the names",
        ),
        ({"variables": None, "relay": {"objective": 0}}, "relay.variables: missing"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(changes, words):
    assert words in refusal(team, **changes)


def test_it_is_saved_as_it_was_read_and_a_live_value_is_no_part_of_the_fingerprint(tmp_path):
    scenario = team({"parameters": {"home": np.array([0.1, 1]), "most": 5}})
    (tmp_path / "team.yaml").write_text(scenario.to_yaml())
    assert load(tmp_path / "team.yaml").agents[0].parameters == scenario.agents[0].parameters
    assert load(tmp_path / "team.yaml").fingerprint == team().fingerprint
    assert team(constraints=["total(power) == supply"]).fingerprint != team().fingerprint
    assert team({"constraints": ["1 <= power <= most"]}).fingerprint != team().fingerprint
