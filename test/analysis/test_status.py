"""One word says how a run ended, and it is `optimal` only if no warning contradicts that."""

import json
import re
import shutil
from pathlib import Path

import pytest
from problems import team_of

from moma_ros import Law, State, build, simulate
from moma_ros.cli.agent import _conclude
from moma_ros.cli.output import only_json
from moma_ros.laws.status import RunStatus
from moma_ros.results.reader import open_result

TEST = Path(__file__).parents[1]
APART = ["(x1 - 1)^2", "100*(x1 - 9)^2"]


def idle(scenario, index):
    """A law that calls its start the answer."""
    return Law(lambda own: State(own.preference, scenario.agents[index].initial), lambda s, *_: s)


def stuck(scenario, index):
    return idle(scenario, index)._replace(impasse=lambda state: "out of ideas: ask a human")


def pair(entry, total, events=(), **more):
    return build(
        algorithm={"law": "exact", "tolerance": 1e-6, "mode": "async" if events else "lockstep"},
        topology="line",
        constraints=[total],
        agents={"a": entry, "b": entry},
        **({"network": {"events": list(events)}} if events else {}),
        **more,
    )


def charger(*events):
    entry = {"variables": ["y"], "objective": "(y - 9)^2"}
    return pair(entry, "total(y) <= supply", events, parameters={"supply": 4})


BOUNDED = {"variables": ["y"], "objective": "y^2", "constraints": ["y <= 1"]}
KNAPSACK = {"variables": {"y": {"size": 1, "binary": True}}, "objective": "-y"}
RUNS = {
    "exact": ("optimal", lambda: team_of(APART)),
    "a total": ("optimal", charger),
    "a lucky start": ("optimal", lambda: team_of(["x1^2"] * 2, law=idle, tolerance=1e-3)),
    "too much asked": ("infeasible", lambda: pair(BOUNDED, "total(y) >= 3")),
    "a long fall": ("unbounded", lambda: team_of(["exp(x1)"] * 2)),
    "far away": ("inaccurate", lambda: team_of(["(x1 - 1e12 - 1/3)^2"] * 2)),
    "a knapsack": ("not_whole", lambda: pair(KNAPSACK, "total(2*y) <= 3")),
    "its own impasse": ("no_progress", lambda: team_of(APART, law=stuck, tolerance=1e-3)),
    "few rounds": ("unfinished", lambda: team_of(APART, tolerance=1e-6, iterations=3)),
    "no tolerance": ("unfinished", lambda: team_of(APART, iterations=3)),
    "a cut": ("split", lambda: charger({"at": 1, "split": "a"})),
    "a wrong start": ("suboptimal", lambda: team_of(APART, law=idle, tolerance=1e-3)),
    "at rest on a slope": ("unverified", lambda: team_of(["x1"] * 2, law=idle, tolerance=1e-3)),
    "two limits": (
        "unverified",
        lambda: charger({"at": 1, "change": "a", "parameters": {"supply": 6}}),
    ),
}


@pytest.mark.parametrize(("status", "scenario"), RUNS.values(), ids=RUNS)
def test_in_python_in_the_summary_and_from_a_summary_that_lacks_it(status, scenario, tmp_path):
    result = simulate(scenario(), out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert result.status == summary["result"]["status"] == open_result(tmp_path).status == status
    assert (status == "optimal") == (result.warnings == [])

    del summary["result"]["status"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert open_result(tmp_path).status == status


def test_the_manual_lists_every_status_and_each_is_reached():
    section = (TEST.parent / "docs/results.md").read_text().split("## ")[1]
    listed = set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE))
    assert listed == {status.value for status in RunStatus}
    assert listed == {status for status, _ in RUNS.values()}


def test_each_part_has_its_own():
    """Alone, a cannot meet the total, and b can."""
    scenario = build(
        algorithm={"law": "exact", "tolerance": 1e-6, "mode": "async"},
        topology="line",
        constraints=["total(y) >= 3"],
        agents={"a": BOUNDED, "b": {"variables": ["y"], "objective": "y^2"}},
        network={"events": [{"at": 1, "split": "a"}]},
    )
    result = simulate(scenario)
    assert [part.status for part in result.parts] == ["infeasible", "optimal"]
    assert [part["status"] for part in result.to_json()["parts"]] == ["infeasible", "optimal"]


@pytest.mark.parametrize(
    ("run", "status"),
    [
        ("exact", "optimal"),
        ("too much asked", "infeasible"),
        ("few rounds", "unfinished"),
        ("a wrong start", "unverified"),
    ],
)
def test_an_agent_alone_trusts_only_the_exact_law(run, status, capsys):
    result = simulate(RUNS[run][1]())
    reports = {result.scenario.names[0]: result.snapshot.reports[0]}
    with only_json():
        _conclude(result.scenario, reports, as_json=True, is_cut_short=False)
    assert json.loads(capsys.readouterr().out)["status"] == status


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, "optimal"),
        ({"optimum_status": "gave up"}, "optimal"),
        ({"optimum_status": "gave up", "law": "paper"}, "unverified"),
        ({"warnings": ["a total is not met: total(power) <= 8 is missed by 1"]}, "unverified"),
        ({"warnings": None}, "unverified"),
        ({"settled": False, "warnings": ["not settled: no progress: the steps"]}, "no_progress"),
        ({"settled": False, "warnings": ["not settled: the drive ended first; "]}, "unfinished"),
    ],
)
def test_a_result_of_an_earlier_release(changes, status, tmp_path):
    folder = shutil.copytree(TEST / "results/f68bd63/charger", tmp_path / "old")
    summary = json.loads((folder / "summary.json").read_text())
    summary["result"].update(changes)
    (folder / "summary.json").write_text(json.dumps(summary))
    assert open_result(folder).status == status
