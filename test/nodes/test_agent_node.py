import math
import re
import shlex
from array import array
from pathlib import Path

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from live import near
from meeting import mean_priorities, optimum, team
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.serialization import deserialize_message

from moma_ros import InputError, build
from moma_ros.msg import AgentReport, AgentState, TeamStatus
from moma_ros.nodes.agent import Agent
from moma_ros.protocol import join
from moma_ros.protocol.state_bytes import encode


def test_it_runs_without_the_libraries_that_are_slow_to_import(start, saved):
    path = saved(team(tolerance=1e-3))
    agents = start("agent", path, "a", "b", "c", PYTHONPROFILEIMPORTTIME="1")
    assert agents.status() == 0
    imported = set(re.findall(r"^import time:.*\| +(\w+)$", agents.err, re.MULTILINE))
    assert imported & {"matplotlib", "networkx", "numpy", "scipy"} == {"numpy"}


def test_it_subscribes_to_its_neighbours_only(start, probe, saved):
    start("agent", saved(team()), "a", "b", "c")
    state = probe.latest(probe.listen(AgentState, "/a/state", best_effort=True))
    assert (len(state.priorities), len(state.decision)) == (3, 2)

    def listeners():
        ends = {n: probe.node.get_subscriptions_info_by_topic(f"/{n}/state") for n in "abc"}
        return {
            name: sorted(end.node_namespace for end in found if end.node_name == "agent")
            for name, found in ends.items()
        }

    probe.until(lambda: listeners() == {"a": ["/b"], "b": ["/a", "/c"], "c": ["/b"]})


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"decision": array("d", [1])}, "wrong size"),
        ({"decision": array("d", [1, math.nan])}, "not finite"),
        ({"scenario": 1}, "different scenario"),
    ],
)
def test_a_bad_message_is_dropped_and_reported(start, probe, saved, fault, reason):
    document = team("ab")
    agent = start("agent", saved(document), "a")
    message = deserialize_message(encode(join(build(**document), 1, 7, 0.0).message), AgentState)
    sound = {field: getattr(message, field) for field in fault}
    for field, value in fault.items():
        setattr(message, field, value)
    probe.repeat("/b/state", message)
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    probe.until(lambda: reason in agent.err)
    assert probe.latest(states).round == 0
    for field, value in sound.items():
        setattr(message, field, value)
    probe.latest(states, lambda state: state.round == 1)


@pytest.mark.parametrize(("law", "mode"), [("paper", "lockstep"), ("exact", "async")])
def test_live_changes_move_the_whole_team_and_the_monitor_follows(start, probe, saved, law, mode):
    document = team(law=law, mode=mode)
    start("run", saved(document), "--processes=1")
    statuses = probe.listen(TeamStatus, "/moma/status")
    far_end = probe.listen(AgentState, "/c/state", best_effort=True)
    a = document["agents"]["a"]
    for name, value, priorities in [
        ("priorities", [1, 1, 8], [1, 1, 8]),
        ("priorities", "{b: 2.5, others: 1}", [1, 2.5, 1]),
        ("priorities", "a=2, b=5 others=2", [1, 2.5, 1]),
        ("emphasis", 4, [4, 2.5, 1]),
        ("parameters.px", 50, [4, 2.5, 1]),
    ]:
        assert probe.set("/a/agent", name, value).successful
        a["priorities"], a["parameters"]["px"] = priorities, 50 * (value == 50)
        probe.latest(far_end, lambda state: near(state.priorities, mean_priorities(document)))
        probe.latest(statuses, lambda status: near(status.optimum, optimum(document)))
    reach = 1e-6 if law == "exact" else 1.5
    status = probe.latest(statuses, lambda s: near(s.decision, optimum(document), reach))
    assert math.isnan(status.log10_bound)


def test_the_documented_ros2_param_commands_work(start, probe):
    parameter = pytest.importorskip("rclpy.parameter")
    if not hasattr(parameter, "get_parameter_value"):
        pytest.skip("on Humble, ros2param reads the value itself")
    start("agent", "rendezvous", "scout", "hauler", "--start-timeout=inf")
    page = (Path(__file__).parents[2] / "docs/ros.md").read_text()
    commands = [shlex.split(line) for line in re.findall("^ros2 param set (.*)", page, re.M)]
    assert any("others" in text for _, _, text in commands)
    for node, name, text in commands:
        value = parameter.get_parameter_value(text)  # As `ros2 param set` does.
        assert probe.set(node, name, parameter.parameter_value_to_python(value)).successful


def test_an_invalid_value_is_refused_and_changes_nothing(start, probe, saved):
    document = team()
    start("agent", saved(document), "a", "b", "c")
    for name, value, reason in [
        ("priorities", [1.0, 0.0, 1.0], "above zero"),
        ("priorities", [1.0, 1.0], "2 priorities for 3 agents"),
        ("priorities", [1.0, math.nan, 1.0], "not a number"),
        ("priorities", None, "missing"),
        ("priorities", "{bb: 1, others: 1}", "did you mean 'b'"),
        ("emphasis", 1000, "at most 100"),
        ("parameters.px", math.inf, "within 1e100"),
        ("parameters.px", True, "a number"),
    ]:
        result = probe.set("/a/agent", name, value)
        assert not result.successful, (name, value)
        assert reason in result.reason
    names = ["priorities", "emphasis", "parameters.px"]
    values = probe.call(GetParameters, "/a/agent/get_parameters", names=names).values
    assert near(values[0].double_array_value, [5 / 8, 1 / 8, 2 / 8])
    described = probe.call(DescribeParameters, "/a/agent/describe_parameters", names=names)
    assert [d.type for d in described.descriptors] == [value.type for value in values]
    assert all(descriptor.description for descriptor in described.descriptors)
    assert described.descriptors[1].floating_point_range[0].to_value == 100
    states = probe.listen(AgentState, "/c/state", best_effort=True)
    probe.latest(states, lambda state: near(state.decision, optimum(document)))


