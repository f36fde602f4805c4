import random

import pytest
from wired import Wired, line_of, log_of

from moma_ros.errors import RunError
from moma_ros.protocol.message import FAILED, FINISHED


def settled_team(agents=4, **algorithm):
    team = Wired(line_of(agents, mode="async", tolerance=1e-7, keep_running=True, **algorithm))
    team.until_settled()
    return team


def settles_at(team, right):
    team.until(lambda: not any(member.settled for member in team.members))
    team.until_settled()
    assert team.decisions == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("victim", [0, 3])
def test_survivors_solve_their_own_problem_and_a_restarted_agent_rejoins(victim):
    team = settled_team()
    witness = team.members[1 if victim == 0 else 2]
    del team.members[victim]
    settles_at(team, 32 / 3 if victim == 0 else 4)
    assert f"lost a{victim}" in log_of(witness)
    team.start(victim)
    settles_at(team, 8)
    assert f"a{victim} was restarted" in log_of(witness)


def test_a_restart_within_the_timeout_drops_nobody_for_good():
    team = settled_team()
    team.members[1].change(parameters={"p": 7})
    settles_at(team, 9)
    del team.members[1]
    team.start(1)
    settles_at(team, 8)


@pytest.mark.parametrize("cut", [{(1, 2), (2, 1)}, {(1, 2)}], ids=["both ways", "one way"])
def test_the_parts_of_a_split_team_go_their_own_ways_and_merge(cut):
    team = settled_team()
    team.passes = lambda *link: link not in cut
    settles_at(team, [1.5, 1.5, 14.5, 14.5])
    assert team.members[1].report(team.now).heard == ("a0",)
    team.passes = lambda *_: True
    settles_at(team, 8)
    assert "a2 is back" in log_of(team.members[1])


def test_under_the_papers_law_survivors_do_what_they_would_have_done_alone():
    team = settled_team(law="paper", step_size=0.05)
    team.members[0].change(priorities=[5, 1, 1, 9])
    team.members.pop()
    team.run(3)
    team.until_settled()
    w = (5 / 16 + 0.5) / 3, (1 / 16 + 0.5) / 3, (1 / 16 + 0.5) / 3, (9 / 16 + 0.5) / 3
    x0, x1, x2 = team.decisions
    assert team.members[2].state.priorities == pytest.approx(w)
    assert w[1] * (x1 - x0) == pytest.approx(0.05 * 2 * x0, abs=1e-6)
    assert w[1] * (x1 - x2) == pytest.approx(0.05 * 2 * (x2 - 9), abs=1e-6)


def test_loss_does_not_bias_the_papers_law():
    lockstep = Wired(line_of(law="paper", step_size=0.05, tolerance=1e-9, keep_running=True))
    lossy, draw = Wired(lockstep.scenario.with_algorithm(mode="async")), random.Random(0).random
    lossy.passes = lambda sender, _: draw() > (0.7 if sender else 0.1)
    for team in (lockstep, lossy):
        team.members[2].change(priorities=[1, 2, 7])
        team.until_settled()
    assert lossy.decisions == pytest.approx(lockstep.decisions, abs=1e-7)


def test_an_agent_that_has_finished_is_not_dead():
    team = Wired(line_of(mode="async", iterations=600))
    early = team.members[2]
    early.last_round = 150  # As with a faster timer.
    team.until(lambda: team.members[0].round == 590)
    assert (early.gone, early.phase) == (True, FINISHED)
    assert team.decisions == pytest.approx(4, abs=1e-6)
    assert "lost" not in log_of(team.members[1])


def test_a_failed_agent_is_dropped_at_once():
    def broken(x):
        raise RunError("the sensor is gone")

    team = settled_team()
    last = team.members[3]
    last.own = last.own._replace(cost=last.own.cost._replace(gradient=broken))
    team.run(0.1)
    assert last.phase == FAILED
    assert "going on without a3: a3: the sensor is gone" in log_of(team.members[2])
    team.until(lambda: last not in team.members)
    team.until_settled()
    assert team.decisions == pytest.approx(4, abs=1e-6)


def test_a_twin_is_reported_and_ignored():
    team = settled_team()
    team.start(3).change(parameters={"p": -500})
    team.run(3)
    assert "two processes claim the name a3" in log_of(team.members[2])
    assert team.decisions[:4] == pytest.approx(8, abs=1e-6)


def test_rounds_count_once_the_team_has_gathered_or_given_up():
    team = Wired(line_of(4, mode="async", iterations=200, start_timeout=5), [0, 1, 2])
    team.run(4.5)
    assert not any(member.round or member.team_ready for member in team.members)
    assert "waiting for a3" in log_of(team.members[2])
    team.until(lambda: team.members[0].phase == FINISHED)
    assert team.decisions == pytest.approx(4, abs=1e-6)


def test_at_rate_0_agents_step_as_soon_as_their_neighbours_answer():
    team = Wired(line_of(mode="async", rate=0, tolerance=1e-7))
    members = team.members[:]
    team.until(lambda: all(member.phase == FINISHED for member in members))
    assert min(member.round for member in members) > 2 * team.now / 0.02
    assert [member.state.decision[0] for member in members] == pytest.approx([4] * 3, abs=1e-6)


def test_an_older_message_never_replaces_a_newer():
    team = Wired(line_of(2, mode="async"))
    first, second = team.members
    team.run(0.1)
    old = second.message
    team.run(0.1)
    first.receive(1, old, team.now)
    assert first.links[1].latest is second.message
