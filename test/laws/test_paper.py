import csv
from itertools import islice

import numpy as np
import pytest
from matrix_form import mixing_matrix, paper_rounds, run_paper
from problems import adjacency, random_team, team_of

from moma_ros.analysis.assessment import Assessor
from moma_ros.errors import RunError
from moma_ros.laws import law_for
from moma_ros.laws.base import Own, State
from moma_ros.scenario import load
from moma_ros.scenario.shipped import locate
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import run, run_all, start

both_forms = pytest.mark.parametrize("form", [start, SimulatedTeam])
seeds = pytest.mark.parametrize("seed", range(8))


def paper_team(seed, agents=None, **algorithm):
    agents = agents or 2 + seed
    return random_team(seed, agents, each_bounded=True, law="paper", step_size=1e-3, **algorithm)


def as_matrices(scenario, pieces):
    return (
        adjacency(scenario),
        [agent.priorities for agent in scenario.agents],
        [agent.initial for agent in scenario.agents],
        [piece.gradient for piece in pieces],
        scenario.algorithm.step_size,
        scenario.algorithm.consensus_gain,
    )


def rows(snapshot, field):
    return np.array([getattr(report, field) for report in snapshot.reports.values()])


def priorities_by_round(scenario, rounds):
    team = SimulatedTeam(scenario)
    for k in range(rounds):
        team.advance_to(k)
        yield rows(team.snapshot(), "priorities")


def mixing_of_the_law(scenario, w):
    """With no gradient, and unit vectors as decisions, a step gives a row of A."""
    size = len(w)
    flat = team_of(["0"] * size, size, scenario.document["topology"], law="paper", step_size=1)
    states = [State(*pair, memory=w) for pair in zip(w, np.eye(size), strict=True)]
    return np.array(
        [
            law_for(flat, i)
            .step(states[i], Own(flat.agents[i].cost, w), {j: states[j] for j in around}, 0)
            .decision
            for i, around in enumerate(flat.topology.neighbours)
        ]
    )


@both_forms
@pytest.mark.parametrize(("seed", "agents"), [(0, 2), (1, 3), (2, 5), (3, 9), (4, 20), (5, 70)])
def test_agrees_with_the_matrix_form(form, seed, agents):
    rounds = 1200 // agents
    scenario, pieces, _ = paper_team(seed, agents, iterations=rounds)
    snapshot, expected = run(form(scenario)), run_paper(*as_matrices(scenario, pieces), rounds)
    for field, right in zip(("decision", "average", "priorities"), expected, strict=True):
        np.testing.assert_allclose(rows(snapshot, field), right, rtol=0, atol=1e-9)


def test_reproduces_all_rows_of_the_table():
    scenario = load("two_quadratics")
    with locate("two_quadratics").with_name("paper_table.csv").open() as file:
        table = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    teams = [
        scenario.with_priorities([[row[f"agent{i}_w{j}"] for j in (1, 2)] for i in (1, 2)])
        for row in table
    ]
    assert len(table) == 20
    for row, team, snapshot in zip(table, teams, run_all(teams), strict=True):
        found = Assessor(team)(snapshot)
        assert snapshot.round == 100_000
        assert snapshot.decisions == pytest.approx(row["x_hat"], abs=0.2)
        assert found.objective == pytest.approx(row["f_hat"], rel=0.005)
        assert found.optimum.x == pytest.approx(row["x_star"], abs=0.2)
        assert found.optimum.objective == pytest.approx(row["f_star"], rel=0.005)
        assert rows(snapshot, "priorities")[:, 0] == pytest.approx(row["wbar1"], abs=1.1e-3)
        # The text calls x hat the running average, but the table holds the last iterate.
        assert abs(rows(snapshot, "average") - row["x_hat"]).min() > 20


@seeds
def test_mixing_is_row_stochastic_and_no_weight_is_below_eta(seed):
    scenario, _, _ = paper_team(seed)
    linked = adjacency(scenario) + np.eye(len(scenario.agents)) > 0
    for w in priorities_by_round(scenario, 4):
        a = mixing_of_the_law(scenario, w)
        assert a == pytest.approx(mixing_matrix(adjacency(scenario), w), abs=1e-15)
        assert a.sum(axis=1) == pytest.approx(1, abs=1e-14)
        assert a[linked].min() >= scenario.least_priority - 1e-15
        assert not a[~linked].any()


