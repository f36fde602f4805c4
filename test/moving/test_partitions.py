"""A few of the schedules that benchmarks.partitions plays."""

import numpy as np
import pytest
from partitions import KINDS, TOLERANCE, play


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_no_total_is_ever_exceeded(seed):
    outcome = play(seed, sizes=(2, 3, 4, 5))
    assert outcome.excess <= 1.01 * TOLERANCE
    assert outcome.recovery < np.inf


@pytest.mark.parametrize("seed", [102, 235])
def test_a_restarted_root_does_not_approve_what_was_proposed_before_it(seed):
    assert play(seed).excess <= 0


def test_the_observer_sees_the_excess_of_a_team_that_needs_no_majority():
    assert any(play(seed, (3, 4), needs_majority=False).excess > 0.5 for seed in range(1, 30, 7))
