import numpy as np
import pytest
from problems import team_of

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.snapshot import Snapshot, next_sample
from moma_ros.simulation.runner import run, start

ENTRIES = [{"objective": "(x1 - p)^2", "parameters": {"p": p}} for p in (0, 3, 9)]


def after_ten_rounds(entries=ENTRIES, **settings):
    scenario = team_of(entries, **{"law": "paper", "step_size": 0.01, "iterations": 10, **settings})
    return Assessor(scenario), run(start(scenario))


def test_figures_are_taken_at_the_mean_decision():
    assess, snapshot = after_ten_rounds()
    found, x = assess(snapshot), snapshot.decisions.mean()
    assert found.objectives == pytest.approx((x - np.array([0, 3, 9])) ** 2)
    assert found.gap == pytest.approx((x - 4) ** 2)
    assert found.disagreement == pytest.approx(abs(snapshot.decisions - x).max())
    assert found.bound.gradient_norm == 18


def test_the_users_gradient_bound_replaces_the_largest_seen():
    assess, snapshot = after_ten_rounds(gradient_bound=50)
    assert assess(snapshot).bound.gradient_norm == 50


def test_the_optimum_follows_the_team_its_priorities_and_its_parameters():
    assess, snapshot = after_ten_rounds()
    first, second, third = snapshot.reports.values()
    assert assess(snapshot).optimum.x == pytest.approx(4)
    for reports, right in (
        ({0: first, 2: third}, 4.5),
        ({0: first, 1: second._replace(parameters=(6.0,), changed=True), 2: third}, 5),
        ({0: first._replace(preference=np.array([0, 0, 1])), 1: second, 2: third}, 17 / 3),
    ):
        found = assess(Snapshot(reports))
        assert found.optimum.x == pytest.approx(right)
        assert found.bound is None


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"law": "exact"}, "its own law"),
        ({"mode": "async"}, "lock-step"),
        ({"step_decay": 0.5}, "a constant step"),
        ({"constraints": {"lower": -1}}, "no constraints"),
    ],
)
def test_gives_no_bound_outside_the_papers_assumptions(settings, reason):
    assess, snapshot = after_ten_rounds(**settings)
    assert assess(snapshot).bound is None
    assert reason in assess(snapshot).note


def test_says_when_there_is_no_optimum():
    assess, snapshot = after_ten_rounds(["x1", "x1"])
    found = assess(snapshot)
    assert (found.optimum, found.bound) == (None, None)
    assert found.note.startswith("the prioritised sum has no finite optimum")
    assert np.isnan(found.gap)


def test_a_history_of_a_billion_rounds_has_under_a_thousand_samples():
    samples = [0]
    while samples[-1] < 10**9:
        samples.append(next_sample(samples[-1]))
    assert samples[:65] == list(range(65))
    assert len(samples) < 1000
