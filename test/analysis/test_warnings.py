"""A run that should not be trusted says so, wherever its result is shown."""

import numpy as np
import pytest
from problems import team_of

from moma_ros import InputError, Law, State, simulate
from moma_ros.model.constraints import Region, intersection
from moma_ros.reference.optimum import solve
from moma_ros.solvers.ipopt import Status

APART = ["(x1 - 1)^2", "100*(x1 - 9)^2"]


def idle(scenario, index):
    """A law that calls its start the answer."""
    return Law(lambda own: State(own.preference, scenario.agents[index].initial), lambda s, *_: s)


@pytest.mark.parametrize(
    ("objectives", "algorithm", "words"),
    [
        (APART, {"tolerance": 1e-6, "iterations": 3}, "not settled: it ran out of rounds"),
        (APART, {"iterations": 3}, "not at the optimum"),
        (APART, {"law": "paper", "step_size": 1e-3, "tolerance": 1e-6}, "law stops short"),
        (["(x1 - 1e12 - 1/3)^2"] * 2, {}, "not settled: too few digits"),
        (["x1", "x1"], {"law": "paper", "step_size": 1, "iterations": 5}, "no finite optimum"),
    ],
)
def test_on_standard_error_in_the_json_and_in_python(objectives, algorithm, words, moma, tmp_path):
    scenario = team_of(objectives, **algorithm)
    (tmp_path / "team.yaml").write_text(scenario.to_yaml())
    outcome = moma("simulate", tmp_path / "team.yaml", "--json")
    assert words in outcome.json["warnings"][0]
    assert outcome.json["warnings"] == simulate(scenario).warnings
    assert words in outcome.err and words in moma("simulate", tmp_path / "team.yaml").err


@pytest.mark.parametrize(
    "algorithm", [{}, {"iterations": 200}, {"law": "paper", "step_size": 1e-3, "iterations": 5}]
)
def test_a_run_that_does_what_it_was_asked_has_none(algorithm):
    assert simulate(team_of(APART, **algorithm)).warnings == []


@pytest.mark.parametrize(
    ("objectives", "initial", "is_wrong"),
    [
        (["1.0001*x1", "x2"], [0.5, 0.5], True),
        (["1.0001*x1", "x2"], [5e-4, 1], False),
        (["x1", "x2"], [0.9, 0.1], False),
        (["x1", "x2"], [0.9, 0.11], True),
        (["((x1 - x2)^2 - 9)^2", "0"], [1, 1], True),
    ],
)
def test_the_reference_contradicts_only_what_is_far_from_every_optimum(
    objectives, initial, is_wrong
):
    constraints = {"lower": 0, "linear": "x1 + x2 >= 1"}
    result = simulate(
        team_of(objectives, 2, initial=initial, constraints=constraints, law=idle, tolerance=1e-3)
    )
    assert result.settled
    assert any("not at the optimum" in warning for warning in result.warnings) == is_wrong


def test_the_reference_keeps_its_four_endings_apart():
    def status(objective, region=None):
        cost = team_of([objective], 2, initial=[1, 1]).agents[0].cost
        return solve(cost, region, [np.ones(2)]).status

    wall = team_of(["0"], 2, constraints={"linear": "x1 + x2 >= 3"}).agents[0].region
    assert status("x1^2 + x2^2", wall) is Status.OPTIMAL
    assert status("x1 - x2", wall) is Status.UNBOUNDED
    assert (
        status("x1", intersection([wall, Region.box(np.zeros(2), np.ones(2))])) is Status.INFEASIBLE
    )
    assert status("log(2 - x1 - x2 + 0.5)", wall) is Status.GAVE_UP


@pytest.mark.parametrize("size", [1, 1e3, 1e6])
@pytest.mark.parametrize("gap", [0, 1e-6])
def test_constraints_are_refused_only_if_nothing_meets_them(size, gap):
    linear = [f"0.1*x1 + 0.7*x2 == {0.8 * size}", f"x1 - 0.3*x2 >= {(0.7 + gap) * size}"]
    constraints = {"upper": {"x1": size}, "linear": linear}
    if gap:
        with pytest.raises(InputError, match="empty intersection"):
            team_of(["x1"], 2, constraints=constraints)
    else:
        assert team_of(["x1"], 2, constraints=constraints).agents[0].initial == pytest.approx(size)
