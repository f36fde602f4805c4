"""A run's history, its callback, its reference, and what it sends."""

import csv
import pickle

import numpy as np
import pytest

import moma_ros
from moma_ros import InputError, simulate

TARGETS = np.array([[0.0, 1], [4, 3], [8, -1], [2, 9]])
BEST = TARGETS.mean(axis=0)
PAPER = {"law": "paper", "step_size": 0.01, "iterations": 300}
EXACT = {"law": "exact", "tolerance": 1e-8}


def team(algorithm, objective="sumsq(x - t)", **keys):
    agents = {
        f"a{i}": {"objective": objective, "parameters": {"t": t}} for i, t in enumerate(TARGETS)
    }
    keys = {"topology": "ring", **keys}
    return moma_ros.build(variables={"x": 2}, agents=agents, algorithm=algorithm, **keys)


def by_hand(rounds):
    """The paper's law on the ring of four, with equal priorities."""
    xs = [np.zeros((4, 2))]
    for _ in range(rounds):
        x = xs[-1]
        xs.append(x / 2 + (np.roll(x, 1, 0) + np.roll(x, -1, 0)) / 4 - 0.01 * 2 * (x - TARGETS))
    return np.array(xs)


@pytest.mark.parametrize("keys", [{}, {"network": {"loss": 0.3}}])
def test_every_round_has_the_error_and_the_gap_of_the_equations(keys):
    history = simulate(team(PAPER, **keys), history=True).history
    xs = by_hand(300)
    assert type(history) is dict and history["round"].tolist() == list(range(301))
    assert {len(column) for column in history.values()} == {301}
    if not keys:  # With loss, some agents are a round behind.
        assert history["error"] == pytest.approx(np.linalg.norm(xs - BEST, axis=2).max(axis=1))
        assert history["gap"] == pytest.approx(((xs.mean(axis=1) - BEST) ** 2).sum(axis=1))
    assert history["error"][-1] == pytest.approx(np.linalg.norm(xs[-1] - BEST, axis=1).max())


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: team(EXACT),
        lambda: team(PAPER, "sum(softplus(x - t)) + sumsq(x)"),
        lambda: team(EXACT | {"mode": "async"}, network={"loss": 0.2}),
        lambda: moma_ros.load("charger", iterations=40),
    ],
)
def test_the_last_entry_is_the_result(scenario):
    result = simulate(scenario(), history=True)
    last = {key: column[-1] for key, column in result.history.items()}
    assert (
        last["gap"] == pytest.approx(result.gap, abs=1e-9)
        and last["error"] < result.history["error"][0]
    )
    printed = result.to_json()
    assert [last[key] for key in ("round", "seconds", "messages", "bytes")] == [
        printed[key] for key in ("iterations", "seconds", "messages", "bytes")
    ]


def test_a_cost_has_the_same_values_at_many_points_as_at_each():
    cost = team(PAPER, "-sum(log(x + 1 + t^2))").agents[0].cost
    points = np.array([[4.0, 3], [-1, 0], [-9, 0], [2, 2]])
    right = np.array([-np.log(25), np.nan, np.nan, -np.log(12)])
    np.testing.assert_allclose(cost.values(points), right)
    tilted = cost.plus_linear(np.ones(2))
    np.testing.assert_allclose(tilted.values(points), right + points.sum(axis=1))


def test_after_a_death_the_error_is_from_the_survivors_optimum():
    scenario = team(EXACT | {"mode": "async"}, network={"events": [{"at": 2, "kill": "a3"}]})
    history = simulate(scenario, history=True).history
    death = np.searchsorted(history["seconds"], 2)
    shift = np.linalg.norm(TARGETS[:3].mean(axis=0) - BEST)
    assert history["error"][[death - 1, death, -1]] == pytest.approx([0, shift, 0], abs=1e-6)


def test_loss_costs_time_messages_and_bytes_also_in_lock_step():
    clean, lossy = (simulate(team(PAPER, network={"loss": loss})) for loss in (0, 0.5))
    assert clean.messages == 301 * 8 and clean.seconds == pytest.approx(6)
    assert lossy.messages > 2 * clean.messages and lossy.seconds > 2 * clean.seconds
    assert lossy.bytes / lossy.messages == clean.bytes / clean.messages


@pytest.mark.parametrize("algorithm", [PAPER, EXACT])
@pytest.mark.parametrize("size", [2, 30])
def test_the_matrix_forms_count_what_the_protocol_does(algorithm, size):
    rng = np.random.default_rng(0)
    data = [
        {"A": rng.normal(size=(size, size)) / size, "b": rng.normal(size=size)} for _ in range(5)
    ]
    agents = {f"a{i}": {"objective": "sumsq(A@x - b)", "parameters": data[i]} for i in range(5)}
    keys = {"variables": {"x": size}, "agents": agents, "algorithm": algorithm, "topology": "line"}
    stacked, played = (
        simulate(moma_ros.build(**keys, **more)) for more in ({}, {"network": {"seed": 1}})
    )
    assert stacked.messages == played.messages
    assert stacked.bytes == pytest.approx(played.bytes, rel=0.02)


