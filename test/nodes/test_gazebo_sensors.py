"""`moma sensors`, on the odometry that ros_gz_bridge would publish."""

import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64


def drive(probe, name):
    """Returns a function that says where Gazebo has the robot at a simulated second."""
    message = Odometry()
    message.header.frame_id = "map"
    message.pose.pose.orientation.w = 1.0

    def put(second, x, y):
        message.header.stamp.sec = second
        message.pose.pose.position.x = float(x)
        message.pose.pose.position.y = float(y)

    put(0, 0, 0)
    probe.repeat(f"/moma/gazebo/{name}/odom", message)
    return put


def test_a_battery_drains_by_the_metre_and_charges_at_its_dock(start, saved, probe):
    battery = {"battery": 0.5, "drain": 0.02, "charge_rate": 0.01}
    robot = {"pose": {}, "cmd_vel": {}, "origin": [0, 0, 0], "loopback": battery}
    worker = {"worker": {"dock": [3, 4], "charge": {}}, "robot": robot}
    run = start("sensors", saved({"agents": {"ash": worker}}))
    states = probe.listen(BatteryState, "/ash/battery_state")
    put = drive(probe, "ash")

    def charge_at(second, x, y):
        put(second, x, y)
        return probe.latest(states, lambda state: state.header.stamp.sec == second).percentage

    assert charge_at(0, 0, 0) == pytest.approx(0.5)
    assert charge_at(10, 0, 0) == pytest.approx(0.5)
    assert charge_at(20, 3, 4) == pytest.approx(0.4)
    assert charge_at(50, 3, 4) == pytest.approx(0.7)
    assert not probe.node.count_publishers("/ash/odom")  # The bridge has that topic.
    run.ctrl_c()
    assert run.status() == 0


def test_a_pose_is_converted_to_the_type_and_frame_of_the_file(start, saved, probe):
    located = {
        "pose": {"topic": "amcl_pose", "type": "pose_with_covariance_stamped"},
        "origin": {"x": 4, "y": 0, "yaw": "pi/2", "frame": "map"},
    }
    meter = {"scalars": [{"topic": "load", "into": "load"}]}
    agents = {
        "tb": {"objective": "x^2", "robot": located},
        "meter": {"objective": "(x - load)^2", "parameters": {"load": 7}, "robot": meter},
    }
    algorithm = {"law": "exact", "mode": "async"}
    document = {"variables": ["x"], "algorithm": algorithm, "topology": "line", "agents": agents}
    start("sensors", saved(document))
    poses = probe.listen(PoseWithCovarianceStamped, "/tb/amcl_pose")
    loads = probe.listen(Float64, "/meter/load")
    drive(probe, "tb")(1, 4, 2)
    pose = probe.latest(poses).pose.pose
    yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
    assert [pose.position.x, pose.position.y, yaw] == pytest.approx([2, 0, -math.pi / 2], abs=1e-9)
    assert probe.latest(loads).data == 7
