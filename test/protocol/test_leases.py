"""The argument for leases, tried on clocks that differ in their start and in their rate."""

import random

import numpy as np
import pytest

from moma_ros import build
from moma_ros.protocol.heartbeat import Heartbeat
from moma_ros.protocol.lease_table import LeaseTable
from moma_ros.protocol.leases import Leases


def line_of(count, **algorithm):
    agent = {"variables": {"p": 1}, "objective": "(p - 1)^2"}
    return build(
        algorithm={"law": "exact", "mode": "async", "needs_majority": True} | algorithm,
        topology="line",
        constraints=["total(p) <= 1"],
        agents={f"a{i}": agent for i in range(count)},
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_lease_ends_for_its_holder_before_the_majority_says_so(seed):
    rng = np.random.default_rng(seed)
    problem = line_of(5)
    starts = rng.uniform(0, 1e5, 5)
    rates = rng.uniform(0.996, 1.004, 5)
    tables = [LeaseTable(problem, i, seed * 5 + i, starts[i]) for i in range(5)]
    cut_at = rng.uniform(2, 4)
    held_until = freed_at = None
    for now in np.arange(0, 10, 0.02):
        clocks = starts + rates * now
        numbers = [table.numbers for table in tables]
        timings = []
        for i, table in enumerate(tables):
            heard = [j for j in problem.topology.neighbours[i] if rng.random() > 0.3]
            heard = [j for j in heard if now < cut_at or 0 not in (i, j)]
            timings.append(table.exchange([(j, numbers[j]) for j in heard], clocks[i]))
        if tables[0].holds(clocks[0]):
            held_until = now
        if freed_at is None and any(timing.holders[0] == 4 for timing in timings[1:]):
            freed_at = now
        assert now < 1 or all(timing.has_lease for timing in timings[1:])
    assert cut_at + 3 < held_until < freed_at < cut_at + 4.2


def test_an_echo_from_before_a_restart_is_no_lease():
    old = Leases(3, 0, None, random.Random(1), now=0.0).stamp(5.0)
    for seed in range(2, 8):
        leases = Leases(3, 0, None, random.Random(seed), now=5.0)
        assert leases.time_of(old, 5.1) == -np.inf
        assert leases.stamp(5.1) > old or leases.born > old


@pytest.mark.parametrize(
    ("casting_vote", "holds"), [(None, False), (0, True), (1, True), (3, False)]
)
def test_half_is_a_majority_only_with_the_casting_vote(casting_vote, holds):
    leases = Leases(4, 0, casting_vote, random.Random(0), now=0.0)
    leases.echoed[1] = 0.0
    assert leases.holds(1.0) == holds
    assert not leases.holds(4.1)


def sent_in_a_second(heartbeat, start, is_idle=True, silence=0.0, is_wanted=False):
    count = 0
    for now in start + np.arange(50) / 50:
        heartbeat.review(is_idle, silence, now)
        count += heartbeat.is_due(is_wanted, now)
    return count


@pytest.mark.parametrize(
    ("reason", "count"),
    [({}, 5), ({"is_idle": False}, 50), ({"silence": 0.8}, 50), ({"is_wanted": True}, 50)],
)
def test_an_agent_at_rest_sends_seldom_unless_it_has_a_reason(reason, count):
    heartbeat = Heartbeat(line_of(2), rounds_to_rest=7)
    sent_in_a_second(heartbeat, 0)
    assert sent_in_a_second(heartbeat, 1, **reason) == count
