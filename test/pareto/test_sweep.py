import numpy as np
import pytest
from problems import document, random_pieces, reference_optimum
from scipy.spatial.distance import cdist

import moma_ros
from moma_ros import InputError, RunError, explore
from moma_ros.pareto import trials
from moma_ros.solvers import ipopt

PLACES = np.array([[1, 2], [9, 0], [0, 8], [7, 9], [-3, 4]])
TRIPS = [f"(x - {x})^2 + (y - {y})^2" for x, y in PLACES]


def team(objectives, variables="x", algorithm=None, **more):
    return moma_ros.build(
        variables=list(variables),
        algorithm=algorithm or {"law": "exact"},
        topology={"kind": "line"},
        agents={f"a{index}": {"objective": text} for index, text in enumerate(objectives)},
        **more,
    )


def scaled(front):
    return (front.objectives - front.objectives.min(axis=0)) / np.ptp(front.objectives, axis=0)


def steps(front):
    lengths = np.linalg.norm(np.diff(scaled(front), axis=0), axis=1)
    return lengths / lengths.mean()


@pytest.mark.parametrize("scale", [1, 1e3, 1e-3, 1e10])
def test_thirty_points_are_optimal_even_and_reach_both_ends(scale):
    front = explore(team([TRIPS[0], f"{scale}*({TRIPS[1]})"], "xy"), 30)
    assert len(front.points) == 30 and not front.notes
    # The front of two squared distances is: their roots add up to the distance between the two.
    roots = np.sqrt(front.objectives / [1, scale])
    assert roots.sum(axis=1) == pytest.approx(np.hypot(8, 2), abs=1e-6)
    assert front.points[0].x == pytest.approx(PLACES[0], abs=1e-3)
    assert front.points[-1].x == pytest.approx(PLACES[1], abs=1e-3)
    assert steps(front).min() > 0.75 and steps(front).max() < 1.25


@pytest.mark.parametrize(
    "objectives",
    [
        ["(x - 1)^4 + y^2", "1000*(x + 1)^2"],
        ["1000*(x - 1)^2 + (y - 1)^2", "x^2 + 1000*y^2"],
        ["exp(3*x) - 3*x + y^2", "(x - 5)^2"],
    ],
)
def test_a_lopsided_front_gets_even_steps(objectives):
    front = explore(team(objectives, "xy"), 30)
    assert len(front.points) == 30 and steps(front).max() < 1.25


def test_a_constrained_front_is_the_quarter_circle():
    ball = {"balls": [{"center": [0, 0], "radius": 1}]}
    front = explore(team(["x", "y"], "xy", constraints=ball), 6)
    assert np.linalg.norm(front.objectives, axis=1) == pytest.approx(np.ones(6), abs=1e-6)
    assert front.objectives.min(axis=0) == pytest.approx([-1, -1], abs=1e-6)


@pytest.mark.parametrize(("count", "points"), [(3, 40), (5, 30), (5, 3)])
def test_more_objectives_are_optimal_and_spread(count, points):
    scales = np.geomspace(1, 1000, count)
    front = explore(team([f"{s}*({t})" for s, t in zip(scales, TRIPS, strict=False)], "xy"), points)
    assert len(front.points) == points and not front.notes
    for point in front.points:
        pulls = point.priorities * scales
        assert point.x == pytest.approx(pulls @ PLACES[:count] / pulls.sum(), abs=1e-6)
    nearest = np.sort(cdist(scaled(front), scaled(front)), axis=1)[:, 1]
    assert nearest.min() > 0.5 * nearest.mean() and nearest.max() < 2 * nearest.mean()
    if points > count:
        assert (front.objectives / scales).min(axis=0) == pytest.approx(0, abs=1e-4)


def test_three_objectives_on_one_line_leave_no_two_points_together():
    front = explore(team(["x^2", "(x - 1)^2", "(x - 3)^2"]), 20)
    nearest = np.sort(cdist(scaled(front), scaled(front)), axis=1)[:, 1]
    assert nearest.min() > 0.4 * nearest.mean()


@pytest.mark.parametrize("seed", range(3))
def test_random_problems_match_an_independent_solver(seed):
    random = np.random.default_rng(seed)
    pieces = random_pieces(random, 2 + seed, 3, each_bounded=True)
    front = explore(moma_ros.build(**document(random, pieces, law="exact")), 6)
    assert len(front.points) == 6
    for point in front.points:
        assert point.x == pytest.approx(reference_optimum(pieces, point.priorities), abs=1e-6)


