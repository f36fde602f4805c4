"""`compromise: worst`, against answers by hand and by SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from moma_ros import InputError, build, simulate

PLACES = np.array([[1, 2], [9, 0], [0, 8], [7, 9]])
TRIPS = [f"(x - {x})^2 + (y - {y})^2" for x, y in PLACES]


def team(entries, mode="lockstep", **more):
    entries = [entry if isinstance(entry, dict) else {"objective": entry} for entry in entries]
    return build(
        **{
            "variables": ["x", "y"],
            "algorithm": {"law": "exact", "compromise": "worst", "mode": mode, "tolerance": 1e-7},
            "topology": "ring",
            "agents": {f"a{index}": entry for index, entry in enumerate(entries)},
            **more,
        }
    )


def by_scipy(places, weights, ideals=0):
    def room(z):
        return z[2] - weights * (((z[:2] - places) ** 2).sum(axis=1) - ideals)

    limits = {"type": "ineq", "fun": room}
    return minimize(lambda z: z[2], [4, 4, 99], constraints=limits, tol=1e-12).x


def assert_right(result, x):
    assert result.settled and not result.warnings
    assert result.x == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_the_worst_weighted_cost_is_least(mode):
    opinions, ideals = (
        np.array([[1, 2, 3, 4], [5, 1, 2, 2], [1, 1, 1, 7], [3, 3, 3, 1]]),
        [0, 5, -3, 2],
    )
    entries = [
        {"objective": trip, "priorities": own, "ideal": ideal}
        for trip, own, ideal in zip(TRIPS, opinions, ideals, strict=True)
    ]
    result = simulate(team(entries, mode))
    *x, level = by_scipy(PLACES, opinions.mean(axis=0) / 10, ideals)
    assert_right(result, x)
    assert (result.objective, result.optimum.objective) == pytest.approx((level, level))


def test_survivors_follow_loss_a_death_and_live_changes():
    events = [
        {"at": 1, "kill": "a3"},
        {"at": 2, "change": "a1", "parameters": {"p": 12}},
        {"at": 3, "change": "a0", "priorities": [7, 1, 1, 1]},
    ]
    moving = {"objective": "(x - p)^2 + y^2", "parameters": {"p": 9}}
    network = {"loss": 0.3, "events": events}
    result = simulate(team([TRIPS[0], moving, *TRIPS[2:]], "async", network=network))
    assert_right(result, by_scipy([[1, 2], [12, 0], [0, 8]], np.array([1.2, 0.6, 0.6]))[:2])


def test_an_agent_that_is_not_the_worst_off_still_gets_its_best():
    assert_right(simulate(team(["(x - 9)^2", "(x + 7)^2", "(y - 2)^2"])), [1, 2])


def test_matrices_kinks_and_constraints():
    entries = [
        {"objective": {"quadratic": {"Q": [[2, 1], [-1, 2]], "b": [0, -2], "c": 1}}},
        {"objective": {"least_squares": {"A": [[1, 0], [0, 1]], "b": [6, 1]}}},
        {"objective": "abs(x - 3)", "parameters": {"top": 5}, "constraints": ["x + y >= top"]},
    ]
    assert_right(simulate(team(entries)), [3, 2])


def test_own_variables_share_a_total_so_that_all_suffer_alike():
    entries = [{"variables": {"p": 1}, "objective": f"{k}*(p - 5)^2"} for k in (1, 4, 9)]
    algorithm = {"law": "exact", "compromise": "worst", "tolerance": 1e-6}
    agents = {f"a{index}": entry for index, entry in enumerate(entries)}
    scenario = build(
        algorithm=algorithm, topology="line", constraints=["total(p) <= 4"], agents=agents
    )
    assert_right(simulate(scenario), [-1, 2, 3])


def test_a_run_that_is_cut_short_is_contradicted():
    result = simulate(team(TRIPS).with_algorithm(tolerance=None, iterations=8))
    assert result.gap > 0.1 and "not at the optimum" in result.warnings[0]


def test_teams_that_differ_in_compromise_or_ideals_do_not_mix():
    worst, other = team(TRIPS[:2]), team([TRIPS[0], {"objective": TRIPS[1], "ideal": 1}])
    teams = worst, other, worst.with_algorithm(compromise="sum")
    assert len({each.fingerprint for each in teams}) == 3


def test_what_it_cannot_take_is_named():
    with pytest.raises(InputError, match=r"compromise.*needs law: exact"):
        team(TRIPS).with_algorithm(law="paper", step_size=0.01)
    with pytest.raises(InputError, match="objective of a1, not Python code"):
        team([TRIPS[0], lambda v: v @ v])
    with pytest.raises(InputError, match="binary"):
        team([{"variables": {"b": {"size": 1, "binary": True}}, "objective": "b + x^2"}, "y^2"])


@pytest.mark.parametrize("mode", ["lockstep", "async"])
@pytest.mark.parametrize("aim", [(0.6, 0.5, 0.6), (0.9, 0.3, 0.4), (0.4, 0.6, 0.7)])
def test_a_start_near_the_optimum_is_not_left_for_a_worse_local_one(aim, mode):
    """On an eighth of a sphere, each edge has a local minimum."""
    aim = np.array(aim) / np.linalg.norm(aim)
    optimum = np.array([np.arcsin(aim[2]), np.arctan2(aim[1], aim[0])])
    entries = [
        {"objective": text, "priorities": 1 / aim, "ideal": 0, "initial": optimum - 0.03}
        for text in ["cos(x)*cos(y)", "cos(x)*sin(y)", "sin(x)"]
    ]
    bounds = {"lower": [0, 0], "upper": [np.pi / 2, np.pi / 2]}
    result = simulate(team(entries, mode, constraints=bounds))
    assert result.settled
    assert result.x == pytest.approx(optimum, abs=1e-5)
