"""version_1/ was written by the first release. Never change it: every release must open it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import moma_ros
from moma_ros.errors import InputError
from moma_ros.results.reader import open_result

FROZEN = Path(__file__).parent / "version_1"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FROZEN / "run", tmp_path / "run"))


def rewrite(path, change):
    path.write_text(change(path.read_text()))


def test_a_version_1_run_opens():
    run = open_result(FROZEN / "run")
    assert (run.name, run.scenario.names) == ("frozen", ("scout", "MARCH1", "relay"))
    assert run.rounds.tolist() == [0, 1, 2, 3, 4] and not run.live
    assert run.decisions[1] == pytest.approx(np.array([[0.2, 0.4], [1.8, 8 / 3], [0, 16 / 3]]))
    assert run.priorities[0] == pytest.approx(np.array([14, 11, 11]) / 36)
    assert run.optimum[-1] == pytest.approx([113 / 36, 116 / 36])
    assert run.places[0, 1].tolist() == [9, 0] and np.isnan(run.places[0, 2]).all()


def test_a_version_1_front_opens():
    front = open_result(FROZEN / "front")
    assert front.objectives[1] == pytest.approx([68, 0, 145], abs=1e-3)
    assert front.choice == pytest.approx([3.80643, 48.5751, 32.5787], rel=1e-5)
    assert not front.doubtful.any()


def test_today_writes_every_key_and_column_of_version_1(tmp_path):
    scenario = moma_ros.load(FROZEN / "run/scenario.yaml")
    moma_ros.simulate(scenario, out=tmp_path / "run")
    moma_ros.explore(scenario, 2, out=tmp_path / "front")
    for old in FROZEN.glob("*/*.csv"):
        files = old, tmp_path / old.relative_to(FROZEN)
        before, now = (set(file.read_text().splitlines()[0].split(",")) for file in files)
        assert before <= now
    for old in FROZEN.glob("*/summary.json"):
        files = old, tmp_path / old.relative_to(FROZEN)
        before, now = (json.loads(file.read_text()) for file in files)
        assert before.keys() <= now.keys() and before["result"].keys() <= now["result"].keys()


def test_a_spreadsheet_may_sort_and_save_it(folder):
    for path in folder.glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        rows = [row.replace(",", ";").replace(".", ",") for row in reversed(rows)]
        path.write_bytes("\r\n".join([header.replace(",", ";"), *rows]).encode("utf-16"))
    clean, saved = open_result(FROZEN / "run"), open_result(folder)
    np.testing.assert_equal(saved.decisions, clean.decisions)
    np.testing.assert_equal(saved.log10_bound, clean.log10_bound)


def test_a_line_that_a_kill_cut_is_dropped(folder):
    rewrite(folder / "summary.json", lambda text: text.replace('"finished"', '"running"'))
    rewrite(folder / "history.csv", lambda text: text[:-40])
    assert open_result(folder).rounds.tolist() == [0, 1, 2, 3]


def test_opening_runs_no_python(folder):
    (folder / "own.py").write_text("raise SystemExit")
    rewrite(folder / "scenario.yaml", lambda text: text.replace("x^2 + (y - 8)^2", "own:cost"))
    assert open_result(folder).scenario.agents[2].objective.identity == "own:cost"


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("summary.json", lambda t: t.replace('"version": 1', '"version": 2', 1), "upgrade"),
        ("summary.json", lambda t: t[:20], "not JSON"),
        ("summary.json", lambda t: "[]", "not a summary from moma"),
        ("history.csv", lambda t: t.replace("gap", "gaps"), "it needs the columns"),
        ("history.csv", lambda t: t.splitlines()[0], "nothing is recorded"),
        ("history.csv", lambda t: t.replace("\n2,1,", "\n2,one,"), "history.csv:3: column 2"),
        ("agents.csv", lambda t: t.replace("/scout", "/scoot"), "did you mean 'scout'"),
    ],
)
def test_damage_is_named(folder, file, change, words):
    rewrite(folder / file, change)
    with pytest.raises(InputError, match=words):
        open_result(folder)
