import pytest
from schedules import Schedule
from wired import line_of

from moma_ros.errors import RunError
from moma_ros.scenario import build
from moma_ros.simulation import network
from moma_ros.simulation.runner import run, start


def play(*events, **algorithm):
    written = line_of(**algorithm).document
    return run(start(build(**written, network={"events": [*events]})))


@pytest.mark.parametrize("seed", range(20))
def test_a_fault_schedule_ends_at_the_right_optimum(seed):
    schedule = Schedule(seed, sizes=(2, 3, 4, 5, 6))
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
