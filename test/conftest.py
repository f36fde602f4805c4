import gc
import itertools
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from hypothesis import settings
from live import Probe, Program

from moma_ros import InputError, middleware
from moma_ros.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_domains = itertools.cycle(range(20 + _worker % 8, 84, 8))  # Up to 8 workers never share one.


def pytest_collection_modifyitems(items):
    """Discovery between lossy hosts can take minutes, so those tests must not begin last."""
    items.sort(key=lambda item: item.path.name != "test_lossy_hosts.py")


def pytest_collection_finish():
    """The modules and the tests last to the end, so the collector need not search them again."""
    gc.collect()
    gc.freeze()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """So that no phrase that a test looks for is wrapped."""
    monkeypatch.setenv("COLUMNS", "1000")


@pytest.fixture
def moma(capsys):
    """Runs a command that needs no ROS, in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    """Writes a scenario's document to a file."""

    def save(document, name="team.yaml"):
        (tmp_path / name).write_text(yaml.safe_dump(document, sort_keys=False))
        return tmp_path / name

    return save


@pytest.fixture
def ros(monkeypatch, tmp_path):
    """A ROS domain of the test's own, on this machine only."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    try:
        local = middleware.local_only(os.environ, "no tests")
    except InputError:
        pytest.skip(f"{middleware.in_use()} cannot be kept off the network")
    for name in os.environ.keys() - local.keys():
        monkeypatch.delenv(name)
    for name, value in local.items() - os.environ.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(next(_domains)))
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))


@pytest.fixture
def open_network(ros, monkeypatch):
    """ROS's own defaults, over UDP. Only for processes on test hosts, which have no way out."""
    for name in middleware.local_only({}, ""):
        monkeypatch.delenv(name)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")  # The hosts share their memory.


@pytest.fixture
def programs():
    """What is left of them is ended after the test."""
    started = []
    yield started
    for program in started:
        program.kill()
        print(program.process.args, program.err[-3000:], sep="\n")


@pytest.fixture
def start(ros, programs, tmp_path):
    """Starts `moma` as a process."""

    def run(*arguments, prefix=(), command=None, **env):
        programs.append(
            Program(command, tmp_path, env)
            if command
            else Program.moma(arguments, tmp_path, env, prefix)
        )
        return programs[-1]

    return run


def _leave_out_shared_memory(patch, folder):
    """A peer that is killed as it writes keeps our port's lock, and Fast DDS then crashes."""
    variables = {"FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"}
    for name in variables & os.environ.keys():
        profile = Path(os.environ[name]).read_text()
        before, _, after = profile.rpartition("<transport_id>moma_memory</transport_id>")
        assert "<userTransports>" in before
        (folder / "udp.xml").write_text(before + after)
        patch.setenv(name, str(folder / "udp.xml"))


@pytest.fixture
def probe(ros, programs, monkeypatch, tmp_path_factory):
    with monkeypatch.context() as patch:
        _leave_out_shared_memory(patch, tmp_path_factory.mktemp("probe"))
        node = Probe()
    yield node
    for program in programs:  # Fast DDS can hang if it closes while others come or go.
        program.kill()
    node.close()


@pytest.fixture
def probe_elsewhere(probe, monkeypatch, tmp_path_factory):
    """Makes a probe in one more domain of the test's own."""

    def make():
        with monkeypatch.context() as patch:
            _leave_out_shared_memory(patch, tmp_path_factory.mktemp("probe"))
            return probe.beside(next(_domains))

    return make


@pytest.fixture
def embedded(probe):
    """Starts a scenario's agents in this process, on the ordinary executor."""
    from moma_ros.nodes.agent import Agent

    agents = []

    def run(scenario):
        for name in scenario.names:
            agents.append(Agent(probe.robot(f"/{name}", "agent"), scenario, name))
        return agents

    yield run
    for agent in agents:
        agent.stop(patience=0)
