"""One robot with no traffic, on a base that does not quite do what it is told."""

import math
import random

import pytest
from quirks import Body, Quirks

from moma_ros.motion.driver import Driver
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.motion_check import MotionCheck
from moma_ros.motion.planar import Velocity
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic.navigator import Order

pytestmark = pytest.mark.slow

STOPPED = "it has been stopped"
HOUR = 3600.0


class Drive:
    def __init__(self, quirks, goal=(4, 0), yaw=0.0, seed=0, **settings):
        usual = DriveOutput("", (), False, False, 0.5, 1.0, 0.05, 1.0, 0.5)
        self.driver = Driver(usual._replace(**settings), None)
        self.body = Body(0, 0, yaw, quirks, seed)
        self.goal = goal
        self.ticks = 0
        self.said = set()
        self.run(3, is_sent=False)

    @property
    def remaining(self):
        return abs(self.body.place - complex(*self.goal))

    @property
    def trouble(self):
        return self.driver.trouble(self.ticks / 20)

    def run(self, seconds, is_sent=True):
        order = Order(Pose(*self.goal), 1.0) if is_sent else None
        for _ in range(round(20 * seconds)):
            self.ticks += 1
            now = self.ticks / 20
            self.body.advance(now)
            sent_at, stamp, *pose = self.body.read()
            fix = Fix(Pose(*pose), Frame("map"), sent_at, 0.0, sent_at - stamp)
            self.body.command(*self.driver.step(fix, order, now)[:3], now)
            self.said.add(self.trouble)
        return self


@pytest.mark.parametrize("onset", [0, 0.03, 1])
@pytest.mark.parametrize("speed", [0.2, 0.5, 0.8])
@pytest.mark.parametrize(
    "kind", [{}, {"noise": 0.05}, {"noise": 0.02, "keeps_noise": True}, {"keeps_stamp": True}]
)
def test_a_frozen_pose_stops_the_robot_within_60_cm(onset, speed, kind):
    drive = Drive(Quirks(onset, freezes=True, **kind), max_speed=speed).run(10)
    assert drive.body.since_onset <= 0.6 and not drive.body.moving
    assert STOPPED in drive.trouble and "pose is frozen" in drive.trouble


@pytest.mark.parametrize("onset", [3.6, 3.8, 3.9])
def test_a_pose_that_freezes_near_the_goal_is_no_arrival(onset):
    drive = Drive(Quirks(onset, freezes=True)).run(25)
    assert drive.body.since_onset <= 0.6 and not drive.body.moving
    assert "pose is frozen" in drive.trouble and not drive.driver.has_arrived


def test_a_latched_pose_may_lag_but_must_follow():
    drive = Drive(Quirks(grip=0.7), goal=(20, 0))
    body, order, latched = drive.body, Order(Pose(20, 0), 1.0), None
    for tick in range(drive.ticks + 1, 600):
        body.advance(now := tick / 20)
        if not latched or (body.place.real - latched.pose.x > 0.25 and body.length < 3):
            latched = Fix(Pose(body.place.real), Frame("map"), now, 0.25)
        body.command(*drive.driver.step(latched, order, now)[:3], now)
    assert latched.pose.x > 2.7 and body.place.real - latched.pose.x <= 0.6
    assert "pose is frozen" in drive.driver.trouble(now)


def test_a_robot_goes_on_when_its_pose_does():
    drive = Drive(Quirks(1, freezes=True)).run(6)
    assert STOPPED in drive.trouble
    drive.body.quirks = Quirks()
    assert drive.run(12).remaining <= 0.05 and not drive.trouble


def test_a_base_that_was_blocked_goes_on_after_a_push():
    drive = Drive(Quirks()).run(2)
    drive.body.quirks = Quirks(gain=0)
    assert "stop button" in drive.run(3).trouble
    drive.body.quirks = Quirks()
    assert not drive.run(5).body.moving
    drive.body.place += 0.15
    assert drive.run(12).remaining <= 0.05


@pytest.mark.parametrize("off", [math.pi, -2, math.pi / 2, -0.9])
@pytest.mark.parametrize("onset", [0, 1])
@pytest.mark.parametrize("holonomic", [False, True])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_wrong_heading_stops_the_robot_within_a_metre(off, onset, holonomic, noise):
    quirks = Quirks(onset, heading_off=off, noise=noise, yaw_noise=noise)
    drive = Drive(quirks, holonomic=holonomic).run(15)
    assert drive.body.since_onset <= 1 and not drive.body.moving
    assert STOPPED in drive.trouble and "heading does not fit its motion" in drive.trouble


def test_a_heading_that_is_a_little_off_is_reported_and_the_robot_arrives():
    drive = Drive(Quirks(heading_off=0.45)).run(15)
    assert drive.remaining <= 0.05 and "heading does not fit its motion" in drive.trouble


def test_a_robot_goes_on_when_its_heading_is_put_right():
    drive = Drive(Quirks(heading_off=2)).run(10)
    assert STOPPED in drive.trouble
    drive.body.quirks = Quirks()
    assert drive.run(20).remaining <= 0.05 and not drive.trouble


@pytest.mark.parametrize("goal", [(-4, 0), (0, 4), (3, 2), (4, -1)])
def test_a_constant_heading_stops_the_robot_within_a_metre(goal):
    drive = Drive(Quirks(no_heading=True), goal).run(15)
    assert drive.body.length <= 1 and not drive.body.moving
    assert STOPPED in drive.trouble and "heading" in drive.trouble


