from dataclasses import replace

import numpy as np
import pytest
from problems import document, mean_of, random_pieces, random_team, team_of
from scipy.optimize import minimize, root

from moma_ros.analysis.assessment import Assessor
from moma_ros.errors import RunError
from moma_ros.laws import law_for
from moma_ros.laws.base import Own
from moma_ros.scenario import build, load
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import run, start

TWENTY = [-1.6978762, -0.2651732, -5.0307598, -0.4318014, -0.2425519, -0.2425519, 0, 0, 0, 0]


def rounds_to_reach(scenario, optimum, within=1e-6):
    """Every agent must be there by round 1,000, and still be there 20 rounds later."""
    team, since = start(scenario.with_algorithm(iterations=2000)), 0
    while team.round < since + 20:
        team.advance_to(team.round + 5)
        if not abs(team.snapshot().decisions - optimum).max() <= within:
            since = team.round + 5
        assert since <= 1000
    return since


def central_optimum(scenario):
    return Assessor(scenario)(start(scenario).snapshot()).optimum.x


def scaled(scenario, factor):
    agents = {
        name: {**entry, "objective": f"{factor} * ({entry['objective']})"}
        for name, entry in scenario.document["agents"].items()
    }
    return build(**{**scenario.document, "agents": agents})


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_needs_no_tuning_whatever_the_scale(seed):
    scenario, optimum = load("twenty_functions", law="exact"), TWENTY
    if seed:
        scenario, _, optimum = random_team(seed, 6, law="exact")
    rounds = rounds_to_reach(scenario, optimum)
    for factor in (1e-4, 1e4):
        assert rounds_to_reach(scaled(scenario, factor), optimum) <= 2 * rounds


@pytest.mark.parametrize(("seed", "agents"), [*enumerate([1, 2, 3, 4, 5, 7, 10, 14, 20, 20, 20])])
def test_solves_random_convex_problems(seed, agents):
    scenario, _, optimum = random_team(seed, agents, 1 + seed % 5, law="exact")
    rounds_to_reach(scenario, optimum)


def test_diagonal_curvature_gives_the_same_answer():
    scenario, _, optimum = random_team(3, 5, 4, law="exact", curvature="diagonal")
    rounds_to_reach(scenario, optimum)


@pytest.mark.parametrize(
    ("offset", "spacing", "smoothing", "initial"),
    [((0, 0), 100, 1, 0), ((5e6, 4e5), 10, 1, 0), ((0, 0), 0.01, 1e-8, 100)],
)
def test_sums_of_distances_whose_curvature_vanishes_far_away(offset, spacing, smoothing, initial):
    spots = spacing * np.array([(i, 0.3 * i * i) for i in range(5)])
    objectives = [f"sqrt({smoothing} + (x1-{a})^2 + (x2-{b})^2)" for a, b in spots + offset]

    def pull(x):
        return ((x - spots).T / np.sqrt(smoothing + ((x - spots) ** 2).sum(axis=1))).sum(axis=1)

    optimum = root(pull, spots[2], tol=1e-14).x + offset
    rounds_to_reach(team_of(objectives, 2, initial=[initial, -initial]), optimum)


HARD = {
    "log-sum-exp": (
        ["log(exp(x1) + exp(x2) + exp(-x1 - x2))", "softplus(x1 - 5)", "softplus(3 - x2)"],
        [20, -10],
    ),
    "a median": ([f"sqrt(1 + (x1 - {100 * i * i + 50})^2)" for i in range(5)], [0]),
    "a plateau": ([f"sqrt(1 + (x1 - {30 * i * i + 50})^2)" for i in range(4)], [0]),
    "flat at the start": (["softplus(x1 - 40)", "-0.3*x1", "softplus(x1 - 45)"], [0]),
    "flat at the optimum": (["(x1 - 1)^4", "2*(x1 - 1)^4"], [0]),
    "steep at the start": (["exp(x1)", "(x1 - 1)^2", "x1", "exp(-2*x1)"], [50]),
    "a domain": (["-log(x1)", "5*x1", "x1^2"], [30]),
    "units": ([f"1e6*(x1 - {i}e-3)^2 + 1e-4*(x2 - {i}00)^2" for i in range(5)], [0, 0]),
    "a slanted valley": ([f"1e4*(x1+x2-{i})^2 + 1e-4*(x1-x2-{i})^2" for i in range(5)], [0, 0]),
    "a concave agent": (["-2*x1^2", "3*(x1 - 1)^2", "x1", "x1^2"], [0]),
    "an idle agent": (["0", "1e4*x1", "1e4*(x1 - 2)^2"], [0]),
}


