"""A cost of inf forbids a binary variable, and inf is refused anywhere else."""

from math import inf

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from moma_ros import InputError, build, load, plot, simulate

COSTS = [[inf, 2, 8], [3, inf, 7], [6, 5, inf], [inf, inf, inf]]
WORKER = {
    "variables": {"take": {"size": 3, "binary": True}},
    "objective": "cost @ take",
    "constraints": ["sum(take) <= 1"],
}
TEAM = {
    "algorithm": {"law": "exact", "tolerance": 1e-6},
    "topology": "ring",
    "constraints": ["total(take) == 1"],
}


def team(costs=COSTS, keys=None, **worker):
    agents = {f"r{i}": WORKER | worker | {"parameters": {"cost": c}} for i, c in enumerate(costs)}
    return build(**TEAM | (keys or {}), agents=agents)


def assert_assigned(result, costs=COSTS):
    costs = np.array(costs)
    expected = np.zeros(costs.shape)
    expected[linear_sum_assignment(costs)] = 1
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.x == pytest.approx(expected.ravel(), abs=1e-6)
    assert result.optimum.x == pytest.approx(expected.ravel(), abs=1e-6)


@pytest.mark.parametrize(
    "objective", ["cost @ take", "sum(take * cost)", "(cost - 9) @ take / 2", "-(-3*take) @ cost"]
)
def test_the_best_assignment_without_those_pairs(objective):
    assert_assigned(simulate(team(objective=objective)))


def test_it_is_saved_plotted_and_run_again(tmp_path):
    result = simulate(team(), out=tmp_path)
    assert result.objective == pytest.approx((2 + 7 + 6) / 4)
    assert plot(tmp_path, formats=["svg"])
    assert_assigned(simulate(load(tmp_path / "scenario.yaml")))


def test_it_is_no_part_of_the_fingerprint():
    assert team().fingerprint == team(np.ones((4, 3))).fingerprint


def test_a_task_that_nobody_may_take_is_infeasible():
    assert simulate(team([[inf, 1, 2]] * 3)).status == "infeasible"


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_a_live_change_forbids_one_pair_and_frees_another(mode):
    events = [
        {"at": 5, "change": "r0", "parameters": {"cost": [inf, 2, "inf"]}},
        {"at": 5, "change": "r3", "parameters": {"cost[2]": 1}},
    ]
    keys = {"algorithm": TEAM["algorithm"] | {"mode": mode}, "network": {"events": events}}
    assert_assigned(simulate(team(keys=keys)), [[inf, 2, inf], *COSTS[1:3], [inf, inf, 1]])


@pytest.mark.parametrize(
    "text",
    [
        "inf,2,8\n3,inf,7\n6,5,inf\ninf,inf,inf\n",
        "Inf 2 8\n3 Inf 7\n6 5 Inf\nInf Inf Inf\n",
        "robot;a;b;c\nr0;inf;2,0;8\nr1;3;Infinity;7\nr2;6;5;+inf\nr3;inf;inf;inf\n",
    ],
)
def test_each_robot_takes_its_row_of_a_table(text, tmp_path):
    (tmp_path / "costs.csv").write_text(text)
    agents = {f"r{i}": WORKER | {"objective": f"cost[{i}] @ take"} for i in range(4)}
    scenario = build(**TEAM, parameters={"cost": tmp_path / "costs.csv"}, agents=agents)
    assert_assigned(simulate(scenario))


@pytest.mark.parametrize(
    "text", ["inf,inf,inf\n1,2,3\n", "a,b,c\ninf,inf,inf\n1,2,3\n", "r0,inf,inf,inf\nr1,1,2,3\n"]
)
def test_a_first_row_of_nothing_else_is_data(text, tmp_path):
    (tmp_path / "costs.csv").write_text(text)
    agent = WORKER | {"objective": "cost[0] @ take", "parameters": {"cost": tmp_path / "costs.csv"}}
    scenario = build(**TEAM, agents={"r0": agent})
    assert list(scenario.agents[0].parameters.values()) == [inf, inf, inf, 1, 2, 3]


def test_a_fleet(tmp_path):
    rows = [f"r{i},{','.join(map(str, row))}\n" for i, row in enumerate(COSTS)]
    (tmp_path / "fleet.csv").write_text("name,cost[0],cost[1],cost[2]\n" + "".join(rows))
    fleet = {"table": tmp_path / "fleet.csv", "template": WORKER}
    assert_assigned(simulate(build(**TEAM, fleet=fleet)))


@pytest.mark.parametrize(
    "worker",
    [
        {"objective": "-cost @ take"},
        {"objective": "cost @ (-2*take)"},
        {"objective": "0*cost @ take"},
        {"objective": "cost @ (1 - take)"},
        {"objective": "(cost @ take)^2"},
        {"objective": "cost @ take + sum(cost)"},
        {"objective": "sum(take / cost)"},
        {"objective": "sum(take)"},
        {"objective": lambda x, cost: x @ cost},
        {"variables": {"take": 3}},
        {"constraints": ["cost @ take <= 9"]},
    ],
)
def test_any_other_use_is_refused(worker):
    with pytest.raises(InputError, match=r"r0.parameters: cost\[0\] must be a number .* not inf; "):
        team(**worker)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (lambda: team([[-inf, 1, 2]]), "not -inf"),
        (lambda: team(keys={"parameters": {"spare": [1, inf]}}), "spare must be a number"),
        (lambda: team(keys={"constraints": ["total(cost @ take) <= 9"]}), "no other use"),
        (lambda: team(constraints=["sum(take) == 1"]), "r3.constraints: .* empty intersection"),
        (lambda: team(initial={"take": [inf, 0, 0]}), "within 1e100"),
        (
            lambda: team(
                np.ones((3, 3)),
                {
                    "network": {
                        "events": [{"at": 1, "change": "r0", "parameters": {"cost[1]": inf}}]
                    }
                },
                variables={"take": 3},
            ),
            r"events\[0\].*not inf",
        ),
    ],
)
def test_other_mistakes_are_refused_when_the_file_is_read(scenario, words):
    with pytest.raises(InputError, match=words):
        scenario()
