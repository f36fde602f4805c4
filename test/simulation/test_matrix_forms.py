"""The fast forms against the nodes' own protocol."""

import numpy as np
import pytest
from problems import document, random_pieces, random_team
from wired import line_of

from moma_ros.scenario import build
from moma_ros.simulation import runner
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import run, run_all, start

laws = pytest.mark.parametrize("law", ["paper", "exact"])


def assert_same(first, second):
    for ours, theirs in zip(first.reports.values(), second.reports.values(), strict=True):
        for field, value in ours._asdict().items():
            if isinstance(value, np.ndarray | float):
                value = pytest.approx(value, rel=1e-12, abs=1e-9)
            assert getattr(theirs, field) == value, field


@laws
@pytest.mark.parametrize(("seed", "agents"), [*enumerate([1, 2, 3, 5, 6, 9, 12, 70])])
def test_equal_at_every_stage(law, seed, agents):
    rng = np.random.default_rng(seed)
    pieces = random_pieces(rng, agents, 1 + seed % 3, quadratic=seed % 3 == 1)
    written = document(rng, pieces, law=law, step_size=2e-3, step_decay=seed % 2 / 2, iterations=33)
    if seed % 4 == 2:
        written["constraints"] = {"lower": -0.5}
        written["agents"]["a1"]["constraints"] = {"linear": "x1 <= 0"}
    fast, slow = start(build(**written)), SimulatedTeam(build(**written))
    assert not isinstance(fast, SimulatedTeam)
    for k in (1, 2, 7, 20, 33):
        fast.advance_to(k)
        slow.advance_to(k)
        assert_same(fast.snapshot(), slow.snapshot())


@laws
@pytest.mark.parametrize("agents", [1, 2, 4])
def test_equal_in_when_they_stop(law, agents):
    scenario = line_of(agents, law=law, step_size=0.05, tolerance=1e-6)
    if agents == 4:
        scenario = scenario.with_priorities(1 + np.eye(4))
    snapshot = run(start(scenario))
    assert snapshot.settled
    assert_same(snapshot, run(SimulatedTeam(scenario)))


@pytest.mark.parametrize(
    "settings",
    [
        {"law": "paper", "step_size": 1e-3, "iterations": 50},
        {"law": "exact", "tolerance": 1e-4},
        {"law": "exact", "mode": "async", "iterations": 5},
    ],
)
@pytest.mark.parametrize("room", [10**6, 150])
def test_a_team_in_a_stack_does_what_it_does_alone(settings, room, monkeypatch):
    monkeypatch.setattr(runner, "_STACKED_NUMBERS", room)
    scenario, _, _ = random_team(0, 3, **settings)
    teams = [scenario.with_priorities(w) for w in 100 ** np.random.default_rng(0).random((7, 3, 3))]
    for team, snapshot in zip(teams, run_all(teams), strict=True):
        assert_same(snapshot, run(start(team)))


@laws
def test_with_no_end_given_a_run_settles_and_shows_its_history(law):
    seen = []
    snapshot = run(start(line_of(law=law)), lambda team: seen.append(team.round))
    assert snapshot.settled
    assert seen[:65] == list(range(min(65, snapshot.round + 1)))
    assert seen[-1] == snapshot.round
    assert_same(snapshot, run(start(line_of(law=law))))
