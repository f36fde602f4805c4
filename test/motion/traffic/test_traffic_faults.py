import math
import random

import numpy as np
import pytest
from crowds import GREETING, Crowd, FaultInjectedDrive, circle_places, robot

from moma_ros.motion.driver import Driver
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.traffic.message import Loss
from moma_ros.motion.traffic.navigator import Order
from moma_ros.motion.traffic.pilot import join_traffic

pytestmark = pytest.mark.slow


def crossing(count, *events, **network):
    starts, goals = circle_places(count, 0)
    robots = [robot(x, y, math.atan2(-y, -x), timeout=0.5) for x, y in starts.tolist()]
    return Crowd(robots, goals, network={"events": list(events), **network})


@pytest.mark.parametrize("seed", range(5))
def test_random_faults_bring_no_contact_and_the_living_arrive(seed):
    drive = FaultInjectedDrive(seed, most=5)
    able, arrived = drive.play()
    assert drive.clearance() > 0 and arrived
    assert all("is taken by" in drive.trouble(index) for index in able - arrived)


def test_a_robot_that_dies_at_speed_is_waited_for_and_then_driven_round():
    crowd = crossing(3, {"at": GREETING + 3, "kill": "r0"}).run(GREETING + 7)
    assert "out of touch with r0" in crowd.trouble(1)
    crowd.run(40, lambda: crowd.remaining[1:].max() <= 0.05)
    assert crowd.remaining[1:].max() <= 0.05 and crowd.clearance() > 0
    assert math.hypot(*crowd.places[0]) < 1


def test_after_a_split_the_majority_goes_on_and_the_rest_stand_until_it_heals():
    events = {"at": GREETING + 2, "split": ["r1", "r3"]}, {"at": 26, "heal": True}
    crowd = crossing(5, *events).run(25)
    assert crowd.remaining[[0, 2, 4]].max() <= 0.05 and crowd.remaining[[1, 3]].min() > 3
    assert "out of touch with most of the team" in crowd.trouble(1)
    assert crowd.last_arrival() < math.inf and crowd.clearance() > 0


@pytest.mark.parametrize("deaf", [{(0, 2)}, {(0, 2), (2, 0)}])
def test_two_that_the_rest_hear_do_not_take_each_other_for_dead(deaf):
    crowd = crossing(4).run(GREETING + 1)
    crowd.deaf |= deaf
    crowd.run(22)
    assert "out of touch with r0" in crowd.trouble(2) and crowd.remaining[2] > 3
    assert crowd.clearance() > 0


def test_nobody_moves_while_a_robot_has_never_been_heard():
    crowd = crossing(3, {"at": 0, "kill": "r2"}, {"at": 14, "restart": "r2"}).run(14)
    assert (crowd.trails[0] == crowd.trails[-1]).all()
    assert "never heard r2" in crowd.trouble(0)
    assert crowd.last_arrival() < math.inf


def test_a_restarted_robot_learns_of_one_that_died_before():
    restarts = [{"at": at, "restart": "r1"} for at in (12, 14)]
    crowd = crossing(4, {"at": GREETING + 2, "kill": "r0"}, *restarts)
    crowd.run(45, lambda: crowd.remaining[[1, 3]].max() <= 0.05)
    assert crowd.remaining[[1, 3]].max() <= 0.05 and crowd.clearance() > 0


def test_a_delay_of_seconds_costs_time_and_no_safety():
    crowd = crossing(4, delay=1.0, jitter=0.5).run(30)
    assert crowd.clearance() > 0 and crowd.remaining.max() < 7


def lone_driver():
    traffic = Crowd([robot(0, 0)], [(9, 0)]).scenario.traffic
    driver = Driver(traffic.vehicles[0].drive, join_traffic(traffic, "r0", random.Random(0), 0))

    def step(now, has_fix=True):
        fix = Fix(Pose(x=now / 2), Frame("map"), now, 0.0) if has_fix else None
        return driver.step(fix, Order(Pose(9, 0), 1.0), now).forward

    assert [step(tick / 10) for tick in range(1, 21)][-1] == 1
    return step


def test_a_robot_with_no_pose_brakes_at_its_limit():
    step = lone_driver()
    speeds = [step(tick / 10, has_fix=False) for tick in range(21, 27)]
    assert speeds == pytest.approx([0.8, 0.6, 0.4, 0.2, 0, 0])


def test_after_a_step_that_came_too_late_it_waits_for_the_base_to_stand():
    step = lone_driver()
    speeds = [step(tick / 10) for tick in range(24, 31)]
    assert speeds[:5] == [0] * 5 and 0 < speeds[-1] <= 0.4 + 1e-9


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"scenario": 1}, "give every agent the same file"),
        ({"sender": 2}, "wrong size"),
        ({"claim": np.zeros(3)}, "wrong size"),
        ({"goal": (1.0, 2.0)}, "wrong size"),
        ({"echoes": []}, "wrong size"),
        ({"lost": [Loss(0, 1.0, np.zeros(32), [7])]}, "wrong size"),
        ({"claim": np.full(32, np.nan)}, "not finite"),
        ({"stamp": math.inf}, "not finite"),
        ({"goal": (1.0, 2.0), "path": np.zeros((11, 2))}, "priority is not positive"),
    ],
)
def test_a_malformed_message_is_ignored_and_reported(change, reason):
    crowd = crossing(2).run(2)
    protocol = crowd.fleet.pilots[0].protocol
    last = protocol.peers.latest[1]
    protocol.receive(last._replace(**{"stamp": last.stamp + 1} | change), 2.0)
    assert reason in crowd.trouble(0) and protocol.peers.latest[1] is last
