"""Messages that do not fit one packet, and a team at rest, on real nodes."""

import time

import pytest
from hosts import hosts_on_a_bridge
from live import near, wait_until
from long_messages import fifty_tasks, forty_coupled
from meeting import team

from moma_ros import build, simulate
from moma_ros.msg import AgentReport, AgentState, StatePart, TeamStatus

EMPTY_PROFILE = '<profiles xmlns="http://www.eprosima.com"/>'


def test_long_messages_cross_a_lossy_network_with_no_fragment(open_network, start, moma, saved):
    settings = {"mode": "lockstep", "rate": 0, "keep_running": False}
    path = saved(forty_coupled(2, **settings, start_timeout=120, timeout=120))
    with hosts_on_a_bridge(["a0", "a1"]) as (_, hosts):
        for host in hosts.values():
            host.drop(10)
        agents = {n: start("agent", path, n, "--json", prefix=h.enter) for n, h in hosts.items()}
        expected = moma("simulate", path, "--json").json
        for name, agent in agents.items():
            result = agent.json()
            assert result["iterations"] == expected["iterations"]
            assert near(result["agents"][name]["x"], expected["agents"][name]["x"], 1e-9)
            assert "dropped" not in agent.err
            assert hosts[name].counted() > 0
            assert hosts[name].fragments() == 0


def test_a_users_profile_stays_in_force_and_its_long_datagrams_are_received(
    open_network, start, saved, tmp_path
):
    document = forty_coupled(2) | {"variables": {"x": 400}}
    path = saved(document | {"algorithm": {"law": "paper", "step_size": 1e-3, "iterations": 5}})
    (tmp_path / "own.xml").write_text(EMPTY_PROFILE)
    own = dict.fromkeys(
        ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"), "own.xml"
    )
    with hosts_on_a_bridge(["a0", "a1"]) as (_, hosts):
        start("agent", path, "a0", prefix=hosts["a0"].enter, **own, CYCLONEDDS_URI="<General/>")
        start("agent", path, "a1", prefix=hosts["a1"].enter).says("finished at round 5")
        assert hosts["a0"].fragments() > 0
        assert hosts["a1"].fragments() == 0


def test_five_robots_with_fifty_tasks_say_little_at_rest(open_network, start, saved, tmp_path):
    document = fifty_tasks()
    path = saved(document)
    with hosts_on_a_bridge(document["agents"]) as (bridge, hosts):
        start("monitor", path, "--out=seen", prefix=bridge.enter)
        for agent in [start("agent", path, n, prefix=host.enter) for n, host in hosts.items()]:
            agent.says("the team has settled")
        record = tmp_path / "seen/agents.csv"
        wait_until(lambda: record.exists() and all(n in record.read_text() for n in hosts))

        def is_quiet():
            before = [host.sent()[0] for host in hosts.values()]
            time.sleep(2)
            pairs = zip(hosts.values(), before, strict=True)
            return all(1000 < (host.sent()[0] - sent) / 2 < 50_000 for host, sent in pairs)

        wait_until(is_quiet, "two seconds with under 50 kB a second", patience=15)
        assert not any(host.fragments() for host in (bridge, *hosts.values()))


def test_other_nodes_get_every_state_without_its_law_data(embedded, probe):
    scenario = build(**forty_coupled(2))
    states = probe.listen(AgentState, "/a0/state", best_effort=True)
    embedded(scenario)
    state = probe.latest(states, lambda state: state.settled)
    optimum = simulate(scenario.with_algorithm(keep_running=False)).decisions["a0"]
    assert near(state.decision, optimum, 1e-5)
    assert (list(state.priorities), list(state.law_data)) == ([0.5, 0.5], [])
    assert len(states) > 10


def test_long_messages_get_through_although_the_ticks_overrun(embedded, probe):
    document = forty_coupled(2, rate=5000, curvature="diagonal") | {"variables": {"x": 200}}
    agents = embedded(build(**document))
    probe.until(lambda: all(agent.settled for agent in agents), patience=30)


def test_a_malformed_part_is_reported(start, probe, saved):
    agent = start("agent", saved(team("ab")), "a")
    probe.repeat("/b/state_parts", StatePart(kind=9))
    probe.until(lambda: "from b: it is a part of an unknown kind" in agent.err)


@pytest.mark.parametrize("mode", ["async", "lockstep"])
def test_at_rest_reports_are_few_and_the_monitor_keeps_up(start, probe, saved, embedded, mode):
    document = team("ab", mode=mode, rate=50, tolerance=1e-6, keep_running=True)
    start("monitor", saved(document))
    statuses = probe.listen(TeamStatus, "/moma/status")
    reports = probe.listen(AgentReport, "/a/report")
    agents = embedded(build(**document))
    first = probe.latest(statuses, lambda status: status.settled and not status.missing)
    statuses.clear()
    reports.clear()
    probe.until(lambda: len(reports) > 8)
    seconds = [report.header.stamp.sec + report.header.stamp.nanosec / 1e9 for report in reports]
    assert seconds[8] - seconds[0] > 1.8
    assert not any(status.missing for status in statuses)
    assert mode == "async" or statuses[-1].round > first.round
    agents[0].change(parameters={"px": 3})
    probe.latest(statuses, lambda status: status.settled and status.decision != first.decision)
