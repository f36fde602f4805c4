"""Saved scenarios open in every later release, and mean the same. Never change a value here."""

import math
from pathlib import Path

import numpy as np
import pytest
from small_team import team

from moma_ros.scenario import load


@pytest.fixture(scope="module")
def scenario():
    return load(Path(__file__).parent / "version_1/every_key.yaml")


def assert_holds(value, **expected):
    assert {key: getattr(value, key) for key in expected} == expected


def test_the_fingerprint_is_the_same_under_every_python_and_numpy(scenario):
    assert scenario.fingerprint == 0x4E6DFDC0FB35E5D6


def test_the_team(scenario):
    assert_holds(scenario, variables=("x", "y"), frame="site")
    assert scenario.names == ("scout", "hauler", "relay", "mapper", "spare")
    assert scenario.topology.edges == [(0, 1), (0, 4), (1, 2), (2, 3), (3, 4)]
    assert scenario.mean_priorities == pytest.approx([0.23, 0.155, 0.155, 0.155, 0.305])
    assert scenario.agents[2].initial.tolist() == [1, -1]
    values = [agent.cost.value(np.array([2.0, 3.0])) for agent in scenario.agents]
    assert values == [3, 20, 6, 26, 13]


def test_the_algorithm(scenario):
    settings = scenario.algorithm
    assert_holds(settings, law="paper", step_size=0.02, step_decay=0.25, consensus_gain=0.2)
    assert_holds(settings, iterations=400, tolerance=1e-7, keep_running=False, rate=25)
    assert_holds(settings, mode="async", timeout=3, start_timeout=math.inf)
    assert_holds(settings, gradient_bound=80, curvature="diagonal")


@pytest.mark.parametrize(
    ("agent", "x", "beyond"),
    [
        (1, [0, 0], 0),
        (1, [-11, 0], 1),
        (1, [0, 10], 1),
        (1, [7, 7], math.sqrt(2)),
        (1, [-10, 7.5], 2),
        (1, [20, -10], math.sqrt(500) - 20),
        (0, [-6, 0], 1),
        (0, [0, 7], 2),
    ],
)
def test_the_constraints(agent, x, beyond, scenario):
    assert scenario.agents[agent].region.violation(np.array(x, float)) == pytest.approx(beyond)


def test_the_robots(scenario):
    robot = scenario.robots["scout"]
    assert_holds(
        robot.pose, topic="wheels/odom", type="pose_stamped", minus_offset=False, timeout=2
    )
    assert_holds(robot.origin, pose=(1, 2, math.pi / 2), frame="scout/odom")
    assert_holds(robot.scalars[0], topic="/weather/wind", into="wind", timeout=9)
    assert_holds(robot.battery, topic="power", below=0.4, boost=10, timeout=20)
    assert_holds(robot.goal, topic="target", point=(0, 1), period=2, distance=0.1)
    assert_holds(robot.path, topic="route", points=((1, 0),), period=3, distance=0.2)
    assert_holds(robot.cmd_vel, topic="drive", stamped=True, max_speed=0.3, max_turn_rate=2)
    assert_holds(robot.loopback, battery=0.9, drain=0.01)
    assert (robot.pose.into, robot.offset) == (("px", "py", "heading"), (0.5, -0.5))
    assert scenario.robots["hauler"].origin.pose == (3, 4, 0)


def test_the_network(scenario):
    network = scenario.network
    assert_holds(network, seed=7, loss=0.1, burst=2, delay=0.01, jitter=0.02, duplicates=0.03)
    assert [(event.at, event.action, event.agents) for event in network.events] == [
        (1, "kill", (4,)),
        (2, "restart", (4,)),
        (3, "split", (0, 1)),
        (4, "heal", ()),
        (5, "change", (0,)),
    ]
    assert network.events[-1].parameters == {"px": 3}
    assert network.events[-1].priorities.tolist() == [0.2] * 5


@pytest.mark.parametrize(
    ("topology", "edges"),
    [
        ({"edges": [["a", "b"], ["c", "b"], ["d", "b"], ["e", "a"]]}, "ab ae bc bd"),
        ({"kind": "grid", "columns": 4}, "ab ae bc cd"),
        ({"kind": "random", "seed": 3, "degree": 2.4}, "ab ad ae bc bd ce"),
    ],
)
def test_the_other_forms_of_topology(topology, edges):
    scenario = team(agents={name: {"objective": "x^2"} for name in "abcde"}, topology=topology)
    assert ["abcde"[a] + "abcde"[b] for a, b in scenario.topology.edges] == edges.split()
