import math

import pytest
from meeting import team

from moma_ros import InputError, build
from moma_ros.motion.frames import Frame, Pose, why_doubled
from moma_ros.plan import RunPlan


def document(names="ab", **cmd_vel):
    made = team(names) | {"traffic": {"radius": 0.2}}
    made["agents"]["a"]["robot"] = {"pose": {}, "cmd_vel": cmd_vel}
    return made


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"timeout": 0.1},
            "at least 0.15; for a base with a shorter timeout, give a higher `rate`",
        ),
        ({"timeout": 0.02, "rate": 50}, "at least 0.03"),
        ({"rate": 2}, "at least 10"),
        ({"min_speed": 0.3}, "over max_speed, which is 0.2"),
        ({"min_turn_rate": 2}, "over max_turn_rate"),
        ({"min_speed": -1}, "at least 0"),
        ({"max_unconfirmed": 0}, "at least 0.1"),
        ({"watchdog": "later"}, "true or false"),
        ({"detects_type": True}, "unknown key"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        build(**document(**keys))


def test_traffic_allows_for_a_command_that_is_repeated():
    once, repeated = (build(**document(timeout=0.2, **keys)) for keys in ({}, {"rate": 30}))
    assert once.robots["a"].cmd_vel.hold_time == 0.2
    assert repeated.robots["a"].cmd_vel.hold_time == pytest.approx(0.3)
    assert once.traffic.fingerprint != repeated.traffic.fingerprint


@pytest.mark.parametrize(("loopback", "watchdog", "most"), [(0, 1, 15), (1, 1, 30), (0, 0, 30)])
def test_a_run_leaves_room_in_discovery_for_its_watchdogs(loopback, watchdog, most):
    scenario = build(**document(watchdog=bool(watchdog)))
    assert RunPlan("", {}, loopback=bool(loopback)).most_processes(scenario) == most


@pytest.mark.parametrize(
    ("origin", "first", "is_doubled"),
    [
        (Pose(2, 1, 0.5), Pose(2, 1, 0.5), True),
        (Pose(2, 1), Pose(2.03, 0.98, 1), True),
        (Pose(0, 0, 3.14), Pose(0, 0, -math.pi), True),
        (Pose(2, 1, 0.5), Pose(), False),
        (Pose(2, 1), Pose(2.5, 1), False),
        (Pose(0, 0, 3.14), Pose(), False),
        (Pose(0.05, 0), Pose(), False),
        (Pose(), Pose(), False),
    ],
)
def test_odometry_that_starts_at_its_origin_is_doubted(origin, first, is_doubled):
    assert bool(why_doubled(first, Frame("a/odom", origin))) == is_doubled
