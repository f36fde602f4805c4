import math

import numpy as np
import pytest
from small_team import refusal, team

POINT = np.array([2.0, -1.0])


@pytest.mark.parametrize(
    ("matrices", "text"),
    [
        ({"quadratic": {"Q": [[2, 3], [-1, 4]], "b": [1, 0], "c": 5}}, "x^2 + x*y + 2*y^2 + x + 5"),
        ({"quadratic": {"Q": np.array([2, 6])}}, "x^2 + 3*y^2"),
        ({"least_squares": {"A": [[1, 2], [0, 3]], "b": [4, 5]}}, "(x + 2*y - 4)^2 + (3*y - 5)^2"),
        (7, "7"),
    ],
)
def test_matrices_mean_what_the_expression_does(matrices, text):
    first, second = (team({"objective": form}).agents[0].cost for form in (matrices, text))
    for part in ("value", "gradient", "hessian"):
        assert getattr(first, part)(POINT) == pytest.approx(getattr(second, part)(POINT))


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (None, "missing"),
        ({"quadratic": {"Q": [[1, 0]]}}, "Q: 1 row; give 2"),
        ({"quadratic": {"Q": [[1, 0], [1]]}}, "Q[1]: 1 value; give 2"),
        ({"quadratic": {"Q": np.array([True, False])}}, "expected a number"),
        ({"quadratic": {"Q": [10**400, 1]}}, "within 1e100"),
        ({"least_squares": {"A": [[1, 0]], "b": [1, 2]}}, "one for each row of A"),
        ({"quadratic": {}, "python": "a:b"}, "exactly one of"),
        ({"python": "costs/a.py"}, "module:attribute"),
    ],
)
def test_bad_objectives(objective, words):
    assert words in refusal(team, {"objective": objective})


def test_priorities_by_name_by_place_and_by_default():
    for given in ([6, 2, 2], {"relay": 1, "scout": 3, "hauler": 1}, {"scout": 3, "others": 1}):
        assert team({"priorities": given}).agents[0].priorities == pytest.approx([0.6, 0.2, 0.2])
    assert team().agents[0].priorities == pytest.approx([1 / 3] * 3)


def test_defaults_of_the_algorithm():
    settings = team().algorithm
    assert (settings.rate, settings.mode, settings.consensus_gain) == (50, "lockstep", 1 / 3)
    assert (settings.iterations, settings.tolerance, settings.keep_running) == (None, None, False)
    assert team({"robot": {"goal": None}}).algorithm.keep_running


def test_settings_are_replaced_and_removed_in_a_copy():
    first = team(algorithm={"law": "exact", "iterations": 9})
    second = first.with_algorithm(iterations=None, rate=0)
    assert (first.algorithm.iterations, first.algorithm.rate) == (9, 50)
    assert (second.algorithm.iterations, second.algorithm.rate) == (None, 0)
    assert "override of rates" in refusal(first.with_algorithm, rates=1)


def test_priorities_are_replaced_for_all_or_for_each():
    assert team().with_priorities([2, 1, 1]).mean_priorities.tolist() == [0.5, 0.25, 0.25]
    assert team().with_priorities(1 + np.eye(3)).agents[2].priorities.tolist() == [0.25, 0.25, 0.5]
    assert "2 rows; give 3" in refusal(team().with_priorities, np.ones((2, 3)))


