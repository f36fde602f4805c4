"""Robots that each have a ROS domain of their own, and the same names for their topics."""

import sys

import pytest
from geometry_msgs.msg import Twist
from live import gone, near
from quirky_nodes import UNCHECKED, walker, walkers
from robots import examined, moving, pose_message, problems
from rosgraph_msgs.msg import Clock

from moma_ros.msg import AgentReport

EMBEDDED = """
import signal, sys
import rclpy, moma_ros
from moma_ros.nodes.agent import Agent

signals = []
signal.signal(signal.SIGINT, lambda number, frame: signals.append(number))
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
scenario = moma_ros.load(sys.argv[1])
executor = rclpy.executors.SingleThreadedExecutor()
agents = []
for name in scenario.names:
    node = rclpy.create_node("agent", namespace=name)
    agents.append(Agent(node, scenario, name))
    executor.add_node(node)
while not signals:
    executor.spin_once(timeout_sec=0.1)
for agent in agents:
    agent.stop()
rclpy.shutdown()
"""


def fleet(a, b, **cmd_vel):
    """In the domains of those probes. Each robot is to drive straight ahead."""
    agents = {}
    for name, probe, y in (("a", a, 0), ("b", b, 3)):
        agents[name] = walker([0, y, 0], [9, y], **UNCHECKED, **cmd_vel)
        agents[name]["robot"] |= {"namespace": "/", "domain": probe.domain}
    return walkers({"radius": 0.2}, **agents)


def base(probe, x, odom="/odom", cmd_vel="/cmd_vel"):
    """It stands at x. Returns the commands that it gets."""
    probe.repeat(odom, pose_message(x, 0, "odom"))
    return probe.listen(Twist, cmd_vel)


def are_moving(bases):
    return [bool(commands) and moving(commands[-1]) for commands in bases]


def topics(probe):
    return {name for name, _ in probe.node.get_topic_names_and_types()}


@pytest.mark.parametrize("is_embedded", [False, True], ids=["command", "embedded"])
def test_each_domain_has_only_its_own_topics(start, probe, probe_elsewhere, saved, is_embedded):
    a, b = probe_elsewhere(), probe_elsewhere()
    path = saved(fleet(a, b, watchdog=False))
    bases = base(a, 1, "/wheels"), base(b, 2, "/wheels")
    reports = [probe.listen(AgentReport, f"/{name}/report") for name in "ab"]
    ros_args = ["--ros-args", "-r", "agent:/odom:=/wheels"]
    if is_embedded:
        agents = start(command=[sys.executable, "-c", EMBEDDED, path, *ros_args])
    else:
        agents = start("agent", path, "a", "b", *ros_args)
    probe.until(lambda: all(are_moving(bases)))
    probe.latest(reports[0], lambda report: near(report.position, [1, 0]))
    probe.latest(reports[1], lambda report: near(report.position, [2, 3]))

    probe.until(lambda: {"/a/state", "/b/traffic", "/moma/beacon", "/diagnostics"} <= topics(probe))
    assert not topics(probe) & {"/odom", "/wheels", "/cmd_vel"}
    of_every_node = {"/rosout", "/parameter_events"}
    assert (topics(a) | topics(b)) - of_every_node == {"/wheels", "/cmd_vel"}

    agents.ctrl_c()
    probe.until(lambda: agents.process.poll() is not None and not any(are_moving(bases)))
    assert agents.status() == 0


def test_the_watchdog_and_the_clock_are_in_the_robots_domain(start, probe, probe_elsewhere, saved):
    """Robot b names the team's domain, which has no clock."""
    a = probe_elsewhere()
    document = fleet(a, probe)
    del document["traffic"]  # It needs one clock for all.
    bases = base(a, 1), base(probe, 2)
    clock = a.node.create_publisher(Clock, "/clock", 1)
    a.node.create_timer(0.02, lambda: clock.publish(Clock(clock=a.node.get_clock().now().to_msg())))
    reports = probe.listen(AgentReport, "/a/report")
    health = probe.health()
    arguments = saved(document), "a", "b", "--ros-args", "-p", "use_sim_time:=true"
    agents = start("agent", *arguments, MOMA_ROS_EXECUTOR="ordinary")
    probe.latest(reports, lambda report: report.header.stamp.sec)
    probe.until(lambda: health["a"] == "OK" and "nothing comes on /clock" in health["b"])
    probe.until(lambda: all(are_moving(bases)))

    watchdogs = agents.children()
    agents.process.kill()
    probe.until(lambda: not any(are_moving(bases)) and gone(watchdogs))
    assert agents.err.count("/cmd_vel was stopped") == 2


def test_the_doctor_looks_in_each_robots_domain(start, probe, probe_elsewhere, saved):
    a, b = probe_elsewhere(), probe_elsewhere()
    base(a, 1)
    base(probe, 2)  # Robot b is in the wrong domain.
    doctor = examined(start, probe, saved(fleet(a, b)), "--json", "--seconds=4")
    absent = {("a", "agent"), ("b", "agent")}
    assert problems(doctor).keys() == absent | {("b", "/odom"), ("b", "/cmd_vel")}
    assert f"looked for in domain {b.domain}" in doctor.out and doctor.status() == 1


@pytest.mark.parametrize("flags", [["--loopback"], []], ids=["loopback", "free_domain"])
def test_a_simulated_run_stays_out_of_the_robots_domains(
    start, probe, probe_elsewhere, saved, monkeypatch, flags
):
    a, b = probe_elsewhere(), probe_elsewhere()
    bases = base(a, 1), base(b, 2)
    document = fleet(a, b, watchdog=False)
    document["algorithm"]["start_timeout"] = 2  # Loopback robots first listen for half of it.
    if not flags:
        monkeypatch.delenv("ROS_DOMAIN_ID")
    run = start("run", saved(document), "--processes=1", *flags)
    if flags:
        for name in "ab":
            commands = probe.listen(Twist, f"/{name}/robot/cmd_vel")
            probe.latest(commands, moving)
    else:
        probe.until(lambda: any(bases) or "/a/robot/odom: nothing has come" in run.err)
        assert "stays out of the robots' domains" in run.err
    assert not any(bases)
    assert a.node.count_publishers("/cmd_vel") == b.node.count_publishers("/cmd_vel") == 0
