"""What people read in a terminal of 80 columns."""

import pytest
from markets import convoy, dispatch, errands
from meeting import team

from moma_ros import build, load, simulate
from moma_ros.cli.follower import progress_line
from moma_ros.wording import figure, status_text


@pytest.fixture(autouse=True)
def narrow(wide_terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize(
    ("value", "tolerance", "text"),
    [
        (5411952.7412, 1e-2, "5411952.74"),
        (5411952.7412, 5e-3, "5411952.741"),
        (5411952.7412, 10, "5411953"),
        (5411952.7412, None, "5411952.741"),
        (1.7e9 + 0.25, 1e-12, "1700000000.25"),
        (4.68244012, 1e-3, "4.682"),
        (4.68244012, None, "4.68244"),
        (999999.9999, 1e-2, "1000000"),
        (9.9999, 1, "10"),
        (-3e-9, 1e-6, "0"),
        (-3.21e-9, 1e-10, "-3.2e-09"),
        (-3e-9, None, "-3e-09"),
        (-0.0, None, "0"),
        (2.5e80, 1e-6, "2.5e+80"),
        (float("nan"), 1e-6, "nan"),
    ],
)
def test_a_number_has_the_digits_that_its_tolerance_earns(value, tolerance, text):
    assert figure(value, tolerance) == text


@pytest.mark.parametrize("command", ["simulate", "check"])
@pytest.mark.parametrize("name", ["route", "twenty_functions", "rendezvous"])
def test_a_summary_fits_and_keeps_each_name_with_its_value(moma, command, name):
    lines = moma(command, name, "--iterations=20").out.splitlines()
    assert 60 < max(map(len, lines)) <= 80
    assert not [line for line in lines if line.endswith("=") or line.lstrip().startswith("=")]


def test_a_northing_is_printed_in_full(moma, saved):
    document = team("ab", tolerance=0.01)
    for agent in document["agents"].values():
        agent["parameters"]["py"] = 5411952.74
    assert moma("simulate", saved(document)).out.count("y = 5411952.74") == 2


def test_the_progress_line_has_the_verdict_and_what_fits_of_the_decision():
    document = team("ab", tolerance=0.01)
    line = progress_line(simulate(build(**document)), None)
    assert "  settled  " in line and line.endswith("x=2, y=0")
    line = progress_line(simulate(load("route", iterations=5)), 5)
    assert line.startswith("round 5/5  not settled") and line.endswith("...") and len(line) < 80


def test_an_answer_that_the_reference_contradicts_is_not_called_settled():
    result = simulate(build(**team("ab", law="paper", step_size=0.3, tolerance=1e-3)))
    assert result.settled and status_text(result) == "NOT at the optimum"


@pytest.mark.parametrize(
    ("document", "lines"),
    [
        (dispatch(tolerance=1e-4), ["a: power = 2", "c: power = 6", "for total(power) <= 12"]),
        (errands(), ["a: take[0] = 1", "b: take = 0", "c: take[1] = 1"]),
        (convoy(tolerance=1e-3), ["b: p = [4, 1]"]),
    ],
)
def test_each_agent_has_a_line_for_its_own_variables(moma, saved, document, lines):
    out = moma("simulate", saved(document)).out
    assert [line for line in lines if f" {line}\n" not in out] == []