def test_points_come_from_the_law_and_unconverged_ones_say_so():
    settings = {"law": "paper", "step_size": 2e-3, "iterations": 50}
    front = explore(team(TRIPS[:2], "xy", settings), 5)
    for point in front.points:
        assert point.x == pytest.approx(moma_ros.simulate(point.scenario).x, abs=1e-12)
        assert np.linalg.norm(point.x - point.optimum) > 1
    assert not any(point["converged"] for point in front.to_json()["points"])
    assert any("5 of 5 points have not converged" in n and "--law exact" in n for n in front.notes)


def test_a_sum_with_no_minimum_is_not_called_unconverged():
    front = explore(team(["exp(x)", "exp(2*x)"]), priorities=[[1, 1]])
    (note,) = front.notes
    assert "1 of 1 points the prioritised sum has no finite optimum" in note
    assert front.to_json()["points"][0]["optimum_status"] == "unbounded"


def test_a_reference_that_gives_up_does_not_deny_the_optimum(monkeypatch):
    monkeypatch.setitem(ipopt.IPOPT, "max_iter", 0)
    (note,) = explore(team(TRIPS[:2], "xy"), priorities=[[1, 1], [1, 2]]).notes
    assert "2 of 2 points the central solver gave up" in note


def test_a_dominated_point_is_marked():
    # From 0, a short run gets further where the steeper objective leads.
    settings = {"law": "paper", "step_size": 1e-3, "iterations": 20}
    front = explore(team(["(x - 9)^2", "5*(x - 8)^2"], "x", settings), priorities=[[9, 1], [1, 9]])
    assert [point["dominated"] for point in front.to_json()["points"]] == [True, False]
    assert "1 of 2 points are dominated by another" in front.notes


def test_the_papers_law_backs_off_from_ends_that_it_cannot_hold():
    settings = {"law": "paper", "step_size": 2e-4, "iterations": 30_000}
    front = explore(team(TRIPS[:4], "xy", settings), 4)
    assert any("stops short of the best" in note for note in front.notes)
    assert max(point.disagreement for point in front.points) < 0.5


def test_an_objective_with_no_minimum_cuts_the_front():
    front = explore(team(["x", "(x - 1)^2"]), 5)
    assert front.points[0].x == pytest.approx([-4])  # Where 10 x + (x - 1)^2 is least.
    assert "for ever toward a0," in front.notes[0]


def test_priorities_under_which_the_sum_is_not_convex_are_left_out():
    front = explore(team(["x - x^2/5", "(x - 1)^2"]), 5)
    assert all(point["converged"] for point in front.to_json()["points"])
    assert len(front.points) == 5


@pytest.mark.parametrize(
    "objectives", [["(x - 1)^2", "3*(x - 1)^2"], ["(x - 1)^2", "3"], ["(x - 1)^2"]]
)
def test_objectives_that_do_not_conflict_give_one_point(objectives):
    front = explore(team(objectives), 10)
    assert [point.x[0] for point in front.points] == pytest.approx([1])
    assert front.knee().x == pytest.approx([1])
    assert front.notes == ("all priorities led to one point: the objectives may not conflict",)


def test_a_law_that_always_diverges_is_an_error():
    with pytest.raises(RunError, match="lower step_size"):
        explore(team(TRIPS[:2], "xy", {"law": "paper", "step_size": 2, "iterations": 500}))


def test_one_diverging_row_is_named_and_spares_the_rest():
    scenario = team(
        ["x - x^2", "(x - 1)^2"], "x", {"law": "paper", "step_size": 0.05, "iterations": 3000}
    )
    rows = np.array([[1, 9], [9, 1], [1, 4]])
    assert [bool(point) for point in trials.Trials(scenario).run(rows)] == [True, False, True]
    with pytest.raises(RunError, match="priorities of point 2 gave no result"):
        explore(scenario, priorities=rows)


def test_the_networks_events_play_no_part_but_stay_in_the_choice():
    network = {"loss": 0.5, "events": [{"at": 0.1, "kill": "a1"}]}
    scenario = team(TRIPS[:2], "xy", {"law": "exact", "mode": "async"}, network=network)
    knee = explore(scenario, 3).knee()
    assert knee.x == pytest.approx([5, 1], abs=1e-4)
    assert knee.scenario.network.loss == 0.5 and knee.scenario.algorithm.mode == "async"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": 1}, "2 to 2000"),
        ({"points": 2.5}, "whole number"),
        ({"points": 3, "priorities": [[1, 1]]}, "not both"),
        ({"priorities": []}, "0 rows"),
        ({"priorities": [1, 1]}, "row 1: give 2 numbers"),
        ({"priorities": [[1, 1], [1, 0]]}, "row 2: the priority of a1 is 0"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        explore(team(TRIPS[:2], "xy"), **arguments)
