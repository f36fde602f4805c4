import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from markets import dispatch
from recordings import Robots

import moma_ros
from moma_ros.errors import InputError, RunError
from moma_ros.results.reader import open_result
from moma_ros.results.recorder import Recorder
from moma_ros.results.thinning import survivors
from moma_ros.scenario.shipped import config_folder


@pytest.fixture(scope="module")
def robots():
    return Robots()


def summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def test_a_run_reads_back_as_it_was(tmp_path, robots):
    last = robots.result(3, (1 / 3, 2), lost=[1], shift=(0.5, 0))
    with Recorder(tmp_path / "a/b", robots.scenario) as recorder:
        recorder.add(robots.result(7), 0.1)  # In async mode the round can fall.
        recorder.add(last, 0.2)
        recorder.finish(last, "finished")
    run = open_result(tmp_path / "a/b")
    assert (run.rounds.tolist(), run.seconds.tolist()) == ([7, 3], [0.1, 0.2])
    assert run.x[1].tolist() == [1 / 3, 2] and run.gap[1] == last.gap
    assert run.present.tolist() == [[True] * 3, [True, False, True]]
    assert run.places[:, 2].tolist() == [[2, 2], [2.5, 2]]
    assert summary(tmp_path / "a/b")["result"] == last.to_json() and run.outcome == "finished"


def test_the_last_result_ends_the_history(tmp_path, robots):
    with Recorder(tmp_path, robots.scenario) as recorder:
        recorder.add(robots.result(1), 5.0)
        recorder.finish(robots.result(2), "interrupted")
    run = open_result(tmp_path)
    assert run.rounds.tolist() == [1, 2] and run.seconds[1] >= 5 and run.outcome == "interrupted"


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    agents = {name: {"objective": "MARCH2^2"} for name in ("MARCH1", "TRUE", "nan")}
    scenario = moma_ros.build(
        variables=["MARCH2"], algorithm={"law": "exact"}, topology={"kind": "line"}, agents=agents
    )
    moma_ros.simulate(scenario, out=tmp_path)
    rows = list(csv.DictReader((tmp_path / "agents.csv").read_text().splitlines()))
    assert {row["agent"] for row in rows} == {"/MARCH1", "/TRUE", "/nan"}
    assert "decision.MARCH2" in rows[0] and open_result(tmp_path).present.all()


@pytest.mark.parametrize("target", [".", "notes.txt", "notes.txt/below"])
def test_nothing_is_overwritten(tmp_path, robots, target):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="name a new or empty folder"):
        Recorder(tmp_path / target, robots.scenario)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("error", "outcome", "message"),
    [(KeyboardInterrupt(), "interrupted", ""), (RunError("r1 diverged"), "failed", "r1 diverged")],
)
def test_an_exception_keeps_the_last_result(tmp_path, robots, error, outcome, message):
    with pytest.raises(type(error)), Recorder(tmp_path, robots.scenario) as recorder:
        recorder.add(robots.result(1))
        recorder.add(robots.result(2))
        raise error
    saved = summary(tmp_path)
    assert (saved["outcome"], saved["message"]) == (outcome, message)
    assert saved["result"]["iterations"] == 2


def test_a_folder_that_goes_away_is_a_clear_error(tmp_path, robots):
    with pytest.raises(RunError, match="cannot write it"):  # noqa: SIM117
        with Recorder(tmp_path / "a", robots.scenario) as recorder:
            (tmp_path / "a").rename(tmp_path / "b")
            recorder.add(robots.result(1))


@pytest.mark.parametrize(
    ("command", "file", "ending", "outcome"),
    [
        (["simulate", "--iterations", "1e12"], "history.csv", signal.SIGKILL, "running"),
        (["simulate", "--iterations", "1e12"], "history.csv", signal.SIGTERM, "interrupted"),
        (["pareto", "--points", "2000"], "front.csv", signal.SIGKILL, "running"),
        (["pareto", "--points", "2000"], "front.csv", signal.SIGTERM, "interrupted"),
    ],
)
def test_a_killed_command_leaves_what_it_recorded(tmp_path, command, file, ending, outcome):
    arguments = [sys.executable, "-m", "moma_ros", *command, "two_quadratics", "--out", tmp_path]
    with subprocess.Popen(arguments, cwd=Path(moma_ros.__file__).parents[1]) as process:
        try:
            while not (tmp_path / file).exists() or (tmp_path / file).read_text().count("\n") < 3:
                assert process.poll() is None
                time.sleep(0.02)
        finally:
            process.send_signal(ending)
    saved = open_result(tmp_path)
    assert saved.outcome == outcome
    assert len(saved.rounds if file == "history.csv" else saved.objectives) >= 2


