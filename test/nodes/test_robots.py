import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from live import near
from meeting import team
from nav_msgs.msg import Odometry, Path
from quirky_nodes import UNCHECKED
from robots import POSE, moving, optimum_with, place, pose_message, with_robot
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64

from moma_ros import load, simulate
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import compose
from moma_ros.msg import AgentReport, AgentState, TeamStatus
from moma_ros.nodes.robot.graph import why_silent
from moma_ros.nodes.robot.types import pose_in


def test_robots_drive_to_the_meeting_point_which_a_flat_battery_moves(start, probe, saved):
    document = team(mode="async", tolerance=1e-3)
    origins = {"a": Pose(0, 0, 1), "b": Pose(12, 0, -2), "c": Pose(0, 12, 3)}
    offsets = {"a": [-0.3, 0], "b": [0.3, 0], "c": [0, 0.3]}
    for name, agent in document["agents"].items():
        agent["robot"] = {
            "pose": POSE,
            "origin": list(origins[name][:3]),
            "offset": offsets[name],
            "battery": {},
            "cmd_vel": {"max_speed": 1.5, "max_turn_rate": 3, "stamped": name == "b"},
        }
    statuses = probe.listen(TeamStatus, "/moma/status")
    odometry = {name: probe.listen(Odometry, f"/{name}/odom") for name in "abc"}
    commands = probe.listen(Twist, "/a/cmd_vel")
    start("run", saved(document), "--loopback", "--processes=1")
    assert probe.set("/c/robot", "battery", 1).successful
    probe.latest(commands, moving)
    before = probe.latest(statuses, lambda status: status.round)
    assert probe.set("/c/robot", "battery", 0.0).successful
    after = probe.latest(statuses, lambda status: status.priorities[2] > 0.5)
    assert before.priorities[2] < 0.3
    probe.latest(statuses, lambda status: status.decision[1] > before.decision[1] + 1)
    assert after.optimum[1] > before.optimum[1] + 1

    def parked(name):
        where = compose(origins[name], Pose(*place(odometry[name][-1])))
        goal = [a + b for a, b in zip(statuses[-1].decision, offsets[name], strict=True)]
        return math.dist(where[:2], goal) < 0.06

    probe.until(lambda: all(map(parked, "abc")) and not moving(commands[-1]))
    assert max(twist.linear.x for twist in commands) == pytest.approx(1.5, abs=0.01)
    assert max(abs(twist.angular.z) for twist in commands) <= 3


@pytest.mark.parametrize(
    ("kind", "advice"),
    [(Odometry, "its driver or simulator is running"), (PoseWithCovarianceStamped, "AMCL")],
)
def test_the_advice_for_a_silent_publisher_fits_its_type(probe, kind, advice):
    probe.node.create_publisher(kind, "/silent", 1)
    probe.until(lambda: probe.node.count_publishers("/silent"))
    assert advice in why_silent(probe.node, "/silent", kind)


def test_velocity_is_zero_without_a_pose_or_a_team_and_after_ctrl_c(start, probe, saved):
    # With this offset it never arrives, even alone.
    pose = POSE | {"minus_offset": False}
    path = saved(with_robot({"pose": pose, "offset": [1, 0], "cmd_vel": UNCHECKED}))
    a, b = start("agent", path, "a"), start("agent", path, "b")
    commands = probe.listen(Twist, "/a/cmd_vel")
    probe.until(lambda: "/a/odom: nothing has come" in a.err and commands)
    assert not any(map(moving, commands))

    odometry = probe.repeat("/a/odom", pose_message(1, 1))
    probe.latest(commands, moving)
    odometry.cancel()
    probe.latest(commands, lambda twist: not moving(twist))
    diagnostics = probe.listen(DiagnosticArray, "/diagnostics")
    stale = probe.latest(diagnostics, lambda array: "silent" in array.status[0].message)
    assert ("stale inputs", "/a/odom") in [(v.key, v.value) for v in stale.status[0].values]

    odometry.reset()
    probe.latest(commands, moving)
    b.kill()
    probe.until(lambda: "lost b" in a.err)
    probe.latest(commands, lambda twist: not moving(twist))

    start("agent", path, "b")
    probe.latest(commands, moving)
    a.ctrl_c()
    probe.until(lambda: a.process.poll() is not None and not moving(commands[-1]))
    assert a.status() == 0


def test_velocity_is_zero_after_divergence(start, probe, saved):
    document = with_robot({"pose": POSE, "cmd_vel": UNCHECKED}, law="paper", mode="lockstep")
    document["agents"]["b"] |= {"objective": "gain*((x - 6)^2 + y^2)", "parameters": {"gain": 1}}
    run = start("run", saved(document), "--processes=1")
    commands = probe.listen(Twist, "/a/cmd_vel")
    probe.repeat("/a/odom", pose_message(1, 1))
    probe.latest(commands, moving)
    assert probe.set("/b/agent", "parameters.gain", 1000).successful
    probe.until(lambda: run.process.poll() is not None and not moving(commands[-1]))
    assert run.status() == 1
    assert all(0 <= twist.linear.x <= 0.2 for twist in commands)


