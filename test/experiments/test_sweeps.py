import csv
import json
import os
import pickle
import sys

import numpy as np
import pytest
from live import Program, gone, wait_until
from pictures import assert_drawn

import moma_ros
from moma_ros import InputError, simulate, sweep


def document(**algorithm):
    agents = {name: {"objective": f"(x - {3 * index})^2"} for index, name in enumerate("abc")}
    algorithm = {"law": "exact", "tolerance": 1e-8, "step_size": 0.1, **algorithm}
    return {"variables": ["x"], "agents": agents, "topology": "ring", "algorithm": algorithm}


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_each_row_is_the_run_that_simulate_gives(moma, saved, tmp_path):
    path = saved(document())
    flags = [
        "--vary",
        "network.loss=0,0.5",
        "--vary",
        "topology=ring,{kind: line}",
        "--seeds",
        "3,8",
    ]
    outcome = moma("sweep", path, *flags, "--out", tmp_path / "all")
    rows = rows_of(tmp_path / "all" / "sweep.csv")
    assert outcome.status == 0 and len(rows) == 8 and "| 0.5 " in outcome.out
    last = {"network.loss": 0.5, "topology": "line", "network.seed": 8}
    alone = simulate(moma_ros.load(path).with_settings(last), history=True)
    assert [rows[-1][key] for key in last if key != "network.seed"] == ["0.5", "kind=line"]
    assert int(rows[-1]["bytes"]) == alone.bytes != int(rows[-2]["bytes"])
    assert int(rows[-1]["rounds_to_target"]) == np.argmax(alone.history["error"] <= 1e-6)
    assert (tmp_path / "all" / "convergence.pdf").exists()
    assert assert_drawn(moma("plot", tmp_path / "all", "--format", "png"), "") == {"convergence"}


def crash(scenario, index):
    if scenario.algorithm.step_size > 1:
        os._exit(7)
    raise KeyError("=oops")


def test_a_run_that_fails_in_any_way_is_a_row(tmp_path):
    laws = {
        "good": {"law": "exact"},
        "diverges": {"law": "paper", "step_size": 9},
        "refused": {"law": "paper"},
        "=raises": {"law": crash},
        "crashes": {"law": crash, "step_size": 2},
    }
    found = sweep(moma_ros.build(**document()), {"algorithm": laws}, out=tmp_path)
    assert found.runs["status"].tolist() == ["optimal", *["failed"] * 4]
    causes = ["diverged", "step_size", "KeyError", "ended with status 7"]
    assert all(map(str.__contains__, found.runs["message"][1:], causes))
    assert [row["algorithm"] for row in rows_of(tmp_path / "sweep.csv")][3] == "/=raises"
    (svg,) = moma_ros.plot(pickle.loads(pickle.dumps(found)), out=tmp_path, formats="svg")
    assert "diverges: 1 of 1 failed" in svg.read_text()


def test_the_seed_reaches_the_graph_the_parameters_and_the_global_generator():
    def scenario(_):
        keys = document() | {"parameters": {"seed": 0}, "topology": {"kind": "random"}}
        keys["agents"]["a"] = {"objective": "(x - 3*seed)^2", "initial": [np.random.rand()]}
        return moma_ros.build(**keys)

    runs = sweep(scenario, {}, seeds=[1, 5], reference=[3]).runs
    assert runs["error"] == pytest.approx([1, 5])


def test_the_target_is_the_exact_round_of_a_long_run():
    scenario = moma_ros.build(**document(law="paper", step_size=1e-3, iterations=5000))
    errors = simulate(scenario, history=True).history["error"]
    runs = sweep(scenario, {}, target=errors[2501]).runs
    assert (runs["rounds_to_target"], runs["rounds"]) == ([2501], [5000])


@pytest.mark.parametrize(
    ("values", "words"),
    [({"network.los": [0, 1]}, "did you mean 'loss'"), ({"topology": "ring"}, "give a list")],
)
def test_a_mistake_in_the_sweep_itself_is_refused_before_any_run(values, words, tmp_path):
    with pytest.raises(InputError, match=words):
        sweep(moma_ros.build(**document()), values, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_ctrl_c_keeps_the_runs_that_have_ended(saved, tmp_path, programs):
    path = saved(document(law="paper", tolerance=None))
    flags = ["--vary", "algorithm.iterations=9,1e14", "--set", "network.seed=0", "--out", "all"]
    programs.append(
        program := Program([sys.executable, "-m", "moma_ros", "sweep", path, *flags], tmp_path, {})
    )
    table = tmp_path / "all" / "sweep.csv"
    wait_until(lambda: table.exists() and rows_of(table))
    children = wait_until(program.children)
    program.ctrl_c()
    assert program.status() == 130 and gone(children)
    assert [row["rounds"] for row in rows_of(table)] == ["9"]
    assert json.loads((tmp_path / "all" / "summary.json").read_text())["outcome"] == "interrupted"
    assert (tmp_path / "all" / "convergence.png").exists()