def test_a_callback_sees_every_round_and_ends_the_run():
    seen = []

    def watch(progress):
        seen.append(progress)
        return progress.round == 133

    result = simulate(team(PAPER), callback=watch, history=True)
    assert [each.round for each in seen] == list(range(134)) and result.status == "unfinished"
    assert [each.error for each in seen] == pytest.approx(result.history["error"])
    assert seen[-1].decisions["a2"] == pytest.approx(by_hand(133)[-1, 2])
    assert seen[-1].bytes == result.bytes


class Noisy:
    """Both of its functions draw from one generator."""

    def __init__(self):
        self.rng = np.random.default_rng(0)
        self.calls = 0

    def value(self, x, t):
        self.calls += 1
        return ((x - t) ** 2).sum() + 1e-3 * self.rng.normal()

    def gradient(self, x, t):
        self.calls += 1
        return 2 * (x - t) + 1e-3 * self.rng.normal(size=2)


@pytest.mark.parametrize(
    "algorithm", [PAPER, PAPER | {"tolerance": 0.05}, EXACT | {"iterations": 20}]
)
def test_recording_does_not_change_a_random_run(algorithm, tmp_path):
    plain = simulate(team(algorithm, Noisy()), reference=BEST)
    recorded = simulate(
        team(algorithm, Noisy()),
        reference=BEST,
        out=tmp_path,
        history=True,
        callback=lambda _: None,
    )
    assert recorded.to_json() == plain.to_json()
    with (tmp_path / "history.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert float(rows[0]["gap"]) == pytest.approx((BEST**2).sum(), abs=0.01)
    assert [row["round"] for row in rows].count(str(plain.iterations)) == 1


def test_the_central_solver_runs_only_after_a_recorded_run(tmp_path):
    def points_asked(out):
        asked = []

        def objective(x, t):
            asked.append(x.tolist())
            return ((x - t) ** 2).sum()

        simulate(team(PAPER | {"iterations": 9}, objective), out=out)
        return asked

    plain = points_asked(None)
    assert points_asked(tmp_path)[: len(plain)] == plain


def test_recording_changes_no_digit_of_a_long_run(tmp_path):
    scenario = team(PAPER | {"iterations": 900}).with_priorities(np.eye(4) + 0.3)
    agents = [simulate(scenario, out=out).to_json()["agents"] for out in (None, tmp_path)]
    assert agents[0] == agents[1]


@pytest.mark.parametrize(("reference", "status"), [(False, "skipped"), ({"x": BEST}, "given")])
def test_with_no_central_solver_the_objective_is_hardly_called(reference, status):
    objective = Noisy()
    result = simulate(team(PAPER, objective), reference=reference)
    assert objective.calls < 4 * 300 + 30 and result.optimum_status == status
    assert not result.warnings and (result.optimum is None) == (status == "skipped")


def test_a_team_that_settles_beside_a_given_reference_says_so():
    settles = PAPER | {"iterations": 5000, "tolerance": 1e-6}
    result = simulate(
        team(settles, "sumsq(x - t) * (1 + t[0])"), reference=[84 / 18 + 8 / 18 + 6 / 18, 34 / 18]
    )
    assert result.status == "suboptimal" and "the reference is a better" in result.warnings[0]
    assert simulate(team(settles), reference=[90, 0]).status == "unverified"


def test_a_reference_of_the_wrong_size_is_refused(moma):
    with pytest.raises(InputError, match="reference: 3 numbers; give 2"):
        simulate(team(PAPER), reference=[1, 2, 3])
    assert moma("simulate", "rendezvous", "--reference", "none", "--json").json["optimum"] is None


@pytest.mark.parametrize("name", ["rendezvous", "tasks", "office"])
def test_scenarios_and_results_pickle(name):
    scenario = moma_ros.load(name, iterations=30).with_settings({"network.loss": 0.1})
    result = simulate(scenario, history=True)
    again = pickle.loads(pickle.dumps(result))
    assert (
        again.to_json() == result.to_json() and again.scenario.fingerprint == scenario.fingerprint
    )
    assert again.history["bytes"].tolist() == result.history["bytes"].tolist()
    assert simulate(again.scenario).to_json() == result.to_json()


def test_a_front_pickles():
    front = moma_ros.explore(moma_ros.load("two_quadratics", law="exact"), 3)
    assert pickle.loads(pickle.dumps(front)).to_json() == front.to_json()
