from itertools import groupby

import numpy as np
import pytest

from moma_ros.scenario.network import Event, Network
from moma_ros.simulation.channel import Channel

COUNT = 20_000


def delivered(**faults):
    channel = Channel(Network(**faults))
    for number in range(COUNT):
        channel.send(0, [1], number, number / 50)
    return [number for _, _, number in channel.arrivals(np.inf)]


@pytest.mark.parametrize("burst", [1, 5])
def test_loses_its_share_in_runs_of_the_stated_length(burst):
    lost = ~np.isin(range(COUNT), delivered(loss=0.3, burst=burst))
    runs = [len([*run]) for is_lost, run in groupby(lost) if is_lost]
    assert lost.mean() == pytest.approx(0.3, abs=0.03)
    assert np.mean(runs) == pytest.approx(burst / 0.7, rel=0.1)


def test_repeats_and_reorders_as_its_seed_says():
    numbers = delivered(duplicates=0.25, jitter=0.1)
    assert len(numbers) == pytest.approx(1.25 * COUNT, rel=0.02)
    assert numbers != sorted(numbers)
    assert numbers == delivered(duplicates=0.25, jitter=0.1)
    assert numbers != delivered(duplicates=0.25, jitter=0.1, seed=1)


def test_holds_a_message_for_the_delay_and_drops_one_across_a_cut():
    channel = Channel(Network(delay=0.5))
    channel.play(Event(0.0, "split", (0, 1)))
    channel.send(0, [1, 2], "hello", 1.0)
    assert channel.arrivals(1.49) == []
    assert channel.arrivals(1.5) == [(0, 1, "hello")]