@pytest.mark.parametrize("name", HARD)
def test_settles_at_the_optimum_of_hard_problems(name):
    objectives, initial = HARD[name]
    scenario = team_of(objectives, len(initial), initial=initial, tolerance=1e-7, iterations=1000)
    snapshot = run(start(scenario))
    assert snapshot.settled
    assert abs(snapshot.decisions - central_optimum(scenario)).max() < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_constrained_results_match_an_independent_solver(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 3
    pieces, normal = random_pieces(rng, 3 + seed, size), rng.normal(size=size)
    written = {**document(rng, pieces, law="exact"), "constraints": {"lower": -0.2, "upper": 1}}
    agents = written["agents"]
    agents["a0"]["constraints"] = {"linear": {"a": normal, "b": normal.sum() / 2}}
    agents["a2"]["constraints"] = {"balls": {"center": [0.5] * size, "radius": 0.8}}
    weights = mean_of([agent["priorities"] for agent in agents.values()])
    found = minimize(
        lambda x: weights @ [piece.value(x) for piece in pieces],
        np.full(size, 0.5),
        jac=lambda x: weights @ [piece.gradient(x) for piece in pieces],
        method="SLSQP",
        bounds=[(-0.2, 1)] * size,
        constraints={
            "type": "ineq",
            "fun": lambda x: [normal @ (0.5 - x), 0.8**2 - (x - 0.5) @ (x - 0.5)],
        },
        options={"ftol": 1e-15},
    )
    rounds_to_reach(build(**written), found.x)
    assert central_optimum(build(**written)) == pytest.approx(found.x, abs=1e-6)


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        ({"lower": -10, "upper": 10}, [-10, -10]),
        ({"linear": ["x1 >= -1e5", "x2 >= -2e3"]}, [-1e5, -2e3]),
        ({"linear": ["x1 >= 1", "x2 >= 2", "x1 + x2 >= 5"]}, [1, 4]),
        ({"linear": ["x1 + 3*x2 <= 0.7", "x1 + 3*x2 >= 0.7", "x1 >= 0.1"]}, [0.1, 0.2]),
        ({"balls": {"center": [3, 3], "radius": 5}}, [-1, 0]),
    ],
)
def test_linear_objectives_end_on_the_boundary(constraints, optimum):
    objectives = ["x1 + 2*x2", "3*x1 + 2*x2", "-x2"]
    rounds_to_reach(team_of(objectives, 2, constraints=constraints), optimum)


def test_private_walls_a_hair_apart_do_not_hold_the_team_up():
    entries = [
        {"objective": "(x1 - 1000)^2", "constraints": {"upper": 1 + i / 1000}} for i in range(4)
    ]
    rounds_to_reach(team_of(entries, topology="line"), 1)


@pytest.mark.parametrize(
    ("objective", "walls", "optimum"),
    [
        ("(x1-100)^2 + (x2-102)^2", ["x1 + x2 <= 1", "x1 + 1.04*x2 <= 1.02"], [0.5, 0.5]),
        ("1e3*(x1-9)^2 + 1e-3*x2^2", ["x1 + x2 <= 1", "x1 - x2 <= 1"], [1, 0]),
    ],
    ids=["nearly parallel", "across unlike units"],
)
def test_private_walls_that_form_a_thin_wedge(objective, walls, optimum):
    entries = [{"objective": objective, "constraints": {"linear": wall}} for wall in walls]
    rounds_to_reach(team_of([*entries, objective], 2), optimum)


@pytest.mark.parametrize("form", [start, SimulatedTeam])
@pytest.mark.parametrize("objectives", [["x1", "2*x1"], ["x1^2", "-3*(x1 - 1)^2"]])
def test_a_sum_without_a_minimum_is_reported(form, objectives):
    with pytest.raises(RunError, match="check that the prioritised sum has a minimum"):
        run(form(team_of(objectives, iterations=5000)))


def test_an_agent_needs_nobody_elses_objective():
    scenario, _, _ = random_team(0, 3, law="exact")
    blind = [replace(agent, objective=None) for agent in scenario.agents]
    own = [Own(agent.cost, agent.priorities) for agent in scenario.agents]
    laws = [law_for(replace(scenario, agents=tuple(blind)), index) for index in range(3)]
    states = [law.init(mine) for law, mine in zip(laws, own, strict=True)]
    for k in range(200):
        states = [
            laws[i].step(states[i], own[i], {j: states[j] for j in around}, k)
            for i, around in enumerate(scenario.topology.neighbours)
        ]
    assert states[0].decision == pytest.approx(central_optimum(scenario), abs=1e-6)


def test_a_step_changes_none_of_its_arguments():
    scenario, _, _ = random_team(1, 2, law="exact")
    team = SimulatedTeam(scenario)
    for k in range(12):
        team.advance_to(k)
        member, heard = team.members[0], {1: team.members[1].message}
        first, second = (
            law_for(scenario, 0).step(member.state, member.own, heard, k) for _ in "ab"
        )
        assert np.array_equal(first.law_data, second.law_data)
        assert np.array_equal(first.decision, second.decision)
