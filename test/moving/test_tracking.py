"""A team keeps up with parameters that never stand still."""

import numpy as np
import pytest
from changing import case, formation, lag, lasting, running, ticks

from moma_ros import build, simulate
from moma_ros.simulation.driven import DrivenTeam


@pytest.mark.parametrize("kind", ["team", "own"])
def test_a_formation_of_eight_follows_its_leader(kind):
    team = running(lasting(formation(kind)))
    start = next(now for now in ticks(team, 10) if team.snapshot().settled)
    lags = []
    ages = []
    for tick, now in enumerate(ticks(team, start + 4)):
        if tick % 5 == 0:
            team.members[0].change(parameters={"x": now - start})
        snapshot = team.snapshot()
        lags += [
            lag(kind, i, report.decision, now - start) for i, report in snapshot.reports.items()
        ]
        ages.append(snapshot.age)
        assert now < start + 0.5 or not any(r.settled for r in snapshot.reports.values())
    assert max(lags) < 0.5
    assert 0 < max(ages) < 1

    x = team.members[0].parameters["x"]
    next(now for now in ticks(team, start + 10) if team.snapshot().settled)
    assert max(lag(kind, i, m.state.decision, x) for i, m in team.members.items()) < 1e-3
    assert team.snapshot().age == 0


@pytest.mark.parametrize("slope", [-0.5, 0.5])
@pytest.mark.parametrize("needs_majority", [False, True])
def test_shares_follow_a_supply(slope, needs_majority):
    team = running(lasting(case("falling_supply")), needs_majority=needs_majority)
    start = next(now for now in ticks(team, 10) if team.snapshot().settled)
    supply = 12
    for tick, now in enumerate(ticks(team, start + 3)):
        goals = [member.granted(now)[0] for member in team.members.values()]
        assert goals == pytest.approx([supply / 3] * 3, abs=0.05)
        assert slope < 0 or sum(goals) <= supply + 1e-3
        if tick % 5 == 0:
            supply = 12 + slope * (now - start)
            for member in team.members.values():
                member.change(parameters={"supply": supply})


def test_a_robot_turns_to_its_new_goal_while_a_total_moves():
    team = DrivenTeam(build(**case("stale_grant")))
    trail = []

    def note():
        if team.now > 5.5:
            trail.append((team.result().snapshot.reports[0].position[0], team.now))

    team.run(8, note)
    farthest = max(x for x, _ in trail)
    turned_at = next(now for x, now in trail if x > farthest - 1e-3)
    assert 1 < farthest < 2.9
    assert 6 < turned_at < 7


def test_the_json_gives_the_age():
    document = formation("own")
    assert simulate(build(**document)).to_json()["age"] == 0
    change = {"at": 2, "change": "r0", "parameters": {"x": 5}}
    team = running(lasting(document, change))
    ages = [team.members[0].age(now) for now in ticks(team, 2.1)]
    assert ages[0] is None
    assert 0.08 < ages[-1] < 0.6


def test_the_papers_law_claims_no_age():
    agents = {name: {"objective": "x^2"} for name in "ab"}
    algorithm = {"law": "paper", "step_size": 0.1, "iterations": 3}
    scenario = build(variables=["x"], topology="line", agents=agents, algorithm=algorithm)
    assert simulate(scenario).to_json()["age"] is None


def test_a_variable_in_no_total_waits_for_nobody():
    agent = {"variables": {"share": 1, "free": 1}, "objective": "(share - 5)^2 + (free - 3)^2"}
    document = case("falling_supply") | {
        "constraints": ["total(share) <= supply"],
        "agents": dict.fromkeys("abc", agent),
    }
    team = running(lasting(document, {"at": 2, "split": "a"}), needs_majority=True)
    list(ticks(team, 7))
    np.testing.assert_allclose(team.members[0].granted(team.now), [np.nan, 3], atol=1e-3)
