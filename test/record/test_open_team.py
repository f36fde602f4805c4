"""Joining, leaving, setting and pausing, in the simulator."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from changing import ticks
from open_teams import Schedule, best_takers, team, worker

from moma_ros import InputError, build, plot, simulate
from moma_ros.record.proposer import PATIENCE
from moma_ros.results.events import events as history_events
from moma_ros.results.reader import open_result
from moma_ros.simulation.driven import DrivenTeam
from moma_ros.simulation.network import SimulatedTeam

CASES = Path(__file__).with_name("cases")
ASYNC = {"law": "exact", "mode": "async", "tolerance": 1e-6}
CRANE = {"variables": {"power": 1}, "objective": "(power - 9)^2"}


def case(name, *events):
    document = yaml.safe_load((CASES / f"{name}.yaml").read_text())
    document["network"]["events"] += events
    return document


def chargers(*events, names=("scout", "hauler", "relay"), **keys):
    agent = {"variables": {"power": 1}, "objective": "(power - 6)^2"}
    return {
        "parameters": {"supply": 9},
        "algorithm": ASYNC,
        "topology": "ring",
        "constraints": ["total(power) <= supply"],
        "agents": dict.fromkeys(names, agent),
        "network": {"events": list(events)},
    } | keys


def powers(result):
    return {name.removesuffix(".power"): value for name, value in result.values.items()}


def drive(document, seconds=120):
    driven = DrivenTeam(build(**document))
    driven.run(seconds)
    return driven.result()


def place(result, name):
    return result.snapshot.reports[result.scenario.index(name)].position


def test_the_survivor_of_a_pair_names_the_command_that_releases_it():
    result = drive(case("pair_survivor", {"at": 6, "retire": "r1"}))
    assert "moma retire FILE NAMES --force" in result.driving.robots["r0"].trouble
    assert "the retire at 6 s was not carried out" in result.warnings[0]
    assert "no vote from r1" in result.warnings[0]

    result = drive(case("pair_survivor", {"at": 6, "retire": "r1", "force": True}))
    assert place(result, "r0") == pytest.approx([0.76, 4.79], abs=0.1)
    assert (result.warnings, result.departed) == ([], {"r1": "retired"})


def test_after_a_clean_exit_the_other_of_a_pair_goes_on_round_the_body():
    document = case("pair_survivor")
    document["network"]["events"] = [{"at": 2.5, "leave": "r1"}]
    driven = DrivenTeam(build(**document))
    driven.run(5.5)
    assert driven.fleet.bases[0].velocity != (0, 0, 0, 0)
    driven.run(60)
    result = driven.result()
    assert place(result, "r0") == pytest.approx([0.76, 4.79], abs=0.1)
    assert 0 < result.driving.closest.gap < 0.4


def test_a_robot_restarted_beside_a_dead_one_rejoins():
    robots = drive(case("restart_beside_dead")).driving.robots
    assert [name for name, trip in robots.items() if trip.arrival] == ["r0", "r1", "r3"]


def test_agents_that_disagree_are_not_called_optimal_and_a_set_outlasts_a_restart():
    document = case("stale_parameter")
    result = drive(document)
    assert result.status == "unverified"
    assert "the agents differ on spots" in result.warnings[0]

    document["network"]["events"][0] = {"at": 1, "set": {"spots": [[4, -3], [0, -3]]}}
    result = drive(document)
    assert [place(result, name)[1] for name in "ab"] == pytest.approx([-3, -3], abs=0.1)
    assert result.warnings == []


def test_each_agent_warns_of_a_disagreement_until_a_set_ends_it():
    change = {"at": 1, "change": "scout", "parameters": {"supply": 3}}
    running = SimulatedTeam(build(**chargers(change, {"at": 4, "set": {"supply": 3}})))
    list(ticks(running, 3))
    scout, hauler, _ = (each.warnings for each in running.participants.values())
    assert "disagrees with hauler, relay on supply" in scout[0]
    assert "disagrees with scout on supply" in hauler[0]
    list(ticks(running, 6))
    assert not any(each.warnings for each in running.participants.values())


def test_every_event_and_the_saved_result(tmp_path):
    document = chargers(
        {"at": 3, "set": {"supply": 14}},
        {"at": 5, "pause": True},
        {"at": 6, "leave": "scout"},
        {"at": 8, "resume": True},
        {"at": 9, "retire": "hauler"},
        {"at": 10, "join": {"crane": CRANE}},
    )
    result = simulate(build(**document), out=tmp_path)
    assert powers(result) == pytest.approx({"relay": 5.5, "crane": 8.5})
    assert (result.status, result.lost, result.warnings) == ("optimal", [], [])
    states = {name: agent["state"] for name, agent in result.to_json()["agents"].items()}
    assert states == {"scout": "left", "hauler": "retired", "relay": "present", "crane": "present"}

    saved = open_result(tmp_path)
    assert saved.labels == ["scout (left)", "hauler (retired)", "relay", "crane"]
    assert {"scout leaves", "crane joins"} <= {event.text for event in history_events(saved)}
    assert json.loads((tmp_path / "summary.json").read_text())["names"][-1] == "crane"
    assert plot(tmp_path, formats="png")


@pytest.mark.parametrize(
    ("given", "share"),
    [({"a": 4, "others": 1}, 1 / 6), ({"a": 4, "b": 1}, 1 / 3), ([4, 1], 1 / 3)],
)
def test_a_newcomer_gets_others_or_else_the_mean(given, share):
    agent = {"objective": "x^2", "priorities": given}
    joins = {"at": 1, "join": {"c": {"objective": "(x - 6)^2", "priorities": [1, 1, 2]}}}
    keys = {"variables": ["x"], "algorithm": ASYNC, "topology": {"edges": [["a", "b"]]}}
    result = simulate(build(**keys, agents={"a": agent, "b": agent}, network={"events": [joins]}))
    assert result.x == pytest.approx([6 * (2 * share + 1 / 2) / 3])


def test_the_graph_is_mended_when_a_robot_in_its_middle_leaves():
    edges = {"edges": [["scout", "hauler"], ["hauler", "relay"]]}
    result = simulate(build(**chargers({"at": 1, "leave": "hauler"}, topology=edges)))
    assert powers(result) == pytest.approx({"scout": 4.5, "relay": 4.5})


def test_a_robot_that_has_left_comes_back_when_it_is_started():
    result = simulate(build(**chargers({"at": 1, "leave": "scout"}, {"at": 3, "restart": "scout"})))
    assert powers(result) == pytest.approx(dict.fromkeys(["scout", "hauler", "relay"], 3))


def test_force_brings_back_those_that_left_if_the_last_robot_never_comes():
    leaves = [{"at": 1, "leave": "scout"}, {"at": 2, "leave": "hauler"}]
    restart = [{"at": 3, "restart": ["scout", "hauler"]}, {"at": 3, "kill": "relay"}]
    force = {"at": 4, "retire": "relay", "force": True}
    running = SimulatedTeam(build(**chargers(*leaves, *restart, force)), has_disks=True)
    list(ticks(running, 4))
    assert "it waits to join" in running.participants[0].member.hold
    list(ticks(running, 4 + PATIENCE))
    assert [member.state.decision[0] for member in running.members.values()] == pytest.approx(
        [4.5] * 2
    )


def test_a_retired_robot_does_not_come_back_when_it_is_started():
    result = simulate(
        build(**chargers({"at": 1, "retire": "scout"}, {"at": 3, "restart": "scout"}))
    )
    assert (list(powers(result)), result.departed) == (["hauler", "relay"], {"scout": "retired"})


def test_a_robot_whose_variables_others_name_can_be_retired():
    document = chargers({"at": 1, "retire": "scout"})
    follower = {"variables": {"power": 1}, "objective": "(power - 6)^2 + (power - scout.power)^2"}
    document["agents"] |= {"relay": follower}
    result = simulate(build(**document))
    assert result.settled
    assert [powers(result)[name] for name in ("hauler", "relay")] == pytest.approx([4.5, 4.5])


def test_robots_that_have_left_no_longer_count_toward_a_majority():
    leaves = [{"at": 1 + k, "leave": f"a{k}"} for k in range(3)]
    result = drive(team(5, True, leaves))
    assert [result.driving.robots[name].trouble for name in ("a3", "a4")] == ["", ""]
    assert [np.argmax(result.values[f"{name}.take"]) for name in ("a3", "a4")] == [
        best_takers(["a3", "a4"], [[1.5, 0.2], [-1.4, 0.6]]).index(name) for name in ("a3", "a4")
    ]


def test_a_pause_holds_even_a_minority_and_outlasts_a_restart():
    events = [
        {"at": 2, "split": ["a1", "a2", "a3"]},
        {"at": 2.5, "pause": True},
        {"at": 4, "heal": True},
        {"at": 8, "restart": "a0"},
        {"at": 14, "resume": True},
    ]
    driven = DrivenTeam(build(**team(4, True, events)))
    driven.run(3)
    assert [each.replica.is_paused for each in driven.team.participants.values()] == [1, 0, 0, 0]
    driven.run(3)
    before = [base.pose[:2] for base in driven.fleet.bases.values()]
    driven.run(7.5)
    assert [base.pose[:2] for base in driven.fleet.bases.values()] == before
    assert "the team is paused" in driven.result().driving.robots["a0"].trouble
    driven.run(60)
    assert driven.result().warnings == []


@pytest.mark.parametrize("algorithm", [{"mode": "lockstep"}, {"law": "paper", "step_size": 0.1}])
def test_a_closed_team_takes_a_set_and_refuses_a_change_of_roster_by_name(algorithm):
    agents = dict.fromkeys("ab", {"objective": "(x - goal)^2"})  # noqa: RUF024
    keys = {"variables": ["x"], "parameters": {"goal": 1}, "topology": "line", "agents": agents}
    keys["algorithm"] = ASYNC | algorithm
    result = simulate(build(**keys, network={"events": [{"at": 0.1, "set": {"goal": 4}}]}))
    assert result.x == pytest.approx([4], abs=1e-4)
    for event in ({"leave": "a"}, {"retire": "a"}, {"join": {"c": {"objective": "x^2"}}}):
        with pytest.raises(InputError, match=r"(law: paper|mode: lockstep) cannot take a change"):
            build(**keys, network={"events": [{"at": 1, **event}]})


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"set": {"suply": 1}}, "did you mean 'supply'"),
        ({"set": {"supply": [1, 2]}}, "it is a scalar, but this is a vector of 2"),
        ({"set": {}}, "give a parameter's value"),
        ({"pause": False}, "write pause: true"),
        ({"join": {"scout": CRANE}}, "the name scout is taken"),
        ({"join": "crane"}, "give the agent's keys too"),
        ({"join": {"crane": {"objective": "(power - 9"}}}, "crane"),
        ({"leave": "crane"}, "unknown agent"),
        ({"leave": "scout", "force": True}, "unknown key"),
    ],
)
def test_bad_events(event, words):
    with pytest.raises(InputError, match=words):
        build(**chargers({"at": 1, **event}))


def test_neighbours_follow_the_poses():
    agents = {
        name: {"objective": "(x - px)^2", "parameters": {"px": x, "py": 0}}
        for name, x in zip("abc", (0, 5, 10), strict=True)
    }
    keys = {"variables": ["x"], "algorithm": ASYNC, "topology": {"kind": "range", "radius": 6}}
    result = simulate(build(**keys, agents=agents))
    assert [report.heard for report in result.snapshot.reports.values()] == [
        ("b",),
        ("a", "c"),
        ("b",),
    ]
    assert result.x == pytest.approx([5])

    away = {"events": [{"at": 2, "change": "c", "parameters": {"px": 12}}]}
    parts = simulate(build(**keys, agents=agents, network=away)).parts
    assert [part.x[0] for part in parts] == pytest.approx([2.5, 12])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"topology": {"kind": "range"}}, "give the metres"),
        ({"topology": {"kind": "range", "radius": 6}}, "needs the place of scout"),
        (
            {"topology": {"kind": "range", "radius": 6}, "algorithm": {"law": "exact"}},
            "mode: async",
        ),
    ],
)
def test_what_a_range_needs(keys, words):
    with pytest.raises(InputError, match=words):
        build(**chargers(**keys))


def test_a_newcomer_takes_a_task_and_nobody_stands_for_long():
    spots = {"spots": [[9, 0.2], [-1.4, 0.6]]}
    joins = {"at": 3, "join": {"a7": worker(7, True)}}
    driven = DrivenTeam(build(**team(2, True, [joins], parameters=spots)))
    speeds = []
    driven.run(6, lambda: speeds.append(driven.fleet.bases[0].velocity.speed * (driven.now > 3)))
    assert np.count_nonzero(speeds) > 8
    assert all(
        member.problem.names == ("a0", "a1", "a7") for member in driven.team.members.values()
    )


@pytest.mark.parametrize("seed", range(8))
def test_schedules(seed):
    """A few of those that benchmarks.operators plays."""
    outcome = Schedule(seed, drives=seed % 2 == 0).play()
    assert (outcome.faults, outcome.has_settled) == ([], True)
