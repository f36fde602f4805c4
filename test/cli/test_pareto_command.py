import csv
import json
import re

import numpy as np
import pytest

from moma_ros.cli import progress
from moma_ros.scenario.shipped import config_folder

TEAM = """\
variables: [x]
algorithm: {law: exact}
topology: {kind: line}
agents:
  scout: {objective: x^2, priorities: [3, 1]}
  hauler: {objective: (x - 8)^2}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "team.yaml").write_text(TEAM)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_json_has_the_fixed_keys(moma):
    document = moma("pareto", "team.yaml", "--points", 5, "--json").json
    assert document["version"] == 1 and document["choice"] is None
    assert len(document["points"]) == 5
    for point in document["points"]:
        x = 8 * point["priorities"][1]
        assert point["x"] == pytest.approx([x], abs=1e-6)
        assert point["objectives"] == pytest.approx([x**2, (x - 8) ** 2], abs=1e-6)


def test_one_command_redraws_the_papers_table_and_front(moma, folder):
    outcome = moma("pareto", "two_quadratics", "--priorities", "paper_table", "--out", "paper")
    assert outcome.status == 0 and "warning" not in outcome.err
    printed = np.array([line.split() for line in outcome.out.splitlines()[2:22]], float)
    rows = csv.DictReader((config_folder() / "paper_table.csv").read_text().splitlines())
    paper = np.array(
        [[row[k] for k in ("x_hat", "f_hat", "x_star", "f_star")] for row in rows], float
    )
    assert printed[:, [3, 7]] == pytest.approx(paper[:, [0, 2]], abs=0.2)
    assert printed[:, [6, 8]] == pytest.approx(paper[:, [1, 3]], rel=0.005)
    assert (folder / "paper/front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("how", "x"),
    [
        (["--knee"], 4),
        (["--at-most", "scout=36"], 6),
        (["--at-most", "hauler <= 36", "--minimise", "scout"], 2),
        (["--pick", 4], 8),
    ],
)
def test_the_saved_choice_leads_a_team_there(moma, how, x):
    document = moma("pareto", "team.yaml", "--points", 4, *how, "--save", "c.yaml", "--json").json
    assert document["choice"].keys() == document["points"][0].keys()
    assert document["choice"]["x"] == pytest.approx([x], abs=0.02)
    assert moma("simulate", "c.yaml", "--json").json["x"] == pytest.approx(document["choice"]["x"])


def test_a_saved_front_can_be_given_back(moma, folder):
    first = moma("pareto", "team.yaml", "--points", 4, "--knee", "--out", "a", "--json").json
    assert json.loads((folder / "a/summary.json").read_text())["result"] == first
    again = moma("pareto", "a/choice.yaml", "--priorities", "a/front.csv", "--json").json
    assert [p["x"][0] for p in again["points"]] == pytest.approx(
        [p["x"][0] for p in first["points"]]
    )


def test_a_long_sweep_shows_progress_in_a_log(moma, monkeypatch):
    monkeypatch.setattr(progress, "LINE_EVERY", 0.001)
    outcome = moma("pareto", "team.yaml", "--points", 5, "--json")
    counts = [int(count) for count in re.findall(r"^moma: (\d+) runs? in", outcome.err, re.M)]
    assert counts == sorted(counts) and 0 < counts[-1] <= outcome.json["runs"]


def test_a_narrow_table_keeps_every_objective(moma, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    outcome = moma("pareto", "rendezvous", "--knee")
    lines = outcome.out.splitlines()
    assert lines[1].split()[-5:] == ["scout", "hauler", "relay", "mapper", "medic"]
    assert max(map(len, lines)) <= 80 and "warning" not in outcome.err


def test_influence(moma):
    # The hauler's half of the mean is 1/2 as written, and can be anything from 0 to 1.
    document = moma("pareto", "team.yaml", "--influence", "hauler", "--json").json
    assert [point["x"][0] for point in document["points"]] == pytest.approx([3, 1, 5], abs=1e-4)
    assert document["influence"]["distance"] == pytest.approx(2, abs=1e-4)
    own = document["influence"]["objective"]
    assert own == pytest.approx({"now": 25, "least": 9, "most": 49}, abs=1e-3)
    assert "hauler moves x by up to 2" in moma("pareto", "team.yaml", "--influence", "hauler").out


def test_too_few_rounds_are_marked_and_explained(moma):
    outcome = moma("pareto", "two_quadratics", "--points", 3, "--iterations", 100, "--knee")
    assert outcome.status == 0 and outcome.out.count("not converged") == 4
    assert "--law exact" in outcome.err and "the choice has not converged" in outcome.err


def test_impossible_limits_keep_the_front(moma, folder):
    outcome = moma("pareto", "team.yaml", "--points", 3, "--at-most", "scout=-1", "--out", "a")
    summary = json.loads((folder / "a/summary.json").read_text())
    assert outcome.status == 1 and summary["message"] in outcome.err
    assert summary["outcome"] == "failed" and len(summary["result"]["points"]) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--points", 0], "2 to 2000"),
        (["--points", 3, "--priorities", "p.csv"], "not allowed with"),
        (["--at-most", "scout"], "write NAME=COST"),
        (["--at-most", "scoot=3"], "did you mean 'scout'"),
        (["--at-most", "scout=much"], "is not a number"),
        (["--at-most", "scout=1", "--at-most", "scout=2"], "has a limit already"),
        (["--minimise", "nobody"], "no agent is called"),
        (["--influence", ""], "no agent is called"),
        (["--pick", 0], "from 1 to 20"),
        (["--send"], "need a choice"),
        (["--knee", "--send", "--namespace", "a b"], "not a legal ROS name"),
        (["--knee", "--save", "team.yaml"], "never overwritten"),
        (["--knee", "--save", "none/c.yaml"], "folder does not exist"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(moma, folder, arguments, words):
    outcome = moma("pareto", "team.yaml", *arguments, "--out", "a")
    assert outcome.status == 2 and words in outcome.err
    assert not (folder / "a").exists() and (folder / "team.yaml").read_text() == TEAM
