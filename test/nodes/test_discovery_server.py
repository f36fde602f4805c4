"""Fast DDS keeps a process a client once it has been one, so each test gets a new process."""

import sys
from pathlib import Path

import pytest

CASES = Path(__file__).with_name("under_discovery_server.py")


@pytest.fixture
def run_alone(start, tmp_path):
    def run(name):
        options = ["-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'alone'}"]
        child = start(command=[sys.executable, "-m", "pytest", *options, f"{CASES}::{name}"])
        assert child.process.wait() == 0, child.out
        if "1 skipped" in child.out:
            pytest.skip("it needs Fast DDS, kept to this machine by a profile")

    return run


def test_the_doctor_sees_all_and_names_a_server_that_is_down(run_alone):
    run_alone("test_doctor")


def test_traffic_stays_safe_and_says_why_while_the_server_is_down(run_alone):
    run_alone("test_traffic")
