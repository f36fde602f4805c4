"""A simulated run beside a real robot, on two test hosts."""

import os
import re
import sys

import pytest
from hosts import hosts_on_a_bridge
from meeting import team

from moma_ros import middleware

LISTENER = """
import rclpy
from geometry_msgs.msg import Twist

rclpy.init()
node = rclpy.create_node("base")
heard = []
node.create_subscription(Twist, "/a/cmd_vel", lambda twist: heard.append(twist.linear.x), 10)
print("up", flush=True)
while sum(map(bool, heard)) < 80:  # Longer than discovery's period.
    rclpy.spin_once(node)
    if any(heard):
        print("driven", flush=True)
print("driven far", flush=True)
"""
PEER_PROFILE = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="lab" is_default_profile="true"><rtps><builtin><initialPeersList>
<locator><udpv4><address>{}</address></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>"""


@pytest.fixture
def lab(open_network, start, saved):
    document = team("ab", mode="async", rate=20)
    document["agents"]["b"]["parameters"]["px"] = 100
    document["agents"]["a"]["robot"] = {"pose": {"into": ["px", "py"]}, "cmd_vel": {}}
    with hosts_on_a_bridge(["laptop", "robot"]) as (_, hosts):
        laptop, robot = hosts.values()
        base = start(
            command=[*robot.enter, sys.executable, "-c", LISTENER],
            ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
            ROS_STATIC_PEERS=laptop.address,
        )
        base.says("up")
        yield ["run", saved(document), "--loopback", "--processes=1"], laptop, robot, base


def test_nothing_leaves_the_machine_whatever_the_settings_say(lab, start, tmp_path):
    run, laptop, robot, base = lab
    for name in ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml", "lab.xml"):
        (tmp_path / name).write_text(PEER_PROFILE.format(robot.address))
    (tmp_path / "lab.json").write_text(f'{{"ROS_DISCOVERY_SERVER": "{robot.address}:11811"}}')
    laptop.count_what_leaves()
    start(
        *run,
        prefix=laptop.enter,
        ROS_STATIC_PEERS=robot.address,
        ROS_DISCOVERY_SERVER=f"{robot.address}:11811",
        ROS2_EASY_MODE=robot.address,
        FASTDDS_ENVIRONMENT_FILE="lab.json",
        FASTDDS_DEFAULT_PROFILES_FILE="lab.xml",
        FASTRTPS_DEFAULT_PROFILES_FILE="lab.xml",
    )
    tool = start(
        command=[*laptop.enter, sys.executable, "-c", LISTENER],
        **middleware.local_only({}, ""),
    )
    tool.says("driven far")
    assert "driven" not in base.out
    assert laptop.counted() == 0


def test_a_tool_on_the_same_machine_needs_only_the_printed_settings(lab, start):
    run, laptop, _, base = lab
    team_run = start(*run, prefix=laptop.enter)
    team_run.says("until Ctrl-C")
    settings = dict(re.findall(r"([A-Z_]+)=([^\s,]+)", team_run.err))
    start(command=[*laptop.enter, sys.executable, "-c", LISTENER], **settings).says("driven")
    assert "driven" not in base.out


def test_with_the_network_flag_the_robot_is_reached(lab, start):
    run, laptop, _, base = lab
    start(*run, "--network", prefix=laptop.enter, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    base.says("driven")


def test_a_static_peer_that_does_not_resolve_is_named(open_network, start):
    if "fastrtps" not in middleware.in_use() or os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("this ROS starts all the same")
    with hosts_on_a_bridge(["robot"]) as (_, hosts):
        peers = f"{hosts['robot'].address};laptop.invalid"
        agent = start(
            "agent", "rendezvous", "scout", prefix=hosts["robot"].enter, ROS_STATIC_PEERS=peers
        )
        assert agent.status() == 1
    assert "names 'laptop.invalid', which does not resolve" in agent.err.splitlines()[-1]


@pytest.mark.parametrize("command", [["run"], ["agent", "scout"], ["monitor"]])
def test_a_middleware_that_is_not_installed_is_named(start, command):
    program = start(command[0], "rendezvous", *command[1:], RMW_IMPLEMENTATION="rmw_absent_cpp")
    assert program.status() == 1
    assert "RMW_IMPLEMENTATION is 'rmw_absent_cpp'" in program.err
    assert "unset it" in program.err
