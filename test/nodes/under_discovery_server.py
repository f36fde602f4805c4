"""A team whose nodes find each other through a Fast DDS discovery server, on loopback.

test_discovery_server.py runs each of these tests in a process of its own.
"""

import math
import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from meeting import team
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from robots import AMCL, POSE, examined, least_gap, place, pose_message, problems, traffic_team
from stand_ins import Nav2

from moma_ros import middleware
from moma_ros.msg import AgentState

# The prefix is the one that `fastdds discovery -i 0` takes, and that version 2's clients expect.
_SERVER = """<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
<builtin>
  <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
  <metatrafficUnicastLocatorList>
    <locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>
  </metatrafficUnicastLocatorList>
</builtin>"""
_SERVE = "import rclpy; rclpy.init(); n = rclpy.create_node('server'); print('up'); rclpy.spin(n)"


@pytest.fixture
def start_server(start, monkeypatch, tmp_path):
    """Ask for it before `probe`. The server is a node, since the wheel's own program is broken."""
    if "fastrtps" not in middleware.in_use() or "FASTDDS_DEFAULT_PROFILES_FILE" not in os.environ:
        pytest.skip("it needs Fast DDS, kept to this machine by a profile")
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{port}")
    local = Path(os.environ["FASTDDS_DEFAULT_PROFILES_FILE"]).read_text()
    before, _, rest = local.partition("<builtin>")
    profile = tmp_path / "server.xml"
    profile.write_text(before + _SERVER.format(port=port) + rest.partition("</builtin>")[2])
    env = {name: str(profile) for name in os.environ if name.endswith("_DEFAULT_PROFILES_FILE")}

    def run():
        server = start(command=[sys.executable, "-uc", _SERVE], ROS_DISCOVERY_SERVER="", **env)
        server.says("up")
        return server

    return run


def test_doctor(start_server, start, probe, saved):
    document = team("abc")
    document["agents"]["a"]["robot"] = {"pose": POSE, "goal": {}}
    document["agents"]["b"]["robot"] = {"pose": AMCL, "goal": {}}
    document["agents"]["c"]["robot"] = {"pose": AMCL, "goal": {}}
    path = saved(document)
    wrong = problems(examined(start, probe, path, "--json", "--seconds=4"))
    assert f"discovery server at {os.environ['ROS_DISCOVERY_SERVER']} runs" in wrong["a", "agent"]

    start_server()
    probe.repeat("/odom", pose_message(1, 1))
    probe.listen(PoseStamped, "/a/goal_pose")
    Nav2(probe.robot("b"), 0, 0)
    Nav2(probe.robot("c"), 0, 0, active=False)
    wrong = problems(examined(start, probe, path, "--json", ROS_SUPER_CLIENT="False"))
    assert "discovery server" not in wrong["a", "agent"]
    assert "/odom, set its `namespace`" in wrong["a", "/a/odom"]
    assert "Nav2 is not active" in wrong["c", "/c/goal_pose"]
    assert {subject for _, subject in wrong} == {"agent", "/a/odom", "/c/goal_pose"}


def test_traffic(start_server, start, probe, saved):
    # a and d must not have listened to each other before. So each has two nearer robots, and
    # neither is among the first three, to whom a robot listens until it has heard anybody.
    places = {"b": (-5, 1), "c": (-5, -1), "e": (5, 1), "f": (5, -1), "a": (-3.5, 0), "d": (3.5, 0)}
    path = saved(traffic_team(places, places))
    health = probe.health()
    odometry = {name: probe.listen(Odometry, f"/{name}/odom") for name in places}
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    hint = f"see that the discovery server at {os.environ['ROS_DISCOVERY_SERVER']} runs"
    left, right = (start("agent", path, *names, "--loopback") for names in ("abc", "def"))
    left.says(f"it has never heard e, f, d; if their agents run, {hint}")
    right.says(f"it has never heard b, c, a; if their agents run, {hint}")
    server = start_server()

    goals = {"a": (1.0, 0.0), "d": (-1.0, 0.0)}
    probe.until(lambda: all(odometry.values()) and list(health.values()) == ["OK"] * len(places))
    # Clients need the server too, so these are matched while their robots still stand.
    clients = {
        n: probe.node.create_client(SetParameters, f"/{n}/agent/set_parameters") for n in goals
    }

    def send(name, goal):
        parameter = Parameter("parameters.goal", value=list(map(float, goal))).to_parameter_msg()
        answer = clients[name].call_async(SetParameters.Request(parameters=[parameter]))
        probe.executor.spin_until_future_complete(answer, 1.0)
        return answer.done() and answer.result().results[0].successful

    probe.until(lambda: all(send(name, places[name]) for name in goals))
    server.process.send_signal(signal.SIGSTOP)  # As when the laptop sleeps.
    probe.until(lambda: all(send(name, goal) for name, goal in goals.items()))

    # By the order of discovery, one of the two may still match the other without the server.
    name = probe.until(lambda: next((name for name in goals if hint in health[name]), None))
    (other,) = goals.keys() - {name}
    assert f"it hears only the beacons of {other}," in health[name]
    probe.until(lambda: math.dist(place(odometry["a"][-1]), place(odometry["d"][-1])) < 2)
    probe.rounds(states, 30)  # Long enough to meet, at full speed.
    server.process.send_signal(signal.SIGCONT)
    probe.until(lambda: all(math.dist(place(odometry[n][-1]), goals[n]) < 0.06 for n in goals))
    probe.until(lambda: set(health.values()) == {"OK"})
    assert least_gap(odometry.values()) > 0
