import gc
import math
import random
import tracemalloc

import numpy as np
import pytest
from problems import random_team
from wired import TICK, Wired, line_of, log_of

from moma_ros.errors import InputError
from moma_ros.protocol import join
from moma_ros.protocol.message import RUNNING
from moma_ros.scenario import build
from moma_ros.simulation.runner import run, start

laws = pytest.mark.parametrize("law", ["paper", "exact"])
modes = pytest.mark.parametrize("mode", ["lockstep", "async"])


def live_team(law, mode, agents=3):
    return Wired(line_of(agents, law=law, mode=mode, step_size=0.05, **LIVE))


LIVE = {"tolerance": 1e-8, "keep_running": True}


@laws
@modes
def test_a_live_change_ends_where_a_team_that_began_with_it_does(law, mode):
    team, fresh = live_team(law, mode), live_team(law, mode)
    written = {**fresh.scenario.document}
    written["agents"] = {
        **written["agents"],
        "a0": {"objective": "x1^2", "priorities": [1, 2, 7]},
        "a2": {"objective": "(x1 + 4)^2"},
    }
    fresh = Wired(build(**written))
    fresh.until_settled()

    team.until_settled()
    team.members[0].change(priorities=[1, 2, 7])
    team.members[2].change(parameters={"p": -4})
    team.until(lambda: not any(member.settled for member in team.members), 3 * TICK)
    team.until_settled()
    assert team.decisions == pytest.approx(fresh.decisions, abs=1e-7)
    for member in team.members:
        assert member.state.priorities == pytest.approx((np.array([0.1, 0.2, 0.7]) + 2 / 3) / 3)
    assert [member.report(team.now).changed for member in team.members] == [True, False, True]


def test_under_the_papers_law_a_drastic_change_keeps_priorities_positive():
    scenario = line_of(4, law="paper").with_priorities([[1e4, 1, 1, 1]] + [[1, 1, 1, 1e4]] * 3)
    team = Wired(scenario)
    team.run(2)
    team.members[0].change(priorities=[1, 1, 1, 1e4])
    for _ in range(600):
        team.tick()
        assert min(member.state.priorities.min() for member in team.members) > 0
    assert team.members[2].state.priorities == pytest.approx(np.array([1, 1, 1, 1e4]) / 10_003)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"priorities": [1, 1]}, "2 priorities for 3 agents"),
        ({"priorities": [1, 0, 1]}, "the priority of a1 is 0"),
        ({"priorities": [1, 1, math.nan]}, "the priority of a2 is nan"),
        ({"priorities": [1, 2, 3], "parameters": {"q": 1}}, "no parameter 'q'"),
        ({"priorities": [1, 2, 3], "parameters": {"p": math.inf}}, "p must be a number"),
        ({"priorities": [-1, 2, 3], "parameters": {"p": 5}}, "the priority of a0 is -1"),
    ],
)
def test_a_refused_change_changes_nothing(change, reason):
    team = live_team("exact", "lockstep")
    team.until_settled()
    member = team.members[0]
    own = member.own
    for attempt in (member.propose, member.change):
        with pytest.raises(InputError, match=reason):
            attempt(**change)
    member.change(priorities=[2, 2, 2], parameters={"p": 0})  # As it is already.
    assert member.own is own
    assert (member.parameters, member.settled, member.revision) == ({"p": 0}, True, 0)


def test_a_finished_agent_refuses_changes():
    team = Wired(line_of(iterations=3))
    team.until(lambda: team.members[0].phase != RUNNING)
    with pytest.raises(InputError, match="has done its last round"):
        team.members[0].change(priorities=[1, 2, 3])


@laws
@modes
def test_the_team_follows_a_robot_that_drives(law, mode):
    team = live_team(law, mode)
    team.until_settled()
    at_rest = team.decisions
    for tick in range(1, 251):  # At 1 m/s.
        for member in team.members:
            member.change(parameters={"p": member.agent.parameters["p"] + tick * TICK})
        team.tick()
        assert abs(team.decisions - at_rest - tick * TICK).max() < 0.3
    assert not any(member.settled for member in team.members)
    team.until_settled()
    assert team.decisions == pytest.approx(at_rest + 5, abs=1e-6)


@modes
def test_nobody_is_ready_or_settled_while_one_agent_lacks_its_inputs(mode):
    team = live_team("exact", mode, 4)
    team.members[3].has_inputs = False
    team.run(4)
    assert not any(member.settled or member.team_ready for member in team.members)
    team.members[3].has_inputs = True
    team.until_settled()
    assert all(member.team_ready for member in team.members)


@modes
@pytest.mark.parametrize(("seed", "tolerance"), [(0, 1e-2), (1, 1e-3), (2, 1e-4), (3, 1e-6)])
def test_when_one_agent_says_settled_all_are_within_the_tolerance(mode, seed, tolerance):
    scenario, _, optimum = random_team(seed, 4 + seed, law="exact", mode=mode, tolerance=tolerance)
    team = start(build(**scenario.document, network={"loss": 0.3, "jitter": 0.05, "seed": seed}))
    while not any(member.settled for member in team.members.values()):
        team.tick()
    assert abs(team.snapshot().decisions - optimum).max() < tolerance
    assert abs(run(team).decisions - optimum).max() < tolerance


@modes
@pytest.mark.parametrize(
    ("field", "spoil", "reason"),
    [
        ("scenario", lambda value: value ^ 1, "a different scenario"),
        ("priorities", lambda value: value[:1], "wrong size"),
        ("decision", lambda value: np.append(value, 0), "wrong size"),
        ("law_data", lambda value: value[:0], "wrong size"),
        ("priorities", lambda value: value * math.nan, "not finite"),
        ("decision", lambda value: value - math.inf, "not finite"),
        ("law_data", lambda value: np.append(value[1:], math.nan), "not finite"),
        ("priorities", lambda value: -value, "not positive"),
    ],
)
def test_a_bad_message_is_dropped_and_reported_once(mode, field, spoil, reason):
    scenario = line_of(2, mode=mode, rate=0)
    member, good = join(scenario, 0, 1, 0), join(scenario, 1, 2, 0).message
    for _ in range(3):
        assert not member.receive(1, good._replace(**{field: spoil(getattr(good, field))}), 0)
    assert member.links[1].latest is None
    assert len(member.notices) == 1
    assert "dropped a message from a1" in log_of(member)
    assert reason in log_of(member)
    assert member.receive(1, good, 0)


@laws
@modes
def test_memory_stays_flat_under_loss_and_live_changes(law, mode):
    team, draw = live_team(law, mode, 2), random.Random(0).random
    team.passes = lambda *_: draw() > 0.2

    def held_after(seconds):
        for _ in range(seconds):
            team.members[0].change([1, 1 + draw()], {"p": draw()})
            team.run(1)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(12), held_after(8)  # Bounded caches take that long to fill.
    finally:
        tracemalloc.stop()
    assert late - early < 10_000  # The 800 messages since would take 300,000 bytes.


@modes
def test_after_a_small_change_nobody_goes_back_to_where_it_was_before_the_result(mode):
    team = live_team("exact", mode, 4)
    team.until_settled()
    at_rest = team.decisions
    member = team.members[3]
    member.change(parameters={"p": member.agent.parameters["p"] + 1e-5})
    for _ in range(60):
        team.tick()
        assert abs(team.decisions - at_rest).max() < 2e-5
