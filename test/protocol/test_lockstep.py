import random

import numpy as np
import pytest
from problems import random_team
from wired import Wired, line_of, log_of

from moma_ros.protocol.message import FAILED, LEAVING, RUNNING
from moma_ros.scenario import build
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import run

BAD_NETWORK = {"loss": 0.5, "burst": 3, "delay": 0.03, "jitter": 0.2, "duplicates": 0.3}


@pytest.mark.parametrize("law", ["paper", "exact"])
@pytest.mark.parametrize("seed", range(2))
def test_a_bad_network_changes_the_timing_and_never_the_numbers(law, seed):
    scenario, _, _ = random_team(seed, 5, law=law, step_size=1e-3, iterations=40)
    good = SimulatedTeam(scenario)
    bad = SimulatedTeam(build(**scenario.document, network={**BAD_NETWORK, "seed": seed}))
    for ours, theirs in zip(run(good).reports.values(), run(bad).reports.values(), strict=True):
        for field in ("round", "decision", "average", "priorities"):
            assert np.array_equal(getattr(ours, field), getattr(theirs, field))
    assert bad.now > 5 * good.now


@pytest.mark.parametrize("rate", [0, 50])
def test_a_late_starter_is_named_and_awaited_and_all_leave_with_the_last_round(rate):
    scenario = line_of(law="paper", iterations=30, rate=rate)
    team, draw = Wired(scenario, [0, 1]), random.Random(0).random
    team.run(10)
    assert "waiting for a2 at round 0" in log_of(team.members[1])
    members = [*team.members[:], team.start(2)]
    team.passes = lambda *_: draw() > 0.4
    team.until(lambda: not team.members)
    assert [(member.phase, member.round) for member in members] == [(LEAVING, 30)] * 3
    right = run(SimulatedTeam(scenario)).decisions
    assert np.array_equal([member.state.decision for member in members], right)


def test_a_finished_agent_stays_while_a_neighbour_lacks_its_last_round():
    team = Wired(line_of(2, iterations=5))
    first, second = team.members
    team.passes = lambda sender, _: sender == 1 or first.round < 4
    team.run(5)
    assert (first.round, first.gone, second.round) == (5, False, 4)
    team.passes = lambda *_: True
    team.until(lambda: not team.members, 2)
    assert second.round == 5


def all_fail_with(team, text):
    members = team.members[:]
    team.until(lambda: not team.members)
    for member in members:
        assert member.phase == FAILED
        assert text in member.failure


def test_an_agent_that_never_comes_is_named():
    all_fail_with(Wired(line_of(4, start_timeout=3), [0, 1, 2]), "a3 never came")


def test_a_dead_agent_is_named_by_all():
    team = Wired(line_of(4, timeout=3))
    team.run(0.5)
    team.members.pop()
    all_fail_with(team, "a3 has been silent for 3 s")


@pytest.mark.parametrize("pause", [0, 3])
@pytest.mark.parametrize("rounds", [2, 20])
def test_a_restarted_agent_is_named_by_all(pause, rounds):
    team = Wired(line_of(4))
    team.until(lambda: team.members[2].round == rounds)
    team.members.pop()
    team.run(pause)
    team.start(3)
    all_fail_with(team, "a3 was restarted")


def test_a_restart_before_its_first_round_is_used_does_no_harm():
    scenario = line_of(iterations=20)
    team = Wired(scenario, [1, 0])
    team.run(0.5)
    team.members.pop()
    first = team.start(0)
    team.run(2)
    team.start(2)
    team.until(lambda: first.gone)
    assert first.state.decision == run(SimulatedTeam(scenario)).decisions[0]


def test_a_twin_that_comes_later_gives_up_and_the_team_goes_on():
    team = Wired(line_of())
    team.run(0.5)
    twin = team.start(2)
    team.run(3)
    assert "two processes claim its name" in twin.failure
    assert [member.phase for member in team.members] == [RUNNING] * 3


def test_divergence_is_reported_by_all():
    all_fail_with(Wired(line_of(law="paper", step_size=5)), "diverged")


def test_with_a_tolerance_all_stop_in_one_round():
    team, draw = Wired(line_of(4, tolerance=1e-6)), random.Random(1).random
    members, team.passes = team.members[:], lambda *_: draw() > 0.3
    team.until(lambda: not team.members)
    assert len({member.round for member in members}) == 1
    assert all(member.settled and not member.failure for member in members)
