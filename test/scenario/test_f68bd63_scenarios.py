"""f68bd63/ has what that commit added to version 1. Never change it, or a value here."""

import math
from pathlib import Path

import pytest
from test_version_1 import assert_holds

from moma_ros import load, simulate

FROZEN = Path(__file__).parent / "f68bd63"


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("charger", 0x898D3DF5148EE3D4),
        ("robots", 0x128327F46D9B186B),
        ("tasks", 0x1D84F4F336F0394B),
        ("traffic", 0x5781CB798AE73729),
        ("worst", 0xCDADA511CE452BA2),
    ],
)
def test_the_fingerprint_is_the_one_that_it_gave(name, fingerprint):
    assert load(FROZEN / f"{name}.yaml").fingerprint == fingerprint


def test_own_variables_a_total_a_table_and_a_fleet():
    scenario = load(FROZEN / "charger.yaml")
    assert scenario.names == ("planner", "scout", "hauler")
    assert scenario.agents[0].initial.tolist() == [0, 1, 1, 1, 2, 2, 0]
    result = simulate(scenario)
    assert result.x == pytest.approx([3, 1, 1.5, 2, 6, 3, 2, 4], abs=1e-5)
    assert result.prices == pytest.approx({"total(power) <= supply": 3}, abs=1e-4)


def test_binary_variables():
    assert simulate(load(FROZEN / "tasks.yaml")).x.tolist() == [0, 1, 1, 0, 0, 0]


def test_the_worst_case_compromise():
    result = simulate(load(FROZEN / "worst.yaml"))
    assert (*result.x, result.objective) == pytest.approx((4, 8), abs=1e-3)


def test_traffic():
    scenario = load(FROZEN / "traffic.yaml")
    traffic = scenario.traffic
    assert_holds(traffic, pose_error=0.03, fingerprint=0xB9ACE756663387BA)
    assert_holds(traffic, obstacles=(((0, 1.2), 0.3),), bounds=((-2, -1.5), (2, 2)))
    scout, hauler = traffic.vehicles
    assert (scout.radius, hauler.radius) == (0.2, 0.25)
    assert_holds(scout.drive, holonomic=False, max_speed=0.6, max_acceleration=1, timeout=0.5)
    assert_holds(hauler.drive, holonomic=True, max_speed=0.5, max_acceleration=0.8, timeout=0.3)
    assert scenario.robots["hauler"].origin.pose == (1, 0, math.pi)
    assert scenario.robots["scout"].loopback.noise == 0.01


def test_the_robots():
    drone, rover = load(FROZEN / "robots.yaml").robots.values()
    assert (drone.namespace, rover.namespace) == ("/mavros", "tb4_07")
    assert_holds(drone.pose, into=("px", "py", "pz"), axes=("x", "y", "z"))
    assert_holds(drone.pose, jump=0.8, max_speed=9, zeros="refuse")
    assert_holds(drone.origin, pose=(5, 0, 0), z=0.2, frame="map")
    assert_holds(drone.battery, scale=100, ignore_present=True)
    assert_holds(drone.setpoint, point=(0, 1, 2), rate=30, arrival=0.4, patience=7)
    assert_holds(rover.pose, type="tf", topic="/tf", into=("here[0]", "here[1]"))
    assert_holds(rover.pose, frame="rover/map", child_frame="rover/base_link")
    assert_holds(rover.goal, topic="navigate_to_pose", is_action=True, arrival=0.5, patience=8)
    assert rover.goal.frame.name == "map"
