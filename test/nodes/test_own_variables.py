"""Own variables, totals and tasks, on nodes over DDS."""

import math

import numpy as np
import pytest
from kinds import Assignment, Depot, Formation
from live import near
from nav_msgs.msg import Odometry
from robots import place

from moma_ros import build
from moma_ros.msg import AgentReport

SPOTS = [[0, 1.5], [3, 1.5]]


@pytest.mark.parametrize("kind", [Assignment, Formation, Depot])
def test_nodes_and_simulator_agree_in_lock_step(start, moma, tmp_path, kind):
    document = kind(np.random.default_rng(4), 4).document
    settings = {"law": "exact", "rate": 0, "tolerance": 1e-6}
    path = tmp_path / "team.yaml"
    path.write_text(build(**document, topology="line", algorithm=settings).to_yaml())
    run = start("run", path, "--json", "--processes=2").json()
    simulated = moma("simulate", path, "--json").json
    assert run["settled"]
    assert not run["warnings"]
    assert run["iterations"] == simulated["iterations"]
    for name, agent in run["agents"].items():
        assert near(agent["x_avg"], simulated["agents"][name]["x_avg"], 1e-9)
        assert agent["values"].keys() == simulated["agents"][name]["values"].keys()
    assert near(np.ravel([*run["prices"].values()]), np.ravel([*simulated["prices"].values()]))


def workers(**docks):
    agents = {
        name: {
            "variables": {"take": {"size": 2, "binary": True}, "p": 2},
            "parameters": {"here": dock, "dock": dock},
            "objective": "norm(spots - here, axis=1) @ take",
            "constraints": ["sum(take) <= 1", "p == take @ spots + (1 - sum(take))*dock"],
            "robot": {
                "pose": {"into": "here"},
                "origin": [*dock, 0],
                "cmd_vel": {"from": "p", "max_speed": 1.5, "holonomic": True},
            },
        }
        for name, dock in docks.items()
    }
    return {
        "parameters": {"spots": SPOTS},
        "algorithm": {"law": "exact", "mode": "async", "tolerance": 1e-3},
        "topology": "complete",
        "constraints": ["total(take) == 1"],
        "agents": agents,
    }


def test_a_killed_robots_task_is_taken_over(start, probe, saved):
    docks = {"a": [0, 0], "b": [3, 0], "spare": [1, -1]}
    path, health = saved(workers(**docks)), probe.health()
    odometry = {name: probe.listen(Odometry, f"/{name}/odom") for name in docks}
    agents = {name: start("agent", path, name, "--loopback") for name in docks}

    def is_at(name, point):
        heard = odometry[name]
        return bool(heard) and math.dist(np.add(place(heard[-1]), docks[name]), point) < 0.1

    probe.until(lambda: is_at("a", SPOTS[0]) and is_at("b", SPOTS[1]), "both tasks to be reached")
    assert max(math.hypot(*place(message)) for message in odometry["spare"]) < 0.5
    agents["a"].kill()
    probe.until(lambda: is_at("spare", SPOTS[0]), "the spare to take over")
    assert is_at("b", SPOTS[1])
    agents["b"].kill()
    probe.until(lambda: "no task is taken" in health.get("spare", ""), "the last to say so")


def test_a_cost_of_inf_reaches_the_monitor_and_is_set_live(start, probe, saved):
    agent = {
        "variables": {"take": {"size": 3, "binary": True}},
        "parameters": {"cost": ["inf", 1, 2]},
        "objective": "cost @ take",
        "constraints": ["sum(take) == 1"],
    }
    settings = {"law": "exact", "tolerance": 1e-6}
    run = start("run", saved({"algorithm": settings, "agents": {"a": agent}}), "--json").json()
    assert run["status"] == "optimal" and near(run["x"], [0, 1, 0])

    reports = probe.listen(AgentReport, "/a/report")
    settings["keep_running"] = True
    start("agent", saved({"algorithm": settings, "agents": {"a": agent}}), "a")
    for cost, take in (([3.0, math.inf, 2.0], [0, 0, 1]), ("[3, inf, inf]", [1, 0, 0])):
        assert probe.set("/a/agent", "parameters.cost", cost).successful
        probe.latest(reports, lambda report, x=take: report.settled and near(report.decision, x))
    assert "empty intersection" in probe.set("/a/agent", "parameters.cost", [math.inf] * 3).reason


def test_a_vector_and_a_matrix_are_set_as_ros_parameters(start, probe, saved):
    agent = {
        "variables": {"p": 2},
        "parameters": {"home": [0, 0], "A": [[1, 0], [0, 1]], "most": 9},
        "objective": "sumsq(A @ p - home)",
        "constraints": ["p <= most"],
    }
    settings = {"law": "exact", "tolerance": 1e-6, "keep_running": True}
    reports = probe.listen(AgentReport, "/a/report")
    start("agent", saved({"algorithm": settings, "agents": {"a": agent}}), "a")
    for name, value, expected in (
        ("home", [2.0, 6.0], [2, 6]),
        ("A", [1.0, 0.0, 1.0, 2.0], [2, 2]),
        ("home", "[1, 4.5]", [1, 1.75]),
        ("A", "[[1, 0], [0, 3]]", [1, 1.5]),
        ("most", 0.5, [0.5, 0.5]),
    ):
        assert probe.set("/a/agent", f"parameters.{name}", value).successful
        probe.latest(
            reports, lambda report, x=expected: report.settled and near(report.decision, x)
        )
    refused = probe.set("/a/agent", "parameters.home", [1.0, 2.0, 3.0])
    assert "home is a vector of 2, but this is a vector of 3" in refused.reason
