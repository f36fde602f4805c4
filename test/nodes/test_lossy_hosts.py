"""Five hosts, real UDP, and 30% of the packets between them dropped, discovery's included."""

import pytest
from hosts import hosts_on_a_bridge
from live import near
from meeting import optimum, team

from moma_ros.msg import AgentState


@pytest.fixture
def hosts(ros, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    with hosts_on_a_bridge("abcde") as made:
        for host in made.values():
            host.drop(30)
        yield made


def test_lock_step_gives_the_loss_free_numbers(hosts, start, moma, saved):
    path = saved(team("abcde", "ring", law="paper", iterations=100, start_timeout=120, timeout=120))
    agents = {n: start("agent", path, n, "--json", prefix=host.enter) for n, host in hosts.items()}
    expected = moma("simulate", path, "--json").json["agents"]
    for name, agent in agents.items():
        for key, values in agent.json()["agents"][name].items():
            assert near(values, expected[name][key], 1e-9)
        assert hosts[name].dropped() > 30


def test_an_async_team_survives_a_kill_a_restart_and_a_partition(hosts, start, probe, saved):
    document = team("abcde", "ring", mode="async", rate=50)
    path = saved(document)
    agents = {name: start("agent", path, name, prefix=host.enter) for name, host in hosts.items()}
    states = {n: probe.listen(AgentState, f"/{n}/state", best_effort=True) for n in hosts}

    def reach(*parts):
        for heard in states.values():
            heard.clear()
        wanted = {name: optimum(document, part) for part in parts for name in part}
        probe.until(
            lambda: all(states[n] and near(states[n][-1].decision, x) for n, x in wanted.items()),
            f"the optima of {parts}",
        )

    reach("abcde")
    agents["a"].kill()
    reach("bcde")
    start("agent", path, "a", prefix=hosts["a"].enter)
    reach("abcde")
    for name, host in hosts.items():
        host.drop(30, [hosts[other] for other in ("cde" if name in "ab" else "ab")])
    reach("ab", "cde")
    for host in hosts.values():
        host.drop(30)
    reach("abcde")
    assert all(host.dropped() for host in hosts.values())
