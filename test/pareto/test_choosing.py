import numpy as np
import pytest
from scipy.optimize import minimize

import moma_ros
from moma_ros import InputError, RunError

PLACES = {"scout": (1, 2), "hauler": (9, 0), "relay": (0, 8)}
SCALES = np.array([1, 1000, 1])


def costs(x):
    return SCALES * ((x - np.array(list(PLACES.values()))) ** 2).sum(axis=1)


def front_of(count, **how):
    pairs = list(zip(PLACES.items(), SCALES, strict=True))[:count]
    agents = {n: {"objective": f"{s}*((x - {x})^2 + (y - {y})^2)"} for (n, (x, y)), s in pairs}
    scenario = moma_ros.build(
        variables=["x", "y"], algorithm={"law": "exact"}, topology={"kind": "line"}, agents=agents
    )
    return moma_ros.explore(scenario, **how)


@pytest.fixture(scope="module")
def curve():
    return front_of(2, points=4)


@pytest.fixture(scope="module")
def surface():
    return front_of(3, points=8)


def test_the_knee_ignores_scale_and_lies_between_the_points(curve):
    assert curve.knee().x == pytest.approx([5, 1], abs=1e-3)


@pytest.mark.parametrize("limit", [0.01, 10, 40, 67])
def test_a_limit_is_met_and_used_up(curve, limit):
    assert 0.99 * limit < curve.best({"scout": limit}).objectives[0] <= limit


def test_a_limit_moves_the_knee_only_if_it_binds(curve):
    assert curve.knee({"scout": 40}).objectives[0] == pytest.approx(17, abs=0.01)
    assert 9.9 < curve.knee({"scout": 10}).objectives[0] <= 10


def test_two_limits_match_an_independent_solver(surface):
    choice = surface.best({"scout": 6, "relay": 30}, minimise="hauler")
    room = {"type": "ineq", "fun": lambda x: [6, 30] - costs(x)[[0, 2]]}
    best = minimize(lambda x: costs(x)[1] / 1000, [1, 3], constraints=room, tol=1e-10).x
    assert choice.objectives[0] <= 6 and choice.objectives[2] <= 30
    assert choice.objectives[1] == pytest.approx(costs(best)[1], rel=5e-3)


def test_the_best_for_one_agent_is_its_own_place(surface):
    assert surface.best(minimise="relay").x == pytest.approx(PLACES["relay"], abs=1e-3)


def test_impossible_limits_say_which(curve):
    with pytest.raises(RunError, match="no point has scout at most -1; the least found is"):
        curve.best({"scout": -1})
    with pytest.raises(RunError, match="each limit can be met alone"):
        curve.best({"scout": 10, "hauler": 10_000})


def test_bad_limits(curve):
    with pytest.raises(InputError, match="did you mean 'scout'"):
        curve.best({"scoot": 3})
    with pytest.raises(InputError, match="not a number"):
        curve.best({"scout": np.nan})


def test_given_priorities_are_the_only_candidates():
    front = front_of(2, priorities=[[9000, 1], [2000, 1], [1, 1]])
    assert front.best({"scout": 40}) is front.points[1]