@seeds
def test_the_smallest_priority_never_falls_and_the_mean_stays(seed):
    history = np.array(list(priorities_by_round(paper_team(seed)[0], 40)))
    assert np.diff(history.min(axis=(1, 2))).min() > -1e-15
    assert np.ptp(history.mean(axis=1), axis=0).max() < 1e-14


@seeds
def test_priorities_reach_their_mean_and_so_does_the_transition_matrix(seed):
    scenario, pieces, _ = paper_team(seed, iterations=1000)
    mean = np.tile(np.mean(as_matrices(scenario, pieces)[1], axis=0), (len(pieces), 1))
    w = rows(run(start(scenario)), "priorities")
    assert w == pytest.approx(mean, abs=1e-12)
    assert np.linalg.matrix_power(mixing_of_the_law(scenario, w), 20_000) == pytest.approx(mean)


@seeds
def test_the_transition_matrix_converges_from_round_0_too(seed):
    scenario, pieces, _ = paper_team(seed)
    size, matrices = len(pieces), as_matrices(scenario, pieces)
    still = paper_rounds(*matrices[:2], np.eye(size), [np.zeros_like] * size, *matrices[4:])
    phi, _ = next(islice(still, 1500, None))
    assert np.ptp(phi, axis=0).max() < 1e-6


@seeds
def test_the_gap_of_each_running_average_stays_under_the_bound(seed):
    scenario, pieces, optimum = paper_team(seed, iterations=1000)
    team, assess = start(scenario), Assessor(scenario)

    def total(x):
        return scenario.mean_priorities @ [piece.value(x) for piece in pieces]

    for k in (1, 10, 100, 1000):
        team.advance_to(k)
        gap = max(map(total, rows(team.snapshot(), "average"))) - total(optimum)
        assert -np.inf < np.log10(gap) < assess(team.snapshot()).bound.log10_at_k


@both_forms
@pytest.mark.parametrize("objective", ["100*x1^2", "exp(x1) + exp(-x1)", "x1 - log(x1)"])
def test_divergence_ends_the_run_with_advice(form, objective):
    scenario = team_of([objective] * 3, initial=5, law="paper", step_size=9, iterations=500)
    with pytest.raises(RunError, match=r"a0 diverged .* round \d+; lower step_size from 9"):
        run(form(scenario))


@both_forms
def test_a_step_too_long_to_project_is_divergence(form):
    objectives, disc = ["exp(700 + x1) + x2^2"] * 2, {"balls": [{"center": [0, 0], "radius": 1}]}
    scenario = team_of(objectives, 2, constraints=disc, law="paper", step_size=1, iterations=9)
    with pytest.raises(RunError, match="diverged"):
        run(form(scenario))


def test_a_constant_step_stops_short_and_a_diminishing_one_does_not():
    def errors(decay):
        objectives = ["(x1 - 4)^2", "3*x1^2", "(x1 + 1)^2"]
        team = start(team_of(objectives, law="paper", step_size=0.1, step_decay=decay))
        for k in (400, 40_000):
            team.advance_to(k)
            yield abs(team.snapshot().decisions - 0.6).max()

    assert min(errors(0)) > 0.3
    early, late = errors(0.6)
    assert late < early / 10 < 0.01


@both_forms
def test_projects_onto_shared_and_private_constraints(form):
    ball = {"balls": {"center": [0, 0], "radius": 5}}
    scenario = team_of(
        [{"objective": "(x1 - 9)^2 + (x2 - 9)^2", "constraints": ball}, "(x1 - 7)^2 + (x2 - 9)^2"],
        variables=2,
        constraints={"upper": {"x1": 3}},
        law="paper",
        step_size=0.1,
        step_decay=0.8,
        iterations=600,
    )
    decisions = run(form(scenario)).decisions
    assert decisions[:, 0].max() <= 3
    assert np.linalg.norm(decisions[0]) == pytest.approx(5, abs=1e-12)
    assert abs(decisions - [3, 4]).max() < 0.02
