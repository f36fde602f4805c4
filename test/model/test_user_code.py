import math
import sys

import numpy as np
import pytest
from small_team import TEXT, refusal, team

from moma_ros.errors import RunError
from moma_ros.scenario import load
from moma_ros.scenario.loader import load_for

POINT = np.array([0.3, -0.2])


def scenario_with(folder, code, module="own_costs"):
    folder.mkdir(exist_ok=True)
    (folder / f"{module}.py").write_text(code)
    (folder / "team.yaml").write_text(TEXT.replace("(x - px)^2 + y^2", f"{module}:cost"))
    return folder / "team.yaml"


def test_a_plain_function_gets_its_parameters_and_close_derivatives():
    cost = team({"objective": lambda x, px: math.exp(2 * px * x[0] + x[1])}).agents[0].cost
    value = math.exp(0.4)
    assert cost.value(POINT) == pytest.approx(value)
    assert cost.gradient(POINT) == pytest.approx([2 * value, value], rel=1e-10)
    assert cost.hessian(POINT) == pytest.approx(value * np.array([[4, 2], [2, 1]]), rel=1e-6)


def test_an_objects_own_derivatives_are_used():
    class Marked:
        def value(self, x, px):
            return 0

        def gradient(self, x, px):
            return [px, 7]

        def hessian(self, x, px):
            return [[1, 2], [2, 3]]

    cost = team({"objective": Marked()}).agents[0].cost
    assert cost.gradient(POINT).tolist() == [1, 7]
    assert cost.hessian(POINT).tolist() == [[1, 2], [2, 3]]


def test_a_function_cannot_change_the_decision():
    def careless(x, px):
        x -= px
        return x @ x

    assert team({"objective": careless}).agents[0].initial.tolist() == [0, 0]


@pytest.mark.parametrize("root", [math.sqrt, lambda a: float(a) ** 0.5])
def test_near_and_past_the_edge_of_the_domain(root):
    cost = team({"objective": lambda x, px: root(x[0]), "initial": [1, 0]}).agents[0].cost
    assert cost.gradient(np.array([1e-3, 0]))[0] == pytest.approx(0.5 / 1e-3**0.5, rel=1e-6)
    assert math.isnan(cost.value(np.array([-1.0, 0])))


def test_a_failure_in_a_run_names_the_function():
    def lookup(x, px):
        return [0.0][round(x[0])]

    with pytest.raises(RunError, match="lookup failed with IndexError"):
        team({"objective": lookup}).agents[0].cost.value(np.array([5.0, 0]))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def other(): ...", "has no attribute 'cost'"),
        ("def cost(:", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def cost(x): return 0", "called as f(x, **parameters)"),
        ("def cost(x, px): x @ x", "it returned 'None'"),
        ("def cost(x, px): return x", "must return a number"),
        ("def cost(x, px): raise SystemExit", "SystemExit"),
        ("def cost(x, px): return 1 / 0", "not finite at"),
    ],
)
def test_a_broken_module_is_bad_input(code, words, tmp_path):
    message = refusal(load, scenario_with(tmp_path, code))
    assert "team.yaml:10: agents.scout.objective: " in message and words in message


def test_two_scenarios_each_get_the_module_beside_them(tmp_path):
    search_path = sys.path[:]
    first, second = (
        load(scenario_with(tmp_path / f"s{k}", f"def cost(x, px): return {k}")) for k in (1, 2)
    )
    assert [s.agents[0].cost.value(POINT) for s in (first, second)] == [1, 2]
    assert sys.path == search_path


def test_a_module_named_like_one_in_use_is_refused(tmp_path):
    path = scenario_with(tmp_path, "def cost(x, px): return 0", module="random")
    assert "another module called random is in use" in refusal(load, path)


def test_a_robot_needs_only_its_own_module(tmp_path):
    path = scenario_with(tmp_path, "def cost(x, px): return x @ x")
    whole = load(path)
    (tmp_path / "own_costs.py").unlink()
    del sys.modules["own_costs"]
    assert load_for(path, ["relay"], {}).fingerprint == whole.fingerprint
    assert "No module named 'own_costs'" in refusal(load_for, path, ["scout"], {})


def test_prints_stay_out_of_the_json(moma, tmp_path):
    path = scenario_with(tmp_path, "print('hello')\ndef cost(x, px):\n print(x)\n return x @ x")
    outcome = moma("check", path, "--json")
    assert outcome.json["non_convex"] == [] and "hello" in outcome.err
