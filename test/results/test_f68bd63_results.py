"""f68bd63/ was written by that commit. Never change it: every release must open it.

The runs are of test/scenario/f68bd63. `drive` is traffic.yaml under --drive, and `nodes` is the
same file under `moma run --loopback`.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pictures import assert_drawn

from moma_ros import load, simulate
from moma_ros.results.reader import open_result
from moma_ros.viz.floor import Floor

FROZEN = Path(__file__).parent / "f68bd63"
SCENARIOS = Path(__file__).parents[1] / "scenario/f68bd63"
RUNS = ("charger", "tasks", "worst", "drive", "nodes")
GOLDEN_SECTION = (5**0.5 - 1) / 2


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def cells(row, headings):
    return [float(row[heading] or "nan") for heading in headings]


@pytest.mark.parametrize("name", RUNS)
def test_every_row_is_read(name):
    run, history = open_result(FROZEN / name), rows(FROZEN / name / "history.csv")
    assert (run.outcome, run.warnings, run.optimum_status) == ("finished", (), "optimal")
    assert run.scenario.fingerprint == load(SCENARIOS / f"{run.name}.yaml").fingerprint
    figures = [run.rounds, run.seconds, run.gap, run.disagreement, run.log10_bound]
    headings = [key for key in history[0] if key not in ("sample", "objective")]
    np.testing.assert_equal(
        np.column_stack([*figures, run.x, run.optimum, run.prices]),
        np.array([cells(row, headings) for row in history]),
    )

    agents, samples = rows(FROZEN / name / "agents.csv"), [row["sample"] for row in history]
    assert run.present.sum() == len(agents)
    shares = [run.priorities, run.held_priorities]
    table = np.dstack([*shares, run.places, run.decisions, run.changes, run.parts])
    for row in agents:
        read = table[samples.index(row["sample"]), run.scenario.index(row["agent"][1:])]
        np.testing.assert_equal(read, cells(row, list(row)[4:]))


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("charger", [3, 1, 1.5, 2, 6, 3, 2, 4]),
        ("tasks", [0, 1, 1, 0, 0, 0]),
        ("worst", [4]),
        ("drive", [1, 0, -1, 0]),
        ("nodes", [1, 0, -1, 0]),
    ],
)
def test_a_run_ends_where_its_saved_scenario_does_today(name, x):
    run = open_result(FROZEN / name)
    assert run.x[-1] == pytest.approx(x, abs=1e-3)
    assert simulate(load(FROZEN / name / "scenario.yaml")).x == pytest.approx(x, abs=1e-3)


@pytest.mark.parametrize("name", ["drive", "nodes"])
def test_the_robots_swap_places(name):
    run = open_result(FROZEN / name)
    places = run.places[np.isfinite(run.places).all(axis=(1, 2))]
    assert places[0] == pytest.approx(np.array([[-1, 0], [1, 0]]), abs=0.02)
    assert places[-1] == pytest.approx(np.array([[1, 0], [-1, 0]]), abs=0.06)
    assert run.live and Floor(run.scenario).radii == {0: 0.2, 1: 0.25}


def test_a_concave_front_and_its_choice():
    front = open_result(FROZEN / "front")
    x = np.array([0, 0.344219, GOLDEN_SECTION, 0.823259, 1])
    assert front.objectives == pytest.approx(np.column_stack([x, 1 - x**2]), abs=1e-5)
    assert front.choice == pytest.approx([GOLDEN_SECTION] * 2)
    assert not front.doubtful.any()
    chosen = simulate(load(FROZEN / "front/choice.yaml"))
    assert chosen.x == pytest.approx([GOLDEN_SECTION], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("charger", {"prices", "paths"}),
        ("tasks", {"prices"}),
        ("worst", set()),
        ("drive", {"paths"}),
        ("nodes", {"paths", "animation"}),
    ],
)
def test_a_run_is_drawn(name, more, moma, tmp_path):
    flags = ["--animate"] if "animation" in more else []
    outcome = moma("plot", FROZEN / name, "--out", tmp_path, "--format", "png", *flags)
    assert assert_drawn(outcome, name) == {"gap", "decisions", "priorities", "topology", *more}


def test_the_front_is_drawn(moma, tmp_path):
    assert assert_drawn(moma("plot", FROZEN / "front", "--out", tmp_path), "concave") == {"front"}


def keys(value):
    """The path to each key, at any depth."""
    if isinstance(value, list):
        return {path for item in value for path in keys(item)}
    if not isinstance(value, dict):
        return set()
    return {(key, *path) for key, inner in value.items() for path in {(), *keys(inner)}}


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("charger", ["simulate"]),
        ("drive", ["simulate", "--drive"]),
        ("front", ["pareto", "--points", 5, "--knee"]),
    ],
)
def test_today_writes_every_key_and_column(name, command, moma, tmp_path):
    assert moma(*command, FROZEN / name / "scenario.yaml", "--out", tmp_path).status == 0
    for old in (FROZEN / name).glob("*.csv"):
        assert rows(old)[0].keys() <= rows(tmp_path / old.name)[0].keys()
    before, now = (json.loads((f / "summary.json").read_text()) for f in (FROZEN / name, tmp_path))
    assert keys(before) <= keys(now)
