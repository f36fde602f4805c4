import pytest
from meeting import team

from moma_ros import InputError, middleware
from moma_ros.cli import parse
from moma_ros.cli.isolation import isolated
from moma_ros.plan import RunPlan, pack


@pytest.mark.parametrize(("size", "asked", "made"), [(5, None, 5), (5, 2, 2), (5, 9, 5), (7, 1, 1)])
def test_packing_keeps_every_agent_once_and_in_order(size, asked, made):
    names = [f"a{index}" for index in range(size)]
    packs = pack(names, asked)
    assert len(packs) == made
    assert [name for names in packs for name in names] == names
    assert max(map(len, packs)) - min(map(len, packs)) <= 1


def test_a_large_team_is_packed_within_what_discovery_can_find():
    assert 4 <= len(pack(range(200), None)) <= 24
    assert len(pack(range(10_000), None)) == 24


def test_each_command_carries_the_settings_as_text(saved):
    document = team()
    document["agents"] = dict(zip(("no", "on", "y"), document["agents"].values(), strict=True))
    path = saved(document, "-my $(team); 1.yaml")
    plan = RunPlan(str(path), {"iterations": "7"}, "red", loopback=True)
    commands = [*plan.team(plan.load(), 2), plan.monitor("-out")]
    *agents, monitor = parsed = [parse(command.arguments[2:]) for command in commands]
    assert [options.names for options in agents] == [["no"], ["on", "y"]]
    assert all(options.loopback for options in agents)
    assert str(monitor.out) == "-out"
    assert {(o.scenario, o.iterations, o.namespace) for o in parsed} == {(str(path), "7", "red")}


def test_cyclone_on_humble_is_packed_within_its_nine_processes(monkeypatch, moma):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    assert [len(pack(range(size), None)) for size in (5, 6, 20, 1000)] == [5, 5, 5, 5]
    outcome = moma("run", "twenty_functions", "--processes=9")
    assert outcome.status == 2
    assert "at most --processes 7" in outcome.err


@pytest.mark.parametrize("name", ["rmw_zenoh_cpp", "rmw_connextdds"])
def test_a_middleware_that_cannot_be_kept_to_this_machine_is_refused(monkeypatch, name):
    monkeypatch.setenv("RMW_IMPLEMENTATION", name)
    monkeypatch.setenv("ROS_DOMAIN_ID", "5")
    refused = pytest.raises(InputError, match=f"{name} cannot be kept .* give --network")
    with refused, isolated(None, network=False):
        pass


def test_on_humble_its_own_switch_keeps_nodes_to_this_machine(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    given = {"ROS_LOCALHOST_ONLY": "0", "CYCLONEDDS_URI": "lab.xml", "HOME": "/home/robot"}
    kept = {"ROS_LOCALHOST_ONLY": "1", "SKIP_DEFAULT_XML_FILE": "1", "HOME": "/home/robot"}
    assert middleware.local_only(given, "") == kept
