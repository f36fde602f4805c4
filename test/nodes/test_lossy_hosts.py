"""Five hosts, real UDP, and 30% of the packets between them dropped, discovery's included."""

import csv

import pytest
from hosts import hosts_on_a_bridge
from live import near, wait_until
from meeting import optimum, team


@pytest.fixture
def network(open_network):
    with hosts_on_a_bridge("abcde") as (bridge, hosts):
        for host in hosts.values():
            host.drop(30)
        yield bridge, hosts


def latest_decisions(folder):
    """The last line may be half written."""
    path = folder / "agents.csv"
    rows = csv.DictReader(path.read_text().split("\n")[:-1] if path.exists() else [])
    return {row["agent"][1:]: [float(row[f"decision.{axis}"]) for axis in "xy"] for row in rows}


def test_lock_step_gives_the_loss_free_numbers(network, start, moma, saved):
    _, hosts = network
    path = saved(team("abcde", "ring", law="paper", iterations=100, start_timeout=120, timeout=120))
    agents = {n: start("agent", path, n, "--json", prefix=host.enter) for n, host in hosts.items()}
    expected = moma("simulate", path, "--json").json["agents"]
    for name, agent in agents.items():
        for key, values in agent.json()["agents"][name].items():
            assert values == pytest.approx(expected[name][key], rel=0, abs=1e-9)
        assert hosts[name].counted() > 30


def test_an_async_team_survives_a_kill_a_restart_and_a_partition(network, start, saved, tmp_path):
    bridge, hosts = network
    document = team("abcde", "ring", mode="async", rate=50)
    path = saved(document)
    agents = {name: start("agent", path, name, prefix=host.enter) for name, host in hosts.items()}
    start("monitor", path, "--out=seen", prefix=bridge.enter)

    def reach(*parts):
        def arrived():
            seen = latest_decisions(tmp_path / "seen")
            return all(near(seen.get(n, ()), optimum(document, p)) for p in parts for n in p)

        wait_until(arrived, f"the optima of {parts}")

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
    assert all(host.counted() for host in hosts.values())
