"""Every shipped scenario, as a new user runs it."""

import json

import pytest
from pictures import assert_drawn

from moma_ros import load
from moma_ros.scenario.shipped import shipped_names


def drive_flags(name):
    drives = any(robot.cmd_vel for robot in load(name).robots.values())
    return ["--drive"] if drives else []


@pytest.mark.parametrize("name", shipped_names())
def test_it_is_checked_simulated_and_drawn(name, moma, tmp_path):
    assert moma("check", name, "--json").json["optimum_status"] == "optimal"
    flags = drive_flags(name)
    outcome = moma("simulate", name, *flags, "--out", tmp_path)
    assert outcome.status == 0, outcome.err
    summary = (tmp_path / "summary.json").read_text()
    result = json.loads(summary, parse_constant=pytest.fail)["result"]
    assert result["warnings"] == []
    if flags:
        assert result["driving"]["closest"]["gap"] > 0
    drawn = assert_drawn(moma("plot", tmp_path, "--format", "png"), name)
    figures = {"shift"} if load(name).workers else {"gap", "decisions"}
    assert drawn >= {*figures, "priorities", "topology"}


def test_a_team_of_robots_runs_on_nodes_and_is_drawn(start, moma, tmp_path):
    flags = ["--loopback", "--iterations", 50, "--processes", 1, "--out", tmp_path / "run"]
    program = start("run", "battery", *flags)
    assert program.status() == 0, program.err
    assert "paths" in assert_drawn(moma("plot", tmp_path / "run", "--format", "png"), "battery")
