"""Each range is derived by hand, from the cost of one unit less and of one unit more."""

import json
from itertools import permutations
from math import inf
from unittest.mock import Mock

import numpy as np
import pytest

from moma_ros import Result, build, simulate
from moma_ros.analysis.assessment import Assessor
from moma_ros.reference import multiplier_ranges
from moma_ros.simulation import runner

CHEAP, DEAR = ("20*p", "0 <= p <= 10"), ("50*p", "0 <= p <= 20")


def market(total, *units, size=1, algorithm=None, **keys):
    agents = {
        f"a{k}": {"variables": {"p": size}, "objective": cost, "constraints": limits}
        for k, (cost, *limits) in enumerate(units)
    }
    settings = {"law": "exact", "tolerance": 1e-6, **(algorithm or {})}
    return build(algorithm=settings, topology="line", constraints=[total], agents=agents, **keys)


def ends(least, greatest):
    return {
        "least": pytest.approx(least, abs=1e-4),
        "greatest": pytest.approx(greatest, abs=1e-4),
    }


@pytest.mark.parametrize(
    ("total", "units", "least", "greatest"),
    [
        ("total(p) == 10", [CHEAP, DEAR], 20, 50),
        ("10 == total(p)", [CHEAP, DEAR], 20, 50),
        ("total(p) >= 10", [CHEAP, DEAR], 20, 50),
        ("total(p)/1000 == 0.01", [CHEAP, DEAR], 20_000, 50_000),
        ("total(p) == 30", [CHEAP, DEAR], 50, inf),
        ("total(p) == 0", [CHEAP, DEAR], -inf, 20),
        ("total(p) >= 0", [CHEAP, DEAR], 0, 20),
        ("total(p) == 3", [("p", "p == 1"), ("2*p", "p == 2")], -inf, inf),
        ("total(p) <= 20", [("-20*p", CHEAP[1]), ("-50*p", DEAR[1])], 20, 50),
        ("total(p) <= 30", [("-20*p", CHEAP[1]), ("-50*p", DEAR[1])], 0, 20),
        ("total(p) == 4", [("p^2", "p <= 4"), DEAR], 8, 50),
        ("total(p) == 4", [("p^2", "p^2 <= 16"), DEAR], 8, 50),
        ("total(p) == 10", [("max(20*p, 35*p - 150)", "p >= 0"), DEAR], 20, 35),
        ("total(p) == 10", [("p^2 + 3*abs(p - 10)",), DEAR], 17, 23),
        ("total(p) == 10", [("max(p^2, 30*p - 200, 5)",), DEAR], 20, 30),
        # The second unit takes none of the limit while the price is 3 or more.
        ("total(abs(p)) <= 10", [("-7*p", "p <= 10"), ("3*p",)], 3, 7),
    ],
)
def test_a_price_that_is_not_unique_has_its_range(total, units, least, greatest):
    result = simulate(market(total, *units))
    assert result.price_ranges == {total: ends(least, greatest)}
    assert least - 1e-3 <= result.prices[total] <= greatest + 1e-3
    assert (result.status, result.warnings) == ("optimal", [])


@pytest.mark.parametrize(
    ("total", "units"),
    [
        ("total(p) == 9", [("p^2",), ("2*p^2",)]),
        ("total(p) == 9", [("p^2", "p <= 6"), ("2*p^2",)]),  # It just touches its bound.
        ("total(p) == 9", [("p^2", "p <= 6"), ("2*p^2", "p >= 3")]),
        ("total(p) == 9.99999", [CHEAP, DEAR]),
        ("total(p) == 10.00001", [CHEAP, DEAR]),
        ("total(p) == 10", [CHEAP, ("20*p", DEAR[1])]),  # The decision is not unique.
        ("total(p) <= 5", [CHEAP, DEAR]),
        ("total(p) <= 3", [("(p - 1)^2",), ("(p - 2)^2",)]),
        ("total(p) == 21", [("p^2 + 3*abs(p - 10)",), ("p^2",)]),
        ("total(p) == 12", [("max(20*p, 35*p - 150)", "p >= 0"), DEAR]),
    ],
)
def test_a_unique_price_has_none(total, units):
    assert simulate(market(total, *units)).price_ranges == {}


def test_each_entry_of_a_vector_has_its_own_range():
    total, units = "total(p) == [10, 4, 30]", [("20*sum(p)", CHEAP[1]), ("50*sum(p)", DEAR[1])]
    result = simulate(market(total, *units, size=3))
    assert result.price_ranges == {total: ends([20, 20, 50], [50, 20, inf])}
    saved = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert saved["price_ranges"] == {total: ends([20, 20, 50], [50, 20, None])}


