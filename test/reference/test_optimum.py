import math

import numpy as np
import pytest
from problems import random_team, team_of

from moma_ros.reference.optimum import solve, weighted_sum
from moma_ros.solvers.ipopt import Status


def optimum_of(objective, initial, constraints=None):
    (agent,) = team_of([objective], len(initial), initial=initial, constraints=constraints).agents
    return solve(agent.cost, agent.region, [agent.initial]).optimum


def status_of(objective, initial, constraints=None):
    (agent,) = team_of([objective], len(initial), initial=initial, constraints=constraints).agents
    return solve(agent.cost, agent.region, [agent.initial]).status


@pytest.mark.parametrize("seed", range(8))
def test_matches_a_root_of_the_gradient(seed):
    scenario, pieces, right = random_team(seed, 2 + seed, 1 + seed, law="exact")
    weights = scenario.mean_priorities
    total = weighted_sum([agent.cost for agent in scenario.agents], weights)
    found = solve(total, None, [scenario.agents[0].initial]).optimum
    assert found.x == pytest.approx(right, abs=1e-10)
    assert found.objective == pytest.approx(weights @ [piece.value(right) for piece in pieces])


@pytest.mark.parametrize(
    ("objective", "initial", "constraints", "right"),
    [
        ("1e-30*(x1 - 4)^2", [0], None, [4]),
        ("1e-9*x1^2 + x1", [0], None, [-5e8]),
        ("sqrt(1 + (x1 - 1e7)^2)", [0], None, [1e7]),
        ("x1*log(x1)", [1], None, [1 / math.e]),
        ("(x1 + x2 - 1)^2", [0, 0], None, [0.5, 0.5]),
        ("100*(x2 - x1^2)^2 + (1 - x1)^2", [0, 0], None, [1, 1]),
        ("sin(x1)", [0], None, [-math.pi / 2]),
        ("x1^1.5 + x1", [1], {"lower": 0}, [0]),
        ("x1 + x2", [0, 0], {"linear": ["x1 + 2*x2 >= 4", "2*x1 + x2 >= 5"]}, [2, 1]),
        ("3*x1 + 4*x2", [0, 0], {"balls": {"center": [1, 1], "radius": 5}}, [-2, -3]),
    ],
)
def test_finds_known_optima(objective, initial, constraints, right):
    found = optimum_of(objective, initial, constraints)
    assert found.x == pytest.approx(right, rel=1e-10, abs=1e-9)


def test_leaves_a_saddle_for_a_minimum():
    assert abs(optimum_of("x1^4 - x1^2", [0]).x) == pytest.approx(np.sqrt(0.5))
    assert optimum_of("-x1^2 - x2^2", [0, 0], {"lower": -2, "upper": 2}).objective == -8


@pytest.mark.parametrize(
    ("objective", "initial"),
    [
        *((text, [0]) for text in ("x1", "exp(x1)", "softplus(x1)", "-x1^2", "x1^3", "exp(-x1^2)")),
        *((text, [1]) for text in ("log(x1)", "-log(x1)", "1/x1")),
        *((text, [0, 0]) for text in ("x1^2 + x2", "x1*x2", "(x1 + x2)^2 + 1e-3*x1")),
    ],
)
def test_says_when_there_is_none(objective, initial):
    assert status_of(objective, initial) is Status.UNBOUNDED


def test_a_constraint_that_leaves_a_way_down_is_not_enough():
    assert status_of("x1 + x2", [0, 0], {"linear": "x1 >= 0"}) is Status.UNBOUNDED