@pytest.mark.parametrize("run", [["two_quadratics", "--iterations", "1e12"], ["warehouse"]])
def test_ctrl_c_in_a_simulation_prints_and_saves_the_summary_so_far(tmp_path, run):
    arguments = [sys.executable, "-m", "moma_ros", "simulate", *run, "--out", tmp_path, "--json"]
    history = tmp_path / "history.csv"
    folder = Path(moma_ros.__file__).parents[1]
    with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE) as process:
        try:
            while not history.exists() or history.read_text().count("\n") < 3:
                assert process.poll() is None
                time.sleep(0.02)
        finally:
            process.send_signal(signal.SIGINT)
        printed = json.load(process.stdout)
    saved = open_result(tmp_path)
    assert (process.returncode, saved.outcome) == (130, "interrupted")
    assert printed["iterations"] == saved.rounds[-1] > 0


def test_a_long_run_is_thinned_on_disk(tmp_path, robots):
    still, moved = robots.result(1), robots.result(1, (4, 4))
    with Recorder(tmp_path, robots.scenario) as recorder:
        for k in range(4000):
            recorder.add(moved if k == 2501 else still, k / 10)
    run = open_result(tmp_path)
    assert len(run.seconds) <= 1024 and run.present.all()
    assert (run.seconds[0], run.seconds[-1]) == (0, 399.9)
    assert run.seconds[run.x[:, 0] == 4].tolist() == [250.1]


def test_a_day_of_samples_keeps_its_start_its_end_and_its_changes():
    def signal_at(k):
        return np.column_stack([k > 500_000, (k > 700_000) & (k < 700_020)]).astype(float)

    kept = np.arange(1.0, 1026)
    while kept[-1] < 864_000:
        kept = kept[survivors(kept, signal_at(kept))]
        assert len(kept) == 769
        kept = np.append(kept, kept[-1] + np.arange(1, 1026 - len(kept)))
    assert {1, 2, 3, 500_000, 500_001, 700_000, 700_001, 700_019, 700_020} <= set(kept)
    assert np.diff(kept).max() < 0.03 * kept[-1] and (np.diff(kept[-128:]) == 1).all()


def test_own_variables_share_a_column_and_prices_are_kept(tmp_path):
    document = dispatch() | {"variables": {"route": [2, 2]}}
    document["agents"]["a"]["objective"] += " + sumsq(route - [[1, 2], [3, 4]])"
    document["agents"]["b"]["variables"]["spare"] = 1
    document["agents"]["b"]["objective"] += " + (spare - 7)^2"
    moma_ros.simulate(moma_ros.build(**document), out=tmp_path)
    *_, a, b, c = csv.DictReader((tmp_path / "agents.csv").read_text().splitlines())
    assert [round(float(row["decision.power"]), 4) for row in (a, b, c)] == [2, 4, 6]
    assert (a["decision.spare"], round(float(b["decision.spare"]), 4)) == ("", 7)
    assert round(float(c["decision.route[1,0]"]), 4) == 3
    run = open_result(tmp_path)
    assert run.x[-1] == pytest.approx([1, 2, 3, 4, 2, 4, 7, 6], abs=1e-5)
    assert run.prices[-1] == pytest.approx([4], abs=1e-4)


def test_a_result_opens_without_the_table_that_its_fleet_came_from(tmp_path):
    for file in config_folder().glob("charger.*"):
        shutil.copy(file, tmp_path)
    result = moma_ros.simulate(moma_ros.load(tmp_path / "charger.yaml"), out=tmp_path / "result")
    (tmp_path / "charger.csv").unlink()
    assert open_result(tmp_path / "result").x[-1].tolist() == result.x.tolist()