def test_parameters_can_be_given_at_the_start(start, saved):
    document = team(rate=0, tolerance=1e-8)
    command = ["agent", saved(document), "a", "b", "c", "--json", "--ros-args", "-p"]
    refused, agents = start(*command, "priorities:=[1, 2]"), start(*command, "priorities:=[1,2,3]")
    for agent in document["agents"].values():
        agent["priorities"] = [1, 2, 3]
    assert near(agents.json()["agents"]["c"]["x"], optimum(document))
    assert agents.json()["status"] == "optimal"
    assert refused.status() == 2
    assert "2 priorities for 3 agents" in refused.err


def test_settled_is_published_and_withdrawn(start, probe, saved):
    start("agent", saved(team(tolerance=1e-6, keep_running=True)), "a", "b", "c")
    states = probe.listen(AgentState, "/c/state", best_effort=True)
    probe.latest(states, lambda state: state.settled)
    states.clear()
    assert probe.set("/a/agent", "parameters.px", 3.0).successful
    probe.until(lambda: any(not state.settled for state in states))
    probe.latest(states, lambda state: state.settled)


def test_a_short_run_waits_to_be_found_by_an_observer(start, probe, saved):
    agents = start("agent", saved(team("ab", iterations=5)), "a", "b")
    agents.says("finished at round 5")
    reports = [probe.listen(AgentReport, f"/{name}/report") for name in "ab"]
    for heard in reports:
        probe.latest(heard, lambda report: report.round == 5)
    assert agents.status() == 0


def test_a_neighbour_that_never_comes_is_named(start, saved):
    agent = start("agent", saved(team()), "a", "--start-timeout=0.5", "--json")
    assert agent.status() == 1
    assert "b never came" in agent.err
    assert agent.out == ""


def test_in_lock_step_a_dead_agent_is_named_across_the_team(start, probe, saved):
    path = saved(team(timeout=5))
    agents = {name: start("agent", path, name) for name in "abc"}
    diagnostics = probe.listen(DiagnosticArray, "/diagnostics")
    probe.latest(probe.listen(AgentState, "/a/state", best_effort=True), lambda s: s.round > 5)
    probe.latest(diagnostics, lambda array: array.status[0].name == "moma: /b")
    agents["c"].kill()
    status = probe.latest(diagnostics, lambda d: "does not hear c" in d.status[0].message).status[0]
    assert (status.name, status.level) == ("moma: /b", DiagnosticStatus.WARN)
    values = {pair.key: pair.value for pair in status.values}
    assert values["neighbours heard"] == "1 of 2"
    assert {"rate", "tick overruns", "stale inputs"} <= values.keys()
    for name in "ab":
        assert agents[name].status() == 1
        assert "c has been silent" in agents[name].err


def test_two_processes_with_one_name_are_detected(start, saved):
    path = saved(team("ab", mode="async"))
    a, _, _ = (start("agent", path, name) for name in "abb")
    a.says("two processes claim the name b")


def test_two_teams_keep_apart_under_two_namespaces(start, probe, saved):
    red, blue = team(), team()
    blue["agents"]["a"]["parameters"]["px"] = 30
    remap = ["--ros-args", "-r"]
    start("run", saved(red), "--namespace=red", "--processes=1")
    start("monitor", saved(blue, "blue.yaml"), *remap, "__ns:=/site/blue")
    start("agent", "blue.yaml", "a", *remap, "__ns:=/site/blue/a")
    start("agent", "blue.yaml", "b", "c", "--namespace=blue", *remap, "__ns:=/site")
    for namespace, document in (("/red", red), ("/site/blue", blue)):
        statuses = probe.listen(TeamStatus, f"{namespace}/moma/status")
        probe.latest(statuses, lambda status, ours=document: near(status.decision, optimum(ours)))


def test_an_agent_can_live_in_ones_own_node(start, probe, saved):
    document = team()
    start("agent", saved(document), "b", "c", "--namespace=fleet")
    node = rclpy.create_node("planner", namespace="/fleet/a", context=probe.context)
    node.declare_parameter("my_own", 1)
    probe.executor.add_node(node)
    agent = Agent(node, build(**document), "a")
    probe.until(lambda: near(agent.decision, optimum(document)))
    with pytest.raises(InputError, match="no parameter 'pz'"):
        agent.change([9, 1, 1], {"pz": 1})
    agent.change([1, 7, 1], {"px": 2})
    document["agents"]["a"] |= {"priorities": [1, 7, 1], "parameters": {"px": 2, "py": 0}}
    probe.until(lambda: near(agent.decision, optimum(document)))
    assert list(node.get_parameter("priorities").value) == [1, 7, 1]
    assert near(agent.priorities, mean_priorities(document))
    assert probe.set("/fleet/a/planner", "my_own", 2).successful


def test_a_point_chosen_on_the_front_is_reached_by_a_live_team(start, probe, saved):
    document = team()
    start("agent", saved(document), "a", "b", "c", "--namespace=fleet")
    states = [probe.listen(AgentState, f"/fleet/{n}/state", best_effort=True) for n in "abc"]
    probe.latest(states[0], lambda state: near(state.decision, optimum(document)))
    flags = ["--points=6", "--knee", "--send", "--namespace=fleet", "--json"]
    choice = start("pareto", saved(document), *flags).json()["choice"]
    assert not near(choice["x"], optimum(document), 0.1)
    for heard in states:
        probe.latest(heard, lambda state: near(state.decision, choice["x"], 1e-5))
