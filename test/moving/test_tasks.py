"""A task has one holder, gets one soon, and keeps it."""

from itertools import dropwhile

import numpy as np
import pytest
from changing import case, holders, lasting, running, takeover, ticks, tied_robots

from moma_ros import build
from moma_ros.simulation.driven import DrivenTeam


def without_robots(name):
    document = case(name)
    for agent in document["agents"].values():
        agent.pop("robot", None)
    return document


@pytest.mark.parametrize("noise", [0.02, 0.05])
def test_one_of_four_tied_robots_sets_off(noise):
    document = case("noisy_tie")
    for agent in document["agents"].values():
        agent["robot"]["loopback"] = {"noise": noise}
    team = DrivenTeam(build(**document))
    team.run(3.5)
    reports = team.result().snapshot.reports.values()
    nearest, *others = sorted(np.hypot(*report.position) for report in reports)
    assert nearest < 2.8
    assert min(others) > 2.9


def test_noise_does_not_move_a_task():
    history = list(dropwhile(lambda each: not each[1], tied_robots(0.05, seconds=20)))
    sent_at, first = history[0]
    assert sent_at < 3
    assert len(first) == 1
    assert all(holding == first for _, holding in history)


def test_the_first_few_poses_do_not_move_a_tied_task():
    """A latched pose changes only twice a second, so the noise is not known yet."""
    team = running(lasting(without_robots("noisy_tie")), rate=20)
    seen = []
    for step in range(4):
        rival = (holders(team)[0] + 1) % 4 if step > 1 else -1
        for index, member in team.members.items():
            member.change(parameters={"here": [3.5 - 0.1 * step - 0.002 * (index == rival), 0]})
        seen += [holders(team) for _ in ticks(team, 5 + 0.5 * step) if step]
    assert len(seen) > 20 and all(holding == seen[0] for holding in seen)


def test_a_gain_that_noise_cannot_explain_moves_a_task():
    document = without_robots("noisy_tie")
    team = running(lasting(document), rate=20)
    places = np.array([agent["parameters"]["here"] for agent in document["agents"].values()], float)
    rng = np.random.default_rng(1)

    def jitter(seconds):
        for _ in ticks(team, seconds):
            for member, place in zip(team.members.values(), places, strict=True):
                member.change(parameters={"here": place + rng.normal(0, 0.05, 2)})

    jitter(5)
    rival = (holders(team)[0] + 1) % 4
    places[rival] /= 3
    jitter(7)
    assert holders(team) == [rival]


def test_once_the_noise_ends_the_best_robot_has_the_task_before_the_team_says_settled():
    document = without_robots("noisy_tie")
    team = running(lasting(document), rate=20)
    rng = np.random.default_rng(2)
    for _ in ticks(team, 4):
        for member in team.members.values():
            member.change(parameters={"here": rng.normal([3, 0], 0.05)})
    rival = (holders(team)[0] + 1) % 4
    for index, member in team.members.items():
        member.change(parameters={"here": [2.99 if index == rival else 3, 0]})
    next(now for now in ticks(team, 10) if any(m.settled for m in team.members.values()))
    assert holders(team) == [rival]


@pytest.mark.parametrize(
    ("name", "seconds", "order"), [("heal_double", 25, [0, 1, 0]), ("split_race", 30, [8, 4])]
)
def test_a_split_or_a_heal_never_gives_a_task_two_holders(name, seconds, order):
    team = running(lasting(without_robots(name)))
    seen = []
    for _ in ticks(team, seconds):
        holding = holders(team)
        assert len(holding) <= 1
        if holding and holding != seen[-1:]:
            seen += holding
    assert seen == order


def test_a_dead_holders_task_is_taken_soon_after_its_lease_in_a_team_of_twenty():
    lease_end, taken = takeover(20)
    assert lease_end < taken < lease_end + 2


@pytest.mark.parametrize(("needs_majority", "count"), [(False, 2), (True, 0)])
def test_exact_halves_go_on_unless_the_file_asks_for_a_majority(needs_majority, count):
    document = lasting(without_robots("noisy_tie"), {"at": 2, "split": ["east", "west"]})
    team = running(document, rate=20, needs_majority=needs_majority)
    list(ticks(team, 9))
    assert len(holders(team)) == count
    for member in team.members.values():
        assert "only 2 of 4 agents are in reach" in member.standing.caution
        assert ("lease" in member.standing.caution) == needs_majority


@pytest.mark.parametrize(("needs_majority", "share"), [(False, 10), (True, np.nan)])
def test_a_minority_keeps_its_totals_unless_the_file_asks_for_a_majority(needs_majority, share):
    document = lasting(case("falling_supply"), {"at": 2, "split": "a"})
    team = running(document, needs_majority=needs_majority)
    cautions = {team.members[1].standing.caution for _ in ticks(team, 9)}
    shares = [member.granted(team.now)[0] for member in team.members.values()]
    np.testing.assert_allclose(shares, [share, 6, 6], atol=1e-3)
    assert team.members[0].state.decision[0] == pytest.approx(10, abs=1e-3)
    assert "only 1 of 3 agents" in team.members[0].standing.caution
    assert any("waits for the lease of a" in text for text in cautions) == needs_majority
