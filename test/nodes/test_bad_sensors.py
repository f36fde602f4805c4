"""Sensors that misbehave, over real topics. test/motion/ has the finer cases."""

import re

import pytest
import yaml
from geometry_msgs.msg import Twist
from live import near
from meeting import mean_priorities
from quirky_nodes import UNCHECKED
from robots import POSE, moving, optimum_with, pose_message, put, with_robot
from sensor_msgs.msg import BatteryState
from stand_ins import LATCHED
from std_msgs.msg import Float64

from moma_ros.msg import AgentReport, AgentState


@pytest.mark.parametrize(
    ("kind", "frame", "words"),
    [("pose_stamped", "map", "hidden body"), ("odometry", "odom", "started again from zero")],
)
def test_a_fall_to_zero_stops_the_team_and_misleads_nobody(start, probe, saved, kind, frame, words):
    document = with_robot(
        {"pose": POSE | {"type": kind}, "origin": [0, 0, 0], "cmd_vel": UNCHECKED}
    )
    document["agents"]["b"]["robot"] = {"pose": POSE, "cmd_vel": UNCHECKED}
    start("agent", saved(document), "a", "b")
    commands = [probe.listen(Twist, f"/{name}/cmd_vel") for name in "ab"]
    message, health = pose_message(-3, 2, frame, kind), probe.health()
    probe.repeat("/a/odom", message, best_effort=True)
    probe.repeat("/b/odom", pose_message(6, 0))
    reports, right = probe.listen(AgentReport, "/b/report"), optimum_with(document, px=-3, py=2)
    probe.latest(reports, lambda report: report.settled)
    probe.until(lambda: all(heard and moving(heard[-1]) for heard in commands))

    reports.clear()
    put(message, 0, 0)
    probe.until(
        lambda: words in health["a"] and "a cannot trust its pose on /a/odom" in health["b"]
    )
    probe.rounds(probe.listen(AgentState, "/a/state", best_effort=True), 250)  # Past any hold.
    assert not any(moving(heard[-1]) for heard in commands)
    assert all(near(report.decision, right, 1e-4) for report in reports)
    assert not reports[-1].settled

    put(message, -8, 2)
    probe.latest(reports, lambda report: near(report.decision, optimum_with(document, px=-8)))
    probe.until(lambda: all(moving(heard[-1]) for heard in commands))


def test_one_spike_is_refused_and_reported(start, probe, saved):
    document, message = with_robot({"pose": POSE}), pose_message(1, 1)
    agents, reports = (
        start("agent", saved(document), "a", "b"),
        probe.listen(AgentReport, "/a/report"),
    )
    poses = probe.node.create_publisher(type(message), "/a/odom", 10)
    timer = probe.node.create_timer(0.05, lambda: poses.publish(message))
    probe.latest(reports, lambda report: report.settled)
    reports.clear()
    timer.reset()
    poses.publish(pose_message(500, 1))
    probe.until(lambda: "it jumped by 499.0 m" in agents.err)
    probe.latest(reports, lambda report: report.settled and not report.troubles)
    assert {tuple(report.parameters) for report in reports} == {(1, 1)}


@pytest.mark.parametrize("frame", ["", "/world"])
def test_the_hint_that_is_printed_for_a_frame_works(start, probe, saved, frame):
    document = with_robot({"pose": POSE})
    probe.repeat("/a/odom", pose_message(2, 1, frame))
    agents = start("agent", saved(document), "a", "b")
    hint = probe.until(lambda: re.search("as in (origin: {.*})", agents.err))[1]
    agents.kill()
    document["agents"]["a"]["robot"] |= yaml.safe_load(hint)
    start("agent", saved(document), "a", "b")
    probe.latest(probe.listen(AgentReport, "/a/report"), lambda r: near(r.position, [2, 1]))


def test_a_battery_that_is_not_present_gives_no_boost(start, probe, saved):
    document, health = with_robot({"battery": {}}), probe.health()
    start("agent", saved(document), "a", "b")
    state, reports = BatteryState(present=False), probe.listen(AgentReport, "/a/report")
    probe.repeat("/a/battery_state", state)
    probe.until(lambda: "present: false" in health["a"] and reports)
    assert not any(report.changed for report in reports)
    state.present = True
    probe.latest(reports, lambda report: report.preference[0] > 0.99)
    state.present = False
    probe.latest(reports, lambda report: near(report.priorities, mean_priorities(document)))


def test_a_latched_scalar_is_read(start, probe, saved):
    document = with_robot({"scalars": [{"topic": "/wind", "into": "py"}]})
    probe.node.create_publisher(Float64, "/wind", LATCHED).publish(Float64(data=-7.0))
    agents = start("agent", saved(document), "a", "b")
    reports = probe.listen(AgentReport, "/b/report")
    probe.latest(reports, lambda report: near(report.decision, optimum_with(document, py=-7)))
    assert "incompatible QoS" not in agents.err