@pytest.mark.parametrize(
    ("kind", "best_effort", "hours_off"),
    [("odometry", True, 1), ("pose_stamped", False, -1), ("pose_with_covariance_stamped", True, 0)],
)
def test_the_first_goal_comes_from_the_real_pose(start, probe, saved, kind, best_effort, hours_off):
    pose = POSE | {"type": kind, "topic": "where", "minus_offset": False}
    document = with_robot({"pose": pose, "goal": {}, "offset": [1, 0]})
    goals = probe.listen(PoseStamped, "/a/goal_pose")
    start("agent", saved(document), "a", "b")
    probe.latest(probe.listen(AgentState, "/a/state", best_effort=True), lambda s: s.sequence > 150)
    assert not goals
    message = pose_message(-20, 8, kind=kind)
    message.header.stamp.sec = probe.node.get_clock().now().to_msg().sec + 3600 * hours_off
    probe.repeat("/a/where", message, best_effort)
    probe.until(lambda: goals)
    x, y = optimum_with(document, px=-20, py=8)
    assert near(place(goals[0]), [x + 1, y], 0.05)
    assert (goals[0].header.frame_id, goals[0].header.stamp.sec) == ("map", 0)


def test_goals_are_throttled_and_repeated_for_a_late_listener(start, probe, saved):
    document = with_robot({"pose": POSE, "goal": {"distance": 0.5, "period": 0.1}})
    start("agent", saved(document), "a", "b")
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    message = pose_message(0, 0)
    probe.repeat("/a/odom", message)
    settled = probe.latest(states, lambda state: state.settled)
    probe.latest(states, lambda state: state.round > settled.round + 30)
    goals = probe.listen(PoseStamped, "/a/goal_pose")
    probe.until(lambda: goals)
    pose_in(message).position.x = 0.3
    probe.latest(states, lambda state: near(state.decision, optimum_with(document, px=0.3)))
    assert len(goals) == 1
    pose_in(message).position.x = 9.0
    probe.until(lambda: near(place(goals[-1]), optimum_with(document, px=9), 0.5))


def test_a_pose_in_an_unexplained_frame_or_with_nan_is_reported_and_ignored(start, probe, saved):
    document = with_robot({"pose": POSE, "origin": {"x": 10, "yaw": "pi/2", "frame": "a/odom"}})
    agents = start("agent", saved(document), "a", "b")
    reports = probe.listen(AgentReport, "/a/report")
    message = pose_message(2, 1, "b/odom")
    probe.repeat("/a/odom", message)
    probe.until(lambda: "its frame is 'b/odom'" in agents.err)
    message.header.frame_id, pose_in(message).position.z = "a/odom", 0.0
    pose_in(message).position.x = math.nan
    probe.until(lambda: "not finite" in agents.err and reports)
    assert not any(report.position or report.changed for report in reports)
    pose_in(message).position.x = 2.0
    report = probe.latest(reports, lambda r: near(r.decision, optimum_with(document, px=9, py=2)))
    assert near(report.position, [9, 2])


def test_scalars_and_a_battery_in_percent(start, probe, saved):
    robot = {"scalars": [{"topic": "/wind", "into": "py"}], "battery": {"boost": 16}}
    document = with_robot(robot)
    start("agent", saved(document), "a", "b")
    probe.repeat("/wind", Float64(data=-7.0))
    probe.repeat("/a/battery_state", BatteryState(percentage=25.0, present=True), best_effort=True)
    document["agents"]["a"]["priorities"][0] *= 4
    reports = probe.listen(AgentReport, "/b/report")
    probe.latest(reports, lambda report: near(report.decision, optimum_with(document, py=-7)))


def test_simulated_time_gives_the_stamps_and_its_absence_is_reported(start, probe, saved):
    path = saved(with_robot({"pose": POSE, "cmd_vel": UNCHECKED | {"stamped": True}}))
    agents = start("agent", path, "a", "b", "--ros-args", "-p", "use_sim_time:=true")
    probe.repeat("/a/odom", pose_message(1, 1))
    commands = probe.listen(TwistStamped, "/a/cmd_vel")
    probe.latest(commands, lambda command: moving(command.twist))
    probe.until(lambda: "nothing comes on /clock" in agents.err)
    clock = Clock()
    probe.repeat("/clock", clock)
    for seconds in (500, 20):  # A simulator that is reset steps backwards.
        clock.clock.sec = seconds
        probe.latest(commands, lambda c: c.header.stamp == clock.clock and moving(c.twist))


def test_topics_of_another_type_are_reported(start, probe, saved):
    robot = {"pose": POSE, "cmd_vel": {"stamped": False}}
    agents = start("agent", saved(with_robot(robot)), "a", "b")
    probe.listen(TwistStamped, "/a/cmd_vel")
    probe.repeat("/a/odom", PoseStamped())
    probe.until(lambda: "set stamped: true" in agents.err)
    probe.until(lambda: "it carries geometry_msgs/msg/PoseStamped" in agents.err)


def test_a_loopback_robot_follows_goals_when_there_is_no_cmd_vel(start, probe, saved):
    document = with_robot({"pose": POSE, "goal": {"period": 0.2}})
    document["agents"]["b"]["parameters"]["px"] = 0.5
    start("agent", saved(document), "a", "b", "--loopback")
    probe.latest(probe.listen(Odometry, "/a/odom"), lambda odometry: place(odometry)[0] > 0.3)


def test_the_route_comes_out_as_a_path_inside_its_limits(start, probe):
    start("run", "route", "--processes=1")
    expected = simulate(load("route")).optimum.x.reshape(20, 2)
    paths = probe.listen(Path, "/driver/path")
    probe.until(lambda: paths and near([place(pose) for pose in paths[-1].poses], expected, 0.05))
    assert paths[-1].header.frame_id == "map"
    assert max(place(pose)[1] for pose in paths[-1].poses) == pytest.approx(4)


def test_trust_finds_the_target_better_than_equal_priorities(start, probe):
    start("run", "bearings", "--loopback", "--processes=1")
    status = probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.settled)
    equal = simulate(load("bearings").with_priorities([1, 1, 1, 1])).x
    assert math.dist(status.decision, (6, 4)) < math.dist(equal, (6, 4)) / 2
