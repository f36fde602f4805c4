"""Fronts with straight and concave parts, on which no sum ends."""

import numpy as np
import pytest

import moma_ros
from moma_ros import explore

FONSECA = """\
variables: [x, y]
algorithm: {law: exact}
topology: line
constraints: {lower: -4, upper: 4}
agents:
  f1: {objective: "1 - exp(-(x-1/sqrt(2))^2 - (y-1/sqrt(2))^2)"}
  f2: {objective: "1 - exp(-(x+1/sqrt(2))^2 - (y+1/sqrt(2))^2)"}
"""


def least_f2(f1):
    return 1 - np.exp(-((2 - np.sqrt(-np.log(1 - f1))) ** 2))


def team(objectives, **more):
    agents = {f"a{index}": {"objective": text} for index, text in enumerate(objectives)}
    settings = {"variables": ["x"], "constraints": {"lower": 0, "upper": 1}} | more
    return moma_ros.build(algorithm={"law": "exact"}, topology="line", agents=agents, **settings)


@pytest.fixture
def fonseca(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fonseca.yaml").write_text(FONSECA)
    return "fonseca.yaml"


def test_a_limit_is_used_up_on_a_concave_front_and_a_team_gets_there(moma, fonseca):
    arguments = "--points", 4, "--at-most", "f1=0.7", "--save", "chosen.yaml", "--json"
    document = moma("pareto", fonseca, *arguments).json
    f1, f2 = np.transpose([point["objectives"] for point in document["points"]])
    assert f2 == pytest.approx(least_f2(f1), abs=1e-6) and np.diff(f1).min() > 0.1
    assert [point["compromise"] for point in document["points"]] == ["sum", "worst", "worst", "sum"]
    assert "may be partial" in document["notes"][0]
    f1, f2 = document["choice"]["objectives"]
    assert f1 <= 0.7 and f2 == pytest.approx(least_f2(0.7), abs=2e-4)
    assert moma("simulate", "chosen.yaml", "--json").json["objectives"] == pytest.approx([f1, f2])


def test_the_knee_of_a_concave_front_is_no_end(fonseca):
    assert explore(moma_ros.load(fonseca), 4).knee().x == pytest.approx([0, 0], abs=1e-4)


def test_a_team_under_the_least_worst_needs_only_priorities(fonseca):
    scenario = moma_ros.load(fonseca, compromise="worst")
    choice = explore(scenario, 3).best({"f1": 0.5})
    again = moma_ros.simulate(scenario.with_priorities(choice.priorities))
    assert again.objectives == pytest.approx([0.5, least_f2(0.5)], abs=1e-3)


def test_a_team_under_a_sum_is_not_sent_priorities_of_the_least_worst(moma, fonseca):
    pytest.importorskip("rclpy")
    outcome = moma("pareto", fonseca, "--points", 3, "--knee", "--send")
    assert outcome.status == 1 and "nothing was sent" in outcome.err


def test_a_straight_front_gets_even_steps():
    front = explore(team(["x", "1 - x"]), 5)
    assert front.objectives[:, 0] == pytest.approx(np.linspace(0, 1, 5), abs=1e-4)
    assert not front.notes
    assert front.best({"a0": 0.3}).x == pytest.approx([0.3], abs=1e-3)


def test_an_end_is_found_although_the_start_is_a_local_minimum_for_all():
    front = explore(team(["x", "1 - x^2"]), 3)
    assert front.objectives[[0, -1], 0] == pytest.approx([0, 1])


def test_a_front_in_two_pieces_says_so():
    front = explore(team(["x", "1 - x + 0.6*exp(-(8*x - 4)^2)"]), 6)
    assert not any(0.35 < point.x[0] < 0.6 for point in front.points)
    assert not any(point["dominated"] for point in front.to_json()["points"])
    assert "or in pieces" in front.notes[0]


def test_a_hole_that_cannot_be_filled_says_why():
    front = explore(team([lambda v: v[0], "1 - x^2"]), 5)
    assert "may be partial" in front.notes[0] and "not Python code" in front.notes[0]


def test_own_vectors_and_a_total():
    agents = {name: {"variables": {"p": 2}, "objective": "sumsq(p - [3, 4])"} for name in "ab"}
    scenario = moma_ros.build(
        algorithm={"law": "exact", "tolerance": 1e-6},
        topology="line",
        constraints=["total(p) <= [3, 4]"],
        agents=agents,
    )
    front = explore(scenario, 5)
    assert len(front.points) == 5 and not front.notes
    assert np.sqrt(front.objectives).sum(axis=1) == pytest.approx(np.full(5, 5), abs=1e-4)
    assert front.knee().to_json()["values"]["b.p"] == pytest.approx([1.5, 2], abs=1e-3)


@pytest.mark.parametrize(("name", "count"), [("srn", 20), ("zdt2", 5), ("dtlz2", 45)])
def test_standard_fronts_have_the_hypervolume_of_the_true_ones(name, count, monkeypatch, request):
    pytest.importorskip("pymoo")
    monkeypatch.syspath_prepend(request.config.rootpath)
    from benchmarks import standard_fronts

    front = explore(standard_fronts.team(name), count)
    assert standard_fronts.share_of_hypervolume(name, front, count) >= 0.99
