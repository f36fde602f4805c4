import pytest
from kinds import KINDS
from meeting import optimum, team
from problems import team_of
from schedules import Pieces, Schedule
from wired import line_of

from moma_ros import simulate
from moma_ros.analysis.assessment import Assessor
from moma_ros.errors import RunError
from moma_ros.scenario import build
from moma_ros.simulation import network
from moma_ros.simulation.runner import run, start


def play(*events, **algorithm):
    written = line_of(**algorithm).document
    return run(start(build(**written, network={"events": [*events]})))


@pytest.mark.parametrize(
    ("seed", "kind"), [*((seed, Pieces) for seed in range(20)), *enumerate(KINDS * 2)]
)
def test_a_fault_schedule_ends_at_the_right_optimum(seed, kind):
    schedule = Schedule(seed, (2, 3, 4, 5, 6) if kind is Pieces else (3, 4), kind)
    snapshot, _ = schedule.play()
    assert snapshot.settled
    assert schedule.error(snapshot) < 1e-5


@pytest.mark.parametrize(
    "seed",
    [22, 46, 109, 214, 286],
    ids=["drift from a tie", "slow last digit", "zigzag", "wave", "restarted root"],
)
def test_a_hard_schedule_ends_right_too(seed):
    schedule = Schedule(seed, (2, 3, 4, 5, 6), KINDS[seed % len(KINDS)])
    snapshot, _ = schedule.play()
    assert snapshot.settled
    assert schedule.error(snapshot) < 1e-5


@pytest.mark.parametrize("restarted", ["c", "bcd"])
def test_a_root_that_restarts_before_it_is_missed_solves_the_present_problem(restarted):
    """Its tokens begin again, while the others still hold those of its first solve."""
    document = team("abcde", "line", mode="async", tolerance=1e-7, rate=50)
    events = [{"at": 3, "restart": name} for name in restarted]
    events.append({"at": 3, "change": "c", "priorities": [9, 1, 1, 1, 1]})
    result = simulate(build(**document, network={"events": events}))
    document["agents"]["c"]["priorities"] = [9, 1, 1, 1, 1]
    assert result.settled and result.x == pytest.approx(optimum(document), abs=1e-6)


def test_a_child_that_its_parent_has_not_heard_yet_stays_out_of_the_solve():
    schedule = Schedule(10)
    snapshot, _ = schedule.play()
    assert snapshot.settled
    assert schedule.error(snapshot) < 1e-5


@pytest.mark.parametrize(
    ("mode", "event", "right"),
    [
        ("async", {"kill": "a2"}, 1.5),
        ("async", {"change": "a2", "parameters": {"p": 0}}, 1),
        ("lockstep", {"change": "a2", "parameters": {"p": 0}}, 1),
    ],
)
def test_a_team_that_settled_long_ago_does_not_stop_before_it_feels_the_last_event(
    mode, event, right
):
    snapshot = play({"at": 5, **event}, mode=mode, tolerance=1e-7)
    assert snapshot.decisions == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize(
    ("event", "failure"),
    [
        ({"kill": "a2"}, "a2 has been silent"),
        ({"restart": "a2"}, "a2 was restarted"),
        ({"kill": ["a0", "a1", "a2"]}, "leaves no agent alive"),
    ],
)
def test_lock_step_reports_what_it_cannot_survive(event, failure):
    with pytest.raises(RunError, match=failure):
        play({"at": 0.5, **event})


def test_a_team_that_would_wait_for_ever_is_stopped(monkeypatch):
    monkeypatch.setattr(network, "_IDLE_TICKS", 500)
    with pytest.raises(RunError, match="no round was done in 500 ticks"):
        play({"at": 0.5, "kill": "a2"}, timeout=float("inf"))


SLOW = {"loss": 0.5, "burst": 3, "delay": 0.04, "jitter": 0.06, "seed": 1}
CUT_OFF = {"events": [{"at": 1, "split": ["a0"]}, {"at": 6, "heal": True}]}
LATE = {"events": [{"at": 0, "kill": "a1"}, {"at": 6, "restart": "a1"}]}


@pytest.mark.parametrize(
    ("objectives", "initial", "faults"),
    [
        (["-log(x1)", "5*x1", "x1^2"], 30, SLOW),
        (["softplus(x1 - 40)", "-0.3*x1", "softplus(x1 - 45)"], 0, SLOW),
        (["exp(x1)", "(x1 - 1)^2", "x1", "exp(-2*x1)"], 50, {"loss": 0.3}),
        (["x1", "(x1 - 1)^2", "3*x1"], 0, CUT_OFF),
        (["exp(x1)", "-4*x1", "(x1 - 1)^2"], 0, CUT_OFF),
        (["1e-8*x1^2", "1e4*x1", "1e6*(x1 - 1)^2"], 0, CUT_OFF),
        (["x1", "(x1 - 1)^2", "exp(x1)"], 0, LATE),
    ],
    ids=["a barrier", "a flat start", "a violent start", "linear", "fading", "soft", "late"],
)
def test_faults_do_not_upset_a_hard_problem_or_a_part_that_has_no_optimum(
    objectives, initial, faults
):
    written = team_of(objectives, initial=initial, mode="async", tolerance=1e-6).document
    scenario = build(**written, network=faults)
    snapshot = run(start(scenario))
    assert snapshot.settled
    assert abs(snapshot.decisions - Assessor(scenario)(snapshot).optimum.x).max() < 1e-6


def test_standing_still_through_a_burst_of_loss_is_not_taken_for_settling():
    for seed in range(8):
        written = line_of(2, mode="async", tolerance=1e-4).document
        faults = {**SLOW, "burst": 5, "seed": seed}
        assert abs(run(start(build(**written, network=faults))).decisions - 1.5).max() < 1e-4
