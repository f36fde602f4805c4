"""Bases that share their cmd_vel, slide or fly, under namespaces of their own."""

import math
import random
import time

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from live import near
from nav_msgs.msg import Odometry
from quirky_nodes import UNCHECKED
from robots import POSE, moving, place, pose_message, put, with_robot
from stand_ins import yaw_of

from moma_ros.msg import AgentReport, AgentState
from moma_ros.nodes.robot.types import pose_in

IN_THE_AIR = {"into": {"x": "px", "y": "py", "z": "pz"}}


def flying(robot):
    """Wherever `a` is, the team wants it at (2, 1, 3)."""
    document = with_robot(robot) | {"variables": ["x", "y", "z"]}
    for agent in document["agents"].values():
        agent["objective"] = "(x - 2)^2 + (y - 1)^2 + (z - 3)^2"
        agent["parameters"]["pz"] = 0
    return document


def spot(message):
    return [*place(message), pose_in(message).position.z]


def test_a_base_that_waits_or_is_parked_gets_a_few_zeros_and_then_silence(start, probe, saved):
    document = flying({"pose": POSE, "cmd_vel": UNCHECKED | {"from": ["x", "y"]}})
    commands, health = probe.listen(Twist, "/a/cmd_vel"), probe.health()
    start("agent", saved(document), "a", "b")
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    probe.until(lambda: commands)
    probe.rounds(states, 100)
    assert len(commands) <= 5 and not any(map(moving, commands))

    message, noise = pose_message(1.7, 1), random.Random(1)
    probe.repeat("/a/odom", message)
    probe.until(lambda: moving(commands[-1]))
    probe.node.create_timer(0.05, lambda: put(message, 2, noise.uniform(1.02, 1.065)))
    probe.until(lambda: not moving(commands[-1]))
    commands.clear()
    probe.rounds(states, 200)
    assert len(commands) <= 5 and not any(map(moving, commands))
    assert health["a"] == "OK"


def test_a_base_that_does_not_obey_is_reported(start, probe, saved):
    start("agent", saved(with_robot({"pose": POSE, "cmd_vel": {"holonomic": True}})), "a", "b")
    health = probe.health()
    probe.repeat("/a/odom", pose_message(-5, 0))
    probe.until(lambda: "/a/cmd_vel: nobody listens" in health["a"])
    probe.listen(Twist, "/a/cmd_vel")
    probe.until(lambda: "/a/cmd_vel: the robot gets no closer" in health["a"])


def test_height_goes_in_and_out_and_a_holonomic_base_slides(start, probe, saved):
    robot = {
        "pose": IN_THE_AIR,
        "origin": {"z": 0.5, "frame": "pad"},
        "offset": [0, 0, 1],
        "goal": {"from": ["x", "y", "z"]},
        "cmd_vel": {"holonomic": True, "max_speed": 0.5},
    }
    start("agent", saved(flying(robot)), "a", "b")
    probe.repeat("/a/odom", put(pose_message(0, 0, "pad"), -1, 1, math.pi / 2, z=7.5))
    goals, commands = probe.listen(PoseStamped, "/a/goal_pose"), probe.listen(Twist, "/a/cmd_vel")
    twist = probe.latest(commands, moving)
    assert near([twist.linear.x, twist.linear.y, twist.linear.z], [0, -0.3, -0.4], 1e-3)
    assert twist.angular.z == 0
    assert near(spot(probe.until(lambda: goals)[0]), [2, 1, 3.5], 1e-3)
    reports = probe.listen(AgentReport, "/a/report")
    probe.latest(reports, lambda report: near(report.parameters, [-1, 1, 7]))


def test_an_autopilot_gets_a_steady_stream_that_ends_with_its_pose(start, probe, saved):
    pose = IN_THE_AIR | {"topic": "local_position/pose", "type": "pose_stamped"}
    setpoint = {"from": ["x", "y", "z"], "rate": 50, "patience": 1}
    robot = {"namespace": "/mavros", "pose": pose, "origin": {"x": 10, "frame": "map"}}
    path, health = saved(flying(robot | {"setpoint": setpoint})), probe.health()
    stream = probe.listen(PoseStamped, "/mavros/setpoint_position/local", best_effort=True)
    message = put(pose_message(0, 0, kind="pose_stamped"), 1, 1, 0.5, z=2)
    poses = probe.repeat("/mavros/local_position/pose", message, best_effort=True)
    start("agent", path, "a")
    probe.until(lambda: stream)
    put(message, 1.2, 1, 0.5, z=2)  # A gust.
    probe.until(lambda: len(stream) > 50)
    assert all(near(spot(held), [1, 1, 2]) for held in stream)

    start("agent", path, "b")
    last = probe.latest(stream, lambda point: near(spot(point), [-8, 1, 3], 1e-3))
    assert yaw_of(last.pose.orientation) == pytest.approx(0.5)
    stamps = [point.header.stamp.sec + point.header.stamp.nanosec / 1e9 for point in stream]
    assert 25 < len(stamps) / (stamps[-1] - stamps[0]) < 55
    probe.until(lambda: "see that it is armed" in health["a"])

    poses.cancel()
    probe.until(lambda: "silent" in health["a"])
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    probe.rounds(states, 20)
    stream.clear()
    probe.rounds(states, 50)
    assert not stream


@pytest.mark.parametrize(
    ("namespace", "prefix", "output"),
    [
        ("/", "", {"setpoint": {"from": {"x": "x", "y": "y", "z": "z"}}}),
        ("uav_7", "/red/uav_7", {"cmd_vel": {"from": ["x", "y", "z"], "holonomic": True}}),
    ],
)
def test_a_loopback_drone_flies_under_its_namespace(start, probe, saved, namespace, prefix, output):
    document = flying({"namespace": namespace, "pose": IN_THE_AIR, **output})
    document["agents"]["a"]["parameters"] |= {"px": 2, "py": 1.2, "pz": 2.7}
    pushed = ["--ros-args", "-r", f"__ns:={prefix or '/red'}"]
    start("agent", saved(document), "a", "--loopback", *pushed)
    start("agent", saved(document, "copy.yaml"), "b", "--namespace=red")
    odometry = probe.listen(Odometry, f"{prefix}/odom")
    probe.latest(odometry, lambda message: math.dist(spot(message), [2, 1, 3]) < 0.06)


def test_a_loopback_robot_gives_way_to_a_real_one(start, probe, saved):
    probe.repeat("/a/odom", pose_message(1, 1))
    commands = probe.listen(Twist, "/a/cmd_vel")
    agents = start(
        "agent", saved(with_robot({"pose": POSE, "cmd_vel": {}})), "a", "b", "--loopback"
    )
    probe.until(lambda: agents.process.poll() is not None)
    assert agents.status() == 1
    assert "another node publishes /a/odom" in agents.err
    assert not commands


@pytest.mark.parametrize("words", [["agent", "a", "b"], ["run"]], ids=["agent", "run"])
def test_a_loopback_robot_is_silent_until_discovery_has_had_its_time(start, probe, saved, words):
    poses, commands = probe.listen(Odometry, "/a/odom"), probe.listen(Twist, "/a/cmd_vel")
    path, began = saved(with_robot({"pose": POSE, "cmd_vel": {}})), time.monotonic()
    start(words[0], path, *words[1:], "--loopback")
    probe.until(lambda: poses or commands)
    assert time.monotonic() - began > 4
