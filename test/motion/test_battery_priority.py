import math

import pytest
from small_team import team

from moma_ros import InputError
from moma_ros.motion.battery_priority import BatteryPriority


def battery_priority(**keys):
    return BatteryPriority(
        team({"robot": {"battery": {"boost": 16, **keys}}}).robots["scout"].battery
    )


def boosts(readings, **keys):
    meter, found = battery_priority(**keys), []
    for reading in readings:
        meter.read(reading, math.nan, math.nan, present=True)
        found.append(meter.boost)
    return found


@pytest.mark.parametrize("usual", [0.8, 80.0])
@pytest.mark.parametrize("wild", [0.0, 0.01, 2.0, 100.0])
@pytest.mark.parametrize("at", [0, 1, 2, 20])
def test_one_wild_reading_changes_nothing(usual, wild, at):
    assert set(boosts([usual] * at + [wild] + [usual] * 20)) == {1}


@pytest.mark.parametrize("wild", [0.0, 3.0, 100.0])
def test_a_few_wild_readings_do_not_last(wild):
    assert boosts([0.8] * 5 + [wild] * 3 + [0.8] * 2)[-1] == 1


def test_a_battery_in_percent_that_runs_down_past_one_stays_an_emergency():
    found = boosts([percent / 2 for percent in range(200, -1, -1)] + [0])
    assert found == sorted(found)
    assert (found[0], found[151], found[-1]) == (1, 4, 16)


def test_the_scale_can_be_stated():
    assert boosts([1.0] * 3)[-1] == 1
    assert boosts([1.0] * 3, scale=100)[-1] == pytest.approx(16**0.98)
    assert boosts([250.0] * 3, scale=1000)[-1] == 4
    with pytest.raises(InputError, match="it reads 80; set scale under battery"):
        boosts([80.0], scale=1)


@pytest.mark.parametrize("keys", [{}, {"scale": 100}])
def test_charge_and_capacity_stand_in_for_a_percentage(keys):
    meter = battery_priority(**keys)
    for _ in range(3):
        meter.read(math.nan, 0.5, 2.0, present=True)
    assert meter.boost == 4


@pytest.mark.parametrize(
    "fields", [(math.nan, 1, 0), (math.nan,) * 3, (-1, 0, 0), (math.inf, 0, 0)]
)
def test_nonsense_is_refused(fields):
    with pytest.raises(InputError):
        battery_priority().read(*fields, present=True)


def test_present_is_heeded_unless_the_driver_never_sets_it():
    heeding, ignoring = battery_priority(), battery_priority(ignore_present=True)
    for _ in range(3):
        with pytest.raises(InputError, match="ignore_present: true"):
            heeding.read(0.25, 0, 0, present=False)
        ignoring.read(0.25, 0, 0, present=False)
    assert (heeding.boost, ignoring.boost) == (1, 4)