@pytest.mark.parametrize("limit", ["sum(p) <= 7", "norm(p) <= 5"])
def test_a_constraint_on_several_variables_lets_prices_rise_together(limit):
    """The cheap unit is full at (3, 4). Its rent raises both prices until one of them is 50."""
    total, units = "total(p) == [3, 4]", [("20*sum(p)", limit), ("50*sum(p)", "p >= 0")]
    greatest = [50, 50] if "sum" in limit else [20 + 30 * 3 / 4, 50]
    assert simulate(market(total, *units, size=2)).price_ranges == {total: ends([20, 20], greatest)}


def test_a_feasible_set_with_no_interior():
    """Five units take five tasks. With none to spare, all prices can rise together without end."""
    costs = np.random.default_rng(1).integers(1, 999, (5, 5))
    units = [(f"{row.tolist()} @ p", "0 <= p <= 1", "sum(p) <= 1") for row in costs]
    orders = list(permutations(range(5)))
    paid = np.array([costs[order, range(5)] for order in orders])  # By order and task.
    saved = paid.sum(axis=1).min() - (paid.sum(axis=1)[:, None] - paid).min(axis=0)
    result = simulate(market("total(p) == 1", *units, size=5))
    assert result.price_ranges == {"total(p) == 1": ends(saved.tolist(), [inf] * 5)}


def test_a_running_team_has_none_and_a_settled_one_works_them_out_once(monkeypatch):
    """A recording renews its summary every second."""
    scenario, real = market("total(p) == 10", CHEAP, DEAR), multiplier_ranges.multiplier_ranges
    monkeypatch.setattr(multiplier_ranges, "multiplier_ranges", spy := Mock(wraps=real))
    assess, seen = Assessor(scenario), []

    def observe(team):
        snapshot = team.snapshot()
        seen.append(Result(scenario, snapshot, assess(snapshot)).price_ranges)

    runner.run(team := runner.start(scenario), observe)
    observe(team)
    observe(team)
    assert seen[0] is None and seen[-1] == seen[-2] == {"total(p) == 10": ends(20, 50)}
    assert spy.call_count == 1


def test_the_range_is_in_the_units_of_the_price():
    scenario = market("total(p) == 10", CHEAP, DEAR).with_priorities([1, 3])
    assert simulate(scenario).price_ranges == {"total(p) == 10": ends(20 / 2, 50 * 3 / 2)}


def test_the_range_under_the_least_worst_cost():
    """The worst cost is the first unit's, whose slope is 20 below its kink and 35 above."""
    units = ("max(20*p, 35*p - 150)",), ("p", "p == 1")
    result = simulate(market("total(p) == 11", *units, algorithm={"compromise": "worst"}))
    assert result.price_ranges == {"total(p) == 11": ends(20, 35)}
    assert 20 <= result.prices["total(p) == 11"] <= 35.001


def test_nothing_is_claimed_where_the_range_is_not_known(monkeypatch):
    ball = market("total(p) == [0, 0]", ("norm(p)",), ("2*norm(p)",), size=2)
    assert simulate(ball).price_ranges is None
    impossible = market("total(p) == 31", CHEAP, DEAR, algorithm={"iterations": 5})
    assert simulate(impossible).to_json()["price_ranges"] is None
    monkeypatch.setattr(multiplier_ranges, "_MOST_WORK", 100)
    assert simulate(market("total(p) == 10", CHEAP, DEAR)).price_ranges is None
    assert simulate(market("total(p) == 9", CHEAP, DEAR)).price_ranges == {}


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        (10, "it is not unique, and may be anything from 20 to 50\n"),
        (30, "it is not unique, and may be anything from 50 up\n"),
        (0, "it is not unique, and may be anything up to 20\n"),
        ([4, 10], "entry [1] is not unique, and may be anything from 20 to 50\n"),
        ([4, 10, 0], "2 entries are not unique: [1] may be anything from 20 to 50; --json"),
        (4, ""),
    ],
)
def test_the_summary_says_so(moma, tmp_path, demand, words):
    size = np.size(demand)
    units = [(f"{slope}*sum(p)", unit[1]) for slope, unit in ((20, CHEAP), (50, DEAR))]
    (tmp_path / "team.yaml").write_text(
        market(f"total(p) == {demand}", *units, size=size).to_yaml()
    )
    status, out, err = moma("simulate", tmp_path / "team.yaml")
    assert status == 0 and "warning" not in err
    assert words in out and out.count("not unique") == bool(words)


def test_an_assignment_gets_one_line_and_no_warning(moma):
    status, out, err = moma("simulate", "tasks")
    assert status == 0 and "warning" not in err
    assert out.count("not unique") == 1