def test_a_constant_heading_that_is_nearly_right_is_named_when_a_turn_is_needed():
    drive = Drive(Quirks(no_heading=True), (4, 0.3)).run(20)
    assert drive.remaining < 0.6 and "constant heading" in drive.trouble


@pytest.mark.parametrize("delay", [0.7, 1.3, 2.5])
@pytest.mark.parametrize("stamps", [{}, {"restamps": True}, {"clock_off": HOUR}])
@pytest.mark.parametrize("onset", [0, 1])
def test_a_late_pose_is_named_and_the_robot_arrives(delay, stamps, onset):
    drive = Drive(Quirks(onset, delay=delay, **stamps), yaw=1.0).run(50)
    assert drive.remaining <= 0.05 and drive.body.length < 4.8
    named = float(drive.trouble.split("late by about ")[1].split()[0])
    assert named == pytest.approx(delay, abs=0.35)


def test_a_pose_too_late_to_measure_is_waited_for_after_each_short_way():
    drive = Drive(Quirks(delay=6), goal=(2, 0))
    for _ in range(400):
        drive.run(0.1)
        assert drive.body.place.real - drive.body.read().x <= 0.6
    assert drive.body.place.real > 1.4


@pytest.mark.parametrize("noise", [0, 0.005])
def test_a_dead_band_is_named_and_the_next_goal_is_still_taken(noise):
    drive = Drive(Quirks(min_speed=0.13, noise=noise), goal=(2, 0)).run(20)
    assert "dead band" in drive.trouble and "obstacle" not in drive.trouble
    drive.goal = (4, 0)
    assert drive.run(5).remaining < 0.2


@pytest.mark.parametrize("holonomic", [False, True])
def test_with_its_least_speeds_given_such_a_base_arrives(holonomic):
    quirks = Quirks(min_speed=0.13, min_turn=0.4)
    drive = Drive(quirks, (2, 1), holonomic=holonomic, min_speed=0.13, min_turn_rate=0.4).run(12)
    assert drive.remaining <= 0.05 and drive.said == {""}


@pytest.mark.parametrize("goal", [(-3, 0.5), (0.3, 0.8), (0.5, 0.6)])
def test_a_car_says_that_it_does_not_turn(goal):
    drive = Drive(Quirks(turn_radius=0.8), goal).run(25)
    assert "does not turn" in drive.trouble and "obstacle" not in drive.trouble


def test_a_base_that_is_much_too_fast_is_stopped():
    drive = Drive(Quirks(gain=4, acceleration=10), goal=(30, 0)).run(10)
    assert drive.body.length < 3 and "much faster" in drive.trouble


def test_the_check_can_be_turned_off():
    drive = Drive(Quirks(1, freezes=True), max_unconfirmed=math.inf).run(12)
    assert drive.body.since_onset > 4 and STOPPED not in drive.trouble


HEALTHY = {
    "noise": Quirks(noise=0.04, yaw_noise=0.05),
    "slip": Quirks(grip=0.5, turn_grip=0.4, noise=0.01),
    "a governor": Quirks(gain=0.3),
    "a heavy base": Quirks(acceleration=0.5),
    "a light base": Quirks(acceleration=100),
    "1 Hz": Quirks(period=1, noise=0.02, yaw_noise=0.02, grip=0.8),
    "1 Hz, republished": Quirks(period=1, republishes=True, noise=0.01),
    "a relocalisation": Quirks(0.7, relocalises=(0.2, -0.4, 0.3), noise=0.01),
    "a small one": Quirks(0.2, relocalises=(0.1, 0.1, 0), noise=0.03),
    "an hour ahead": Quirks(clock_off=HOUR, delay=0.1),
    "an hour behind": Quirks(clock_off=-HOUR, delay=0.1),
    "two seconds behind": Quirks(clock_off=-2),
    "a dead band for turns": Quirks(min_turn=0.2),
}


@pytest.mark.parametrize("quirks", HEALTHY.values(), ids=HEALTHY)
@pytest.mark.parametrize("seed", range(4))
def test_a_healthy_robot_arrives_and_is_never_stopped(quirks, seed):
    draw = random.Random(seed).uniform
    settings = {"max_speed": draw(0.3, 0.9), "max_turn_rate": draw(1, 3), "holonomic": seed == 3}
    drive = Drive(quirks, (3, draw(-1, 1)), draw(-3, 3), seed, arrival=0.1, **settings).run(40)
    assert not any(STOPPED in text or "dead band" in text for text in drive.said)
    assert drive.remaining <= 0.15
    is_really_late = quirks.acceleration < 1
    assert not drive.trouble or (is_really_late and "late" in drive.trouble)


@pytest.mark.parametrize(("no_heading", "is_suspected"), [(False, False), (True, True)])
def test_a_base_that_responds_a_little_late_is_not_suspected(no_heading, is_suspected):
    check = MotionCheck(DriveOutput("", (), False, False, 0.7, 2.0, 0.05, 1.0, 0.5))
    body = Body(0, 0, 0, Quirks(delay=0.25, restamps=True, no_heading=no_heading))
    suspicions = set()
    for tick in range(100):
        now = tick / 20
        body.advance(now)
        sent_at, _, *pose = body.read()
        check.observe(Fix(Pose(*pose), Frame("map"), sent_at, 0.0), now)
        suspicions.add(check.suspicion())
        body.command(*check.commanded(Velocity(0.0, 2.0 * (now > 3)))[:3], now)
    assert any(suspicions) == is_suspected
