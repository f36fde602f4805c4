"""Nodes over DDS, the simulator and the paper's matrix form give the same numbers."""

import time

import numpy as np
import pytest
from live import near, wait_until
from matrix_form import run_paper
from meeting import team


def matrix_form(document):
    agents, settings = list(document["agents"].values()), document["algorithm"]
    size = len(agents)
    priorities = np.array([agent["priorities"] for agent in agents], float)
    places = [np.array(list(agent["parameters"].values())) for agent in agents]
    return run_paper(
        np.eye(size, k=1) + np.eye(size, k=-1),
        priorities / priorities.sum(axis=1, keepdims=True),
        np.zeros((size, 2)),
        [lambda x, place=place: 2 * (x - place) for place in places],
        settings["step_size"],
        1 / 3,
        settings["iterations"],
    )


def assert_agree(agents, x, x_avg, priorities):
    for key, rows in (("x", x), ("x_avg", x_avg), ("priorities", priorities)):
        assert near([agent[key] for agent in agents.values()], rows, 1e-9), key


def columns(agents):
    return [[agent[key] for agent in agents.values()] for key in ("x", "x_avg", "priorities")]


@pytest.mark.parametrize(
    ("executor", "flags"),
    [("events", []), ("ordinary", ["--processes=2"]), ("events", ["--processes=1", "--rate=200"])],
)
def test_a_run_equals_the_simulator_and_the_matrix_form(start, moma, saved, executor, flags):
    # So few rounds that one round more or less would show.
    document = team("abcd", law="paper", rate=0, iterations=40)
    run = start("run", saved(document), "--json", *flags, MOMA_ROS_EXECUTOR=executor).json()
    simulated = moma("simulate", saved(document), "--json").json
    assert run["iterations"] == 40
    assert_agree(run["agents"], *matrix_form(document))
    assert_agree(simulated["agents"], *matrix_form(document))
    assert run["gap"] == pytest.approx(simulated["gap"], abs=1e-9)
    assert run["bound"] == pytest.approx(simulated["bound"])


def test_an_agent_that_starts_ten_seconds_late_changes_nothing(start, saved):
    document = team(law="paper", iterations=40)
    agents = {name: start("agent", saved(document), name, "--json") for name in "ab"}
    agents["b"].says("waiting for c at round 0")
    agents["a"].says("waiting for b at round 1")
    late = time.monotonic() + 8  # They name whom they await after 2 s.
    wait_until(lambda: time.monotonic() > late)
    agents["c"] = start("agent", saved(document, "copy.yaml"), "c", "--json")
    results = {name: agent.json() for name, agent in agents.items()}
    assert {result["iterations"] for result in results.values()} == {40}
    assert_agree({name: results[name]["agents"][name] for name in "abc"}, *matrix_form(document))


def test_the_twenty_functions_run_as_twenty_processes(start, moma):
    flags = ["twenty_functions", "--iterations=200", "--json"]
    run = start("run", *flags)
    assert_agree(run.json()["agents"], *columns(moma("simulate", *flags).json["agents"]))
    assert "20 agents in 20 processes" in run.err


def test_a_tolerance_stops_nodes_and_simulator_at_the_same_round(start, moma, saved):
    path = saved(team(rate=0, tolerance=1e-7))
    run, simulated = start("run", path, "--json").json(), moma("simulate", path, "--json").json
    assert run["settled"]
    assert run["iterations"] == simulated["iterations"]
    assert near(run["x"], run["optimum"]["x"])
