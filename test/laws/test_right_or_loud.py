"""The exact law says `settled` only of a right answer, and gives nearly every answer right."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from planted import Planted
from problems import team_of

from moma_ros import RunError, build, load, simulate
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import run, start

CASES = Path(__file__).parent / "cases"
modes = pytest.mark.parametrize("mode", ["lockstep", "async"])


def route_through_marks():
    bends, marks = np.diff(np.eye(60), 2, axis=0), np.eye(60)[[0, 30, 59]]
    return np.linalg.solve(100 * bends.T @ bends + marks.T @ marks, marks.T @ [0, 10, 3])


def assert_right(result, right):
    """`right` may leave out the last variables."""
    assert result.settled and not result.warnings
    for x in result.decisions.values():
        assert x[: len(right)] == pytest.approx(right, abs=result.scenario.algorithm.tolerance)


RIGHT = {
    "close_prices": [0, 1],
    "distances_diverge": [0, 0],
    "feasible_refused": [0, 400, 0],
    "forty_nine": [5, 5],
    "hs51_diverges": [1] * 5,
    "route60": route_through_marks(),
    "stiff_penalty": [6, 4],
    "stops_unsettled": [30, 20],
    "two_prices": [0, 1000],
    "utm_python": [500019.1405686, 5500015.6544936],
    "years_fit": [404010, -402, 0.1],
}


@modes
@pytest.mark.parametrize("name", RIGHT)
def test_the_team_and_the_central_solver_are_right(name, mode):
    result = simulate(load(CASES / f"{name}.yaml", mode=mode))
    assert_right(result, RIGHT[name])
    assert result.iterations < 500
    assert result.optimum.x[: len(RIGHT[name])] == pytest.approx(RIGHT[name], abs=2e-6, rel=1e-11)


@modes
@pytest.mark.parametrize("name", ["saddle", "hexagon_no_optimum"])
def test_a_sum_of_squares_that_is_not_convex_reaches_zero(name, mode):
    result = simulate(load(CASES / f"{name}.yaml", mode=mode))
    assert result.settled and not result.warnings
    assert max(result.objective, result.optimum.objective) < 1e-12


@modes
def test_a_fit_in_unix_time_has_too_few_digits_and_says_so(mode):
    result = simulate(load(CASES / "unix_time_fit.yaml", mode=mode))
    assert not result.settled and result.iterations < 2000
    assert "too few digits" in result.warnings[0] and "nearer origin" in result.warnings[0]
    assert result.x == pytest.approx([1 - 1.7e9 / 30, 1 / 30], rel=1e-7)


@pytest.mark.parametrize("form", ["matrices", "expressions", "python"])
@pytest.mark.parametrize("readings", [(1, 3, 5, 7), (1.125, 2.5, 5.25, 6.75)])
@pytest.mark.parametrize("epoch", [10**4, 10**6, 10**8, 17 * 10**8, 17 * 10**11])
def test_a_fit_at_any_distance_from_the_origin_is_right_or_loud(epoch, readings, form):
    rows = [(epoch + 60 * k, reading) for k, reading in enumerate(readings)]
    objectives = {
        "matrices": [{"objective": {"least_squares": {"A": [[1, t]], "b": [b]}}} for t, b in rows],
        "expressions": [f"(x1 + {t}*x2 - {b})^2" for t, b in rows],
        "python": [lambda x, t=t, b=b: (x[0] + t * x[1] - b) ** 2 for t, b in rows],
    }[form]
    rate = sum((60 * k - 90) * Fraction(b) for k, b in enumerate(readings)) / 18_000
    right = float(Fraction(sum(readings)) / 4 - rate * (epoch + 90)), float(rate)
    snapshot = run(start(team_of(objectives, 2, tolerance=1e-6)))
    if snapshot.settled or epoch == 10**4:
        assert snapshot.settled and abs(snapshot.decisions - right).max() <= 1e-6
    else:
        assert "too few digits" in snapshot.impasse


def distances(form, x=0, y=0):
    return [
        form.format(f"(x1 - {x + a})", f"(x2 - {y + b})") for a, b in ((0, 0), (10, 1), (-10, 1))
    ]


def walls(objective, *linear):
    return [{"objective": objective, "constraints": {"linear": wall}} for wall in linear]


SPLIT_A_JOB = {"constraints": {"lower": 0, "linear": "x1 + x2 == 1"}}
KINDS = {
    "a stiffer penalty": (["1e16*(x1 + x2 - 10)^2", "(x1 - 3)^2 + (x2 - 1)^2"], [6, 4], {}),
    "a closer tie": (["1.00000000001*x1", "x2"], [0, 1], SPLIT_A_JOB),
    "a corner under a root": (distances("sqrt({}^2 + {}^2)"), [0, 0], {}),
    "a corner under a power": (distances("2*({}^2 + {}^2)^0.5/3"), [0, 0], {}),
    "a corner in UTM": (distances("hypot({}, {})", 500_000, 5_000_000), [5e5, 5e6], {}),
    "a corner in space": (
        ["3*hypot(hypot(x1, x2), x3)", "hypot(x1 - 1, x2 - 1)", "(x3 - 1)^2"],
        [0] * 3,
        {},
    ),
    "a corner within a function": (["exp(hypot(x1, x2))", "0.3*x1"], [0, 0], {"initial": [1, 1]}),
    "a median": ([f"sqrt((x1 - {a})^2)" for a in (1, 2, 7, 9, 30)], [7], {}),
    "nearly a kink": ([f"sqrt((x1 - {a})^2 + 1e-20)" for a in (0, 5, 9)], [5], {}),
    "no curvature at the optimum": (["(x1 - 1)^4 + (x2 - 2)^2", "(x1 + x2 - 3)^4"], [1, 2], {}),
    "a start on an inflection": (["x1^3", "x1^4"], [-0.75], {}),
    "a start on a maximum, against walls": (
        ["-x1^2", "-x2^4"],
        [2, 2],
        {"constraints": {"lower": 0, "upper": 2}},
    ),
    "a start on a plain": (["1 - exp(-(x1 - 30)^2)", "1 - exp(-(x1 - 30.5)^2)"], [30.25], {}),
    "the end of the domain": (["x1^1.5", "x1"], [0], {"initial": 1, "constraints": {"lower": 0}}),
    "a mean start outside a domain": (
        [{"objective": "-log(x1 - 20)", "initial": 30}, "x1"],
        [21],
        {},
    ),
    "a thin wedge": (
        walls("(x1 - 100)^2 + (x2 - 100.0001)^2", "x1 + x2 <= 1", "x1 + 1.00001*x2 <= 1.000005"),
        [0.5, 0.5],
        {},
    ),
    "one equality, thrice": (
        walls("x1^2 + x2^2", "x1 + x2 == 2", "3*x1 = 6 - 3*x2", "0.1*x1 + 0.1*x2 == 0.2"),
        [1, 1],
        {},
    ),
    "python at a scale of millions": (
        [lambda x: (x[0] - 5e6) ** 2, lambda x: (x[0] + 1e6) ** 2],
        [2e6],
        {},
    ),
    "python at a scale of microns": (
        [lambda x, a=a: math.cosh(1e5 * x[0] - a) for a in (1, 3)],
        [2e-5],
        {},
    ),
    "coupled, in short messages": (
        ["1e6*(x1 - x2)^2 + (x3 - x1)^2", "(x1 - 3)^2 + (x2 - 7)^2"],
        [4.999999, 5.000001, 4.999999],
        {"curvature": "diagonal"},
    ),
}


@pytest.mark.parametrize("name", KINDS)
def test_others_of_these_kinds_are_right(name):
    objectives, right, more = KINDS[name]
    assert_right(simulate(team_of(objectives, len(right), tolerance=1e-6, **more)), right)


@pytest.mark.parametrize(
    ("objectives", "more", "least"),
    [
        (["x1", "x2"], SPLIT_A_JOB, 0.5),
        (["(0.1*x1 + 0.3*x2 - 1)^2", "(0.1*x1 + 0.3*x2 - 3)^2"], {}, 1),
        (["x1^2 + 2*x1*x2 + x2^2", "2*x1 + 2*x2"], {}, -0.5),
        (["hypot(x1, x2)", "hypot(x1 - 3, x2 - 4)"], {}, 2.5),
        ([lambda x: max(0, abs(x[0] - 5) - 1) ** 2, "0"], {}, 0),
    ],
)
def test_one_of_many_optima_is_as_good_as_any(objectives, more, least):
    result = simulate(team_of(objectives, 2, tolerance=1e-6, **more))
    assert result.settled and not result.warnings
    assert result.objective == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("form", [start, SimulatedTeam])
@pytest.mark.parametrize(
    ("objectives", "reason"),
    [
        (["(x1 - 1e12)^2", "(x1 - 1e12 - 1/3)^2"], "too few digits"),
        (["1e17*x1 + (x1 - 3)^2", "-1e17*x1"], "too few digits"),
        ([lambda x: 1e12 + math.cosh(x[0] - 1)] * 2, "too few digits"),
        (["exp(x1)", "exp(x1)"], "no minimum"),
        ([lambda x: 3 * abs(x[0] - 1), "x1^2"], "no progress"),
    ],
)
def test_a_team_that_cannot_get_there_says_why_and_stops(form, objectives, reason):
    snapshot = run(form(team_of(objectives, tolerance=1e-6, iterations=20_000)))
    assert snapshot.round < 1000
    for report in snapshot.reports.values():
        assert not report.settled and report.impasse.startswith(reason)


def test_a_change_ends_an_impasse():
    entry = {"objective": "(x1 - p - 1/3)^2", "parameters": {"p": 1e12}}
    written = team_of([entry, entry], mode="async", tolerance=1e-6).document
    events = [{"at": 5, "change": ["a0", "a1"], "parameters": {"p": 1}}]
    team = start(build(**written, network={"events": events}))
    team.advance_to(200)
    assert "too few digits" in team.snapshot().impasse
    snapshot = run(team)
    assert snapshot.settled and snapshot.decisions == pytest.approx(4 / 3)


def test_users_code_may_fail_where_only_the_polish_looks():
    def on_a_map(x):
        return [1.0, 1.0][int(abs(x[1]) // 50)] * (x[0] - 2) ** 2

    assert_right(simulate(team_of([on_a_map, "x1^2"], 2, tolerance=1e-6)), [1])


def test_a_slope_too_slight_to_drift_on_is_still_found_to_have_no_end():
    with pytest.raises(RunError, match="has a minimum"):
        simulate(team_of(["(x1 + x2)^2", "1e-3*x1"], 2))


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_optimum_is_found(seed):
    outcome, _, reason = Planted(seed, sizes=(1, 2, 3, 4, 6, 10)).outcome()
    assert outcome == "right", reason


BEACONS = ("[0, 0]", "[6, 0]", "[0, 8]")


@pytest.mark.parametrize(
    ("objectives", "right"),
    [
        ([f"(norm(p - {beacon}) - 5)^2" for beacon in BEACONS], [3, 4]),
        ([f"abs(5 - norm(p - {beacon}))" for beacon in BEACONS], [3, 4]),
        (["(norm(p) - 5)^2", "sumsq(p - [1e-3, 0]) + 3*p[1]^2"], [2.5005, 0]),
        (["max(0, 3 - norm(p - 1))^2", "sumsq(p - [2, 1])"], [3, 1]),
        (["(norm(p - 1) + 5)^2", "sumsq(p)"], [1, 1]),
        (["(1 - 0.3)*norm(p, 1) + 0.3*sumsq(p)", "sumsq(p - [0.1, 3])"], [0, 5.3 / 2.6]),
    ],
    ids=["ranges", "robust ranges", "spring", "repulsion", "a true kink", "elastic net"],
)
def test_a_norm_may_be_a_ridge_or_a_valley(objectives, right):
    agents = {f"a{index}": {"objective": text} for index, text in enumerate(objectives)}
    settings = {"law": "exact", "tolerance": 1e-6}
    team = build(variables={"p": 2}, agents=agents, topology="line", algorithm=settings)
    assert_right(simulate(team), right)


def test_a_team_that_starts_on_a_ridge_slides_off():
    result = simulate(team_of(["x1^2 - abs(x1)", "x1^2"], tolerance=1e-6))
    assert result.settled and abs(result.x[0]) == pytest.approx(0.25, abs=1e-6)


def test_constraints_that_leave_only_one_point_are_not_refused():
    outcome, _, reason = Planted(702).outcome()
    assert outcome == "right", reason
