"""An assignment is exact whatever the size of its costs. The reference tries every answer."""

from math import inf

import numpy as np
import pytest
from assignments import (
    NO_MARK_IS_NEEDED,
    ONE_MARK_IS_NEEDED,
    awkward,
    cost_of,
    document,
    every_answer,
)
from kinds import Assignment
from schedules import Schedule

from moma_ros import build, simulate
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import with_an_end
from moma_ros.team.counts import counts_of

COSTS = [[1, 5, 9], [5, 1, 9], [2, 4, 7], [8, 3, 11]]


def taken(result):
    return np.array([value for name, value in result.values.items() if name.endswith(".take")])


def assert_best(result, costs, each, all_):
    answers, take = every_answer(costs, each, all_), tuple(map(tuple, taken(result)))
    assert take in answers
    assert cost_of(costs, take) == cost_of(costs, answers[0])
    assert (result.status, result.warnings) == ("optimal", [])


def with_faults(written, *events, **network):
    written["algorithm"]["mode"] = "async"
    return build(**written, network={"events": list(events), **network})


@pytest.mark.parametrize(
    "case",
    [
        (ONE_MARK_IS_NEEDED, "== 1", "== 1"),
        (NO_MARK_IS_NEEDED, "<= 1", "== 1"),
        (ONE_MARK_IS_NEEDED[:3], "== 2", "<= 2"),
        (NO_MARK_IS_NEEDED, "<= 2", ">= 2"),
        (NO_MARK_IS_NEEDED, ">= 1", "<= 2"),
        ([[inf, 1e18, 1e18], [1, 2, inf], [1 + 1e-15, 2, inf]], "== 1", "== 1"),
        ([[3, -1e18, 2]], "== 2", "<= 1"),
        *map(awkward, range(40)),
    ],
)
def test_it_is_the_cheapest_of_all_answers(case):
    assert_best(simulate(build(**document(*case))), *case)


@pytest.mark.parametrize(
    "costs", [np.ones((3, 3)), [[1, 1, 2, 2, 9]] * 3, [[1, 1.0001, 1e6], [1, 1, 1e6], [5, 5, 5]]]
)
def test_ties_are_broken_in_a_model_that_is_no_plain_assignment(costs):
    team = build(**document(costs, "== one"), parameters={"one": 1})
    assert counts_of(team) is None
    assert_best(simulate(team), costs, "== 1", "<= 1")


def test_priorities_weigh_the_costs():
    written, weights = document(COSTS, "<= 1", "== 1"), np.array([16, 1, 1, 2])
    for agent in written["agents"].values():
        agent["priorities"] = weights.tolist()
    assert_best(simulate(build(**written)), weights[:, None] * COSTS, "<= 1", "== 1")


def test_a_robot_that_is_bound_to_a_task_takes_it():
    written = document(COSTS, "<= 1", "== 1")
    written["agents"]["a3"]["constraints"] = ["sum(take) <= 1", "take[0] == 1"]
    written["agents"]["a2"]["constraints"] = ["sum(take) <= 1", "take[2] == 0"]
    assert counts_of(team := build(**written))
    assert taken(simulate(team)).tolist() == [[0, 0, 1], [0, 1, 0], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize("seed", range(12))
def test_the_prices_leave_no_robot_a_better_choice(seed):
    rng = np.random.default_rng(seed)
    each, all_, shape = [
        ("== 1", "<= 1", (3, 4)),
        ("<= 1", "== 1", (4, 3)),
        ("== 1", "== 1", (3, 3)),
        ("<= 1", ">= 1", (4, 2)),
    ][seed % 4]
    costs = rng.integers(-2, 9, shape)
    result = simulate(build(**document(costs, each, all_)))
    take, multipliers = taken(result), result.assessment.prices
    charged = costs + multipliers * (1 if all_ == "<= 1" else -1)
    least = np.minimum(charged.min(axis=1), 0 if each == "<= 1" else inf)
    assert (charged * take).sum(axis=1) == pytest.approx(least, abs=1e-9)
    if all_ != "== 1":
        assert (multipliers >= 0).all()
        assert not multipliers[take.sum(axis=0) != 1].any()


@pytest.mark.parametrize(
    ("costs", "each", "all_", "words"),
    [
        ([[1, inf], [2, inf], [1e18, inf]], "<= 1", "== 1", "total(take) == 1, at [1]"),
        (COSTS, "== 1", "<= 1", "total(take) <= 1"),
        (COSTS[:2], "<= 1", "== 1", "total(take) == 1, at [2]"),
    ],
)
def test_totals_that_cannot_be_met_are_reported_and_nothing_is_granted(costs, each, all_, words):
    result = simulate(team := build(**document(costs, each, all_)))
    assert result.status == "infeasible"
    assert f"cannot meet {words}" in result.warnings[0]
    running = SimulatedTeam(with_an_end(team))
    running.advance_to(10**6)
    assert all(member.standing.granted is None for member in running.members.values())


def test_a_tie_takes_no_task_from_its_holder():
    for first in ([[1, 2], [2, 1]], [[2, 1], [1, 2]]):
        event = {"at": 3, "change": ["a0", "a1"], "parameters": {"cost": [4, 4]}}
        assert taken(simulate(with_faults(document(first), event))).tolist() == [
            [cost == 1 for cost in row] for row in first
        ]


def test_it_follows_a_death_and_a_change_over_a_poor_network():
    changed = [1e18, 1e18, 1e18 - 128]
    events = {"at": 2, "kill": "a0"}, {"at": 4, "change": "a2", "parameters": {"cost": changed}}
    written = document([*NO_MARK_IS_NEEDED], "<= 1", "== 1")
    result = simulate(with_faults(written, *events, loss=0.3, jitter=0.05))
    assert result.settled
    assert taken(result).tolist() == [[1, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("each", ["<= 1", "<= one"], ids=["plain", "relaxed"])
def test_a_robot_that_was_cut_off_does_not_come_back_with_its_task(each):
    costs = [[1, 9], [2, 8], [3, 7], [4, 6], [5, 5]]
    written = document(costs, each, objective="(cost - 10) @ take") | {"parameters": {"one": 1}}
    assert (counts_of(build(**written)) is None) == ("one" in each)
    faults = with_faults(written, {"at": 2, "split": ["a0"]}, {"at": 8, "heal": True})
    team, holders = SimulatedTeam(with_an_end(faults)), []
    while not team.finished:
        team.tick()
        grants = {i: member.standing.granted for i, member in team.members.items()}
        now = [i for i, grant in grants.items() if grant is not None and grant[0]]
        if team.now > 7 and now not in holders[-1:]:
            holders.append(now)
    assert holders == [[1], [], [0]]


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_fault_schedule_ends_at_the_best_assignment(seed):
    schedule = Schedule(seed, (2, 3, 5, 6), Assignment)
    snapshot, _ = schedule.play()
    assert snapshot.settled
    assert schedule.error(snapshot) < 1e-9


@pytest.mark.parametrize(
    "keys",
    [
        {"each": "<= 1.5"},
        {"each": "<= cost[0]"},
        {"all_": "<= 1.5"},
        {"constraints": ["take[0] + take[1] <= 1"]},
        {"constraints": ["[1, 2, 1] @ take <= 2"]},
        {"objective": "(cost @ take - 3)^2"},
        {"objective": "cost @ take + a0.take[0]"},
        {"variables": {"take": 3}},
    ],
)
def test_other_models_are_not_taken_for_an_assignment(keys):
    assert counts_of(build(**document(COSTS, "<= 1")))
    assert counts_of(build(**document(COSTS, **{"each": "<= 1", **keys}))) is None