@pytest.mark.parametrize(
    ("constraints", "nearest"),
    [
        ({"upper": 1}, [1, 1]),
        ({"lower": {"y": 7}}, [3, 7]),
        ({"lower": [5, "-inf"]}, [5, 4]),
        ({"linear": ["x + y <= 1"]}, [0, 1]),
        ({"linear": "2 - x \u2265 (y + x + x + y)/2 - x + 1"}, [0, 1]),
        ({"linear": {"a": [2, 2], "b": 2}}, [0, 1]),
        ({"balls": {"center": [0, 0], "radius": 1}}, [0.6, 0.8]),
        ({"balls": {"center": 0, "radius": 1, "variables": "y"}}, [3, 1]),
    ],
)
def test_a_start_outside_the_constraints_moves_to_the_nearest_point(constraints, nearest):
    shared = team({"initial": [3, 4]}, constraints=constraints)
    private = team({"initial": [3, 4], "constraints": constraints})
    for scenario in (shared, private):
        assert scenario.agents[0].initial == pytest.approx(nearest, abs=1e-9)
    assert shared.agents[1].region.violation(shared.agents[1].initial) < 1e-9
    assert private.agents[1].region is None


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ({"lower": 2, "upper": [3, 1]}, "empty intersection: y must be at least 2 and at most 1"),
        ({"linear": ["x + y <= 1", "x + y >= 2"]}, "empty intersection"),
        ({"lower": 1, "balls": {"center": [0, 0], "radius": 1}}, "empty intersection"),
        ({"lower": math.inf}, "write -inf for no limit"),
        ({"linear": "x*y <= 1"}, "not linear"),
        ({"linear": "x + 1"}, "needs <= or >="),
        ({"linear": "x <= x"}, "limits no variable"),
        ({"linear": "x <= 1/0"}, "undefined"),
        ({"linear": "x <= 2^2000"}, "linear: the exponent 2000 is over"),
        ({"balls": {"center": [0, 0], "radius": -1}}, "radius: -1 is out of range"),
    ],
)
def test_bad_constraints(constraints, words):
    assert words in refusal(team, constraints=constraints)


def test_private_constraints_must_leave_a_common_point():
    agents = {
        "a": {"objective": "x", "constraints": {"lower": 1}},
        "b": {"objective": "x", "constraints": {"upper": 0}},
    }
    assert "agents: the constraints have an empty intersection" in refusal(team, agents=agents)


def test_events_are_put_in_order():
    events = [{"at": 2, "heal": None}, {"at": 1, "split": "relay"}]
    found = team(network={"events": events}).network.events
    assert [event[:3] for event in found] == [(1, "split", (2,)), (2, "heal", ())]


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"loss": 30}, "at most 0.99"),
        ({"events": {"kill": "scout"}}, "at: missing"),
        ({"events": {"at": 1}}, "exactly one of"),
        ({"events": {"at": 1, "kill": "scot"}}, "did you mean 'scout'?"),
        ({"events": {"at": 1, "change": "scout"}}, "needs priorities or parameters"),
        ({"events": {"at": 1, "change": "relay", "parameters": {"px": 1}}}, "unknown parameter"),
        ({"events": {"at": 1, "change": "relay", "priorities": [1, 0, 1]}}, "above zero"),
    ],
)
def test_bad_networks(network, words):
    assert words in refusal(team, network=network)


def test_a_robots_defaults():
    robot = team({"robot": dict.fromkeys(["pose", "goal", "cmd_vel", "battery"])}).robots["scout"]
    topics = [end.topic for end in (robot.pose, robot.goal, robot.cmd_vel, robot.battery)]
    assert topics == ["odom", "goal_pose", "cmd_vel", "battery_state"]
    assert (robot.goal.point, robot.cmd_vel.stamped, robot.path) == ((0, 1), False, None)


@pytest.mark.parametrize(
    ("robot", "words"),
    [
        ({"pose": {"into": ["px", "py"]}}, "into[1]: unknown parameter 'py'"),
        ({"pose": {"into": ["px", "px"]}}, "two inputs feed"),
        ({"pose": {"type": "odom"}}, "did you mean 'odometry'?"),
        ({"cmd_vel": {}}, "needs the robot's pose"),
        ({"goal": {"topic": "my goal"}}, "not a legal ROS name"),
        ({"goal": {"topic": "state"}}, "rename it"),
        ({"goal": {"from": ["x"]}}, "in pairs"),
        ({"goal": {"from": ["x", "x"]}}, "the same variable"),
        ({"goal": {"topic": "/hauler/state"}}, "an agent's own topic"),
    ],
)
def test_bad_robots(robot, words):
    assert words in refusal(team, {"robot": robot})
