import math

import numpy as np
from lidars import RANGE, cast, gap_to
from quirky_nodes import Floor, walker, walkers, write_time
from rclpy.qos import qos_profile_sensor_data
from robots import examined, problems
from sensor_msgs.msg import LaserScan, Range

import moma_ros
from moma_ros.nodes.robot.loopback import LoopbackRobot

ANGLES = np.radians(np.arange(360))


def alone(goal, **scan):
    document = walkers({"radius": 0.2}, a=walker([0, 0, 0], goal, watchdog=False))
    document["agents"]["a"]["robot"]["scan"] = {"mount": [0, 0, math.pi]} | scan
    return document


def test_a_node_waits_for_its_scan_and_goes_round_a_box(probe, embedded):
    document = alone([1.3, 0])
    boxes = [(0.55, -0.05, 0.75, 0.4)]
    floor, health = Floor(probe, document), probe.health()
    base = floor.add("a")
    embedded(moma_ros.build(**document))
    probe.until(lambda: "/a/scan: nothing has come" in health["a"])
    assert "no usable scan" in health["a"] and not base.body.length

    scans = floor.node.create_publisher(LaserScan, "/a/scan", qos_profile_sensor_data)
    gaps = []

    def sweep():
        place = base.body.place
        gaps.append(gap_to(boxes, place.real, place.imag))
        message = LaserScan(angle_increment=ANGLES[1].item(), range_min=0.1, range_max=RANGE)
        message.ranges.extend(cast(place.real, place.imag, base.body.yaw + math.pi + ANGLES, boxes))
        write_time(floor.now, message.header.stamp)
        scans.publish(message)

    timer = floor.node.create_timer(0.1, sweep)
    probe.until(lambda: base.remaining < 0.1)
    assert min(gaps) > 0
    timer.cancel()
    probe.until(lambda: "/a/scan: silent for over 0.5 s" in health["a"])


def test_a_loopback_robot_has_a_lidar(probe, embedded):
    scenario = moma_ros.build(**alone([0.3, 0]))
    robot = LoopbackRobot(probe.robot("/a", "robot"), "", scenario, "a")
    embedded(scenario)
    probe.until(lambda: robot._base.pose.x > 0.1)


def test_the_doctor_names_a_topic_of_another_type(start, probe, saved):
    probe.node.create_publisher(Range, "/a/scan", 1)
    doctor = examined(start, probe, saved(alone([0, 0])), "--json")
    assert "it carries sensor_msgs/msg/Range" in problems(doctor)["a", "/a/scan"]
