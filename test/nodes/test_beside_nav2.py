"""Agents beside stand-ins for AMCL and Nav2."""

import math
import sys
from importlib.util import find_spec

import pytest
import stand_ins
from geometry_msgs.msg import PoseStamped
from live import near
from meeting import have_met, turtlebots
from nav_msgs.msg import Path
from robots import AMCL, POSE, moving, needs_nav2, optimum_with, place, pose_message, with_robot
from stand_ins import Amcl, Base, Nav2, yaw_of

from moma_ros.msg import AgentReport, AgentState, TeamStatus

BOTH_WAYS = pytest.mark.parametrize(
    "way", [{}, pytest.param({"action": None}, marks=needs_nav2)], ids=["topic", "action"]
)


@BOTH_WAYS
def test_parked_robots_with_a_map_each_meet_through_restarts(start, probe, saved, way):
    path, health = saved(turtlebots({"goal": way})), probe.health()
    robots = Nav2(probe.robot("tb1"), -2, 1, speed=0.6), Nav2(probe.robot("tb2"), 0, 1, speed=0.6)
    agents = {name: start("agent", path, name) for name in ("tb1", "tb2")}
    for name, robot in zip(agents, robots, strict=True):
        probe.until(lambda robot=robot: robot.asked and robot.goal)
        agents[name].kill()
        robot.asked.clear()
        agents[name] = start("agent", path, name)
    probe.until(lambda: have_met(*(r.place for r in robots)) and not any(r.goal for r in robots))
    assert -1 < robots[0].place[0] < 3
    health.clear()
    probe.until(lambda: health == {"tb1": "OK", "tb2": "OK"})


def test_a_waiting_team_names_the_robot_and_the_input(start, probe, saved):
    start("run", saved(with_robot({"pose": AMCL}, "abc")), "--processes=1")
    health, statuses = probe.health(), probe.listen(TeamStatus, "/moma/status")
    reason = "the team waits, since a has had no usable message on /a/amcl_pose"
    probe.until(lambda: health["b"] == health["c"] == reason)
    probe.latest(statuses, lambda status: reason in status.warnings and not status.settled)
    Amcl(probe.robot("a"), 1, 1)
    probe.until(lambda: list(health.values()) == ["OK"] * 3)
    probe.latest(statuses, lambda status: status.settled and not status.warnings)


@BOTH_WAYS
def test_a_goal_is_repeated_and_reported_until_nav2_takes_it(start, probe, saved, way):
    goal = way | {"patience": 1, "period": 0.2}
    start("agent", saved(with_robot({"pose": AMCL, "goal": goal})), "a", "b")
    nav2 = Nav2(probe.robot("a"), -9, 0, configured=False, active=False, speed=2)
    health = probe.health()
    probe.until(lambda: ("nobody serves" if way else "nobody listens") in health["a"])
    nav2.configure()
    probe.until(lambda: len(nav2.asked) >= 3)
    probe.until(lambda: ("rejects the goal" if way else "gets no closer") in health["a"])
    nav2.active = nav2.blocked = True
    probe.until(lambda: nav2.outcomes.count("abort") >= 2)
    cause = "the goal (no valid path, error 208 of its planner)" if way else "the goal, which is"
    probe.until(lambda: f"Nav2 aborted {cause}" in health["a"])
    nav2.blocked = False
    probe.until(lambda: nav2.place[0] > -6 and health["a"] == "OK")


def sent_to(px, **goal):
    """The decision is b's px, wherever a's robot is."""
    document = with_robot({"pose": AMCL, "goal": {"period": 0, "patience": 0.3} | goal})
    document["agents"]["a"]["objective"] = "0*px*py"
    document["agents"]["b"]["parameters"]["px"] = px
    return document


@BOTH_WAYS
def test_a_goal_that_nav2_works_on_is_left_alone_until_a_shift_matters(start, probe, saved, way):
    nav2, health = Nav2(probe.robot("a"), -14, 0, speed=0), probe.health()
    reports = probe.listen(AgentReport, "/a/report")
    states = probe.listen(AgentState, "/a/state", best_effort=True)
    start("agent", saved(sent_to(6, **way)), "a", "b")

    def decide(px):
        assert probe.set("/b/agent", "parameters.px", px).successful
        probe.latest(reports, lambda report: near(report.decision, [px, 0], 1e-3))

    decide(6)
    probe.until(lambda: nav2.goal and "Nav2 still works on the goal" in health["a"])
    count = len(nav2.asked)
    shifted = place(nav2.goal)[0] + 1  # Of the 20 m to go.
    decide(shifted)
    probe.rounds(states, 100)  # Three times its patience.
    assert len(nav2.asked) == count

    decide(-4)
    probe.until(lambda: nav2.goal and near(place(nav2.goal), [-4, 0], 1.0))
    final = place(nav2.goal)[0] + 0.6
    decide(final)
    nav2.speed = 4
    probe.until(lambda: nav2.outcomes[-1:] == ["succeed"] and not nav2.goal)
    assert near(place(nav2.asked[-1]), [final, 0], 0.05)
    assert math.dist(nav2.place, (final, 0)) <= 0.3


@BOTH_WAYS
def test_a_goal_that_a_killed_nav2_had_accepted_goes_to_the_next(start, probe, saved, way):
    command = [sys.executable, stand_ins.__file__, -90, 0, "--ros-args", "-r", "__ns:=/a"]
    first = start(command=command)
    truth = probe.listen(PoseStamped, "/a/ground_truth")
    start("agent", saved(sent_to(6, **way | {"patience": 2})), "a", "b")
    probe.latest(truth, lambda pose: place(pose)[0] > -89.5)
    first.kill()
    second = Nav2(probe.robot("a"), *place(truth[-1]), speed=0)
    probe.until(lambda: second.goal, patience=15)  # DDS takes 20 s to give up on the first.


def test_goals_and_paths_go_out_in_the_robots_own_map(start, probe, saved):
    origin = {"x": 4, "y": 0, "yaw": 0, "frame": "tb2/map"}
    document = with_robot({"pose": AMCL, "origin": origin, "goal": {}, "path": {}})
    for agent in document["agents"].values():
        agent["objective"] = "(x - 2)^2 + y^2"
    goals, paths = probe.listen(PoseStamped, "/a/goal_pose"), probe.listen(Path, "/a/path")
    Amcl(probe.robot("a"), 1, 0, frame="tb2/map")
    start("agent", saved(document), "a", "b")
    probe.until(lambda: goals and paths)
    assert paths[0].header.frame_id == "tb2/map"
    for pose in (goals[0], *paths[0].poses):
        assert near(place(pose), [-2, 0], 1e-3)
        assert pose.header.frame_id == "tb2/map"
    assert abs(yaw_of(goals[0].pose.orientation)) == pytest.approx(math.pi, abs=1e-3)


def test_a_parked_robot_is_not_turned_by_a_goal_that_shifts(start, probe, saved):
    document = with_robot({"pose": AMCL, "goal": {"period": 0}})
    document["agents"]["a"]["objective"] = "0*px*py"
    nav2 = Nav2(probe.robot("a"), 6, 0)
    start("agent", saved(document), "a", "b")
    for px in (5.9, 6.1, 5.8):
        assert probe.set("/b/agent", "parameters.px", px).successful
        probe.until(lambda px=px: nav2.asked and near(place(nav2.asked[-1]), [px, 0], 0.06))
        probe.until(lambda: not nav2.goal)
    assert nav2.turned_at_goal == 0


def test_a_relocalisation_that_amcl_tells_once_is_accepted(start, probe, saved):
    document, health = with_robot({"pose": AMCL}), probe.health()
    amcl, reports = Amcl(probe.robot("a"), 1, 1), probe.listen(AgentReport, "/b/report")
    start("agent", saved(document), "a", "b")
    probe.latest(
        reports, lambda r: r.settled and near(r.decision, optimum_with(document, px=1, py=1))
    )
    amcl.relocalise(20, 1)
    probe.until(lambda: "jumped by 19.0 m" in health["a"])
    probe.latest(reports, lambda r: r.settled and near(r.decision, optimum_with(document, px=20)))
    probe.until(lambda: health["a"] == "OK")
    amcl.node.destroy_publisher(amcl.poses)
    probe.until(lambda: "/a/amcl_pose: silent" in health["a"])


def test_a_latched_pose_that_does_not_follow_stops_the_base(start, probe, saved):
    document = with_robot({"pose": AMCL, "cmd_vel": {"max_speed": 0.5}})
    base, health = Base(probe.robot("a"), -20, 0), probe.health()
    start("agent", saved(document), "a", "b")
    probe.until(lambda: base.amcl.x > -19)
    base.has_lidar = False
    probe.until(lambda: "its pose did not follow" in health["a"] and not moving(base.commands[-1]))


@BOTH_WAYS
def test_a_stale_pose_gives_no_new_goal(start, probe, saved, way):
    goal = way | {"period": 0.1, "patience": 0.5}
    agents = start("agent", saved(with_robot({"pose": POSE, "goal": goal})), "a", "b")
    nav2, health = Nav2(probe.robot("a"), 0, 0, speed=0), probe.health()
    odometry = probe.repeat("/a/odom", pose_message(1, 1))
    probe.until(lambda: nav2.goal)
    odometry.cancel()
    probe.until(lambda: "/a/odom: silent" in health["a"])
    count = len(nav2.asked)
    assert probe.set("/b/agent", "parameters.px", 30).successful
    probe.rounds(probe.listen(AgentState, "/a/state", best_effort=True), 150)
    assert len(nav2.asked) == count
    assert bool(nav2.goal) != bool(way)  # A topic cannot take a goal back.
    odometry.reset()
    probe.until(lambda: nav2.goal and place(nav2.goal)[0] > 5)
    if way:
        agents.process.terminate()
        probe.until(lambda: agents.process.poll() is not None and not nav2.goal)
        assert (nav2.outcomes[-1], agents.status()) == ("canceled", 0)


@BOTH_WAYS
def test_the_goal_of_a_finished_run_stands(start, probe, saved, way):
    document = with_robot({"pose": AMCL, "goal": way}, iterations=400)
    nav2 = Nav2(probe.robot("a"), 1, 1, speed=0)
    agents = start("agent", saved(document), "a", "b")
    probe.until(lambda: agents.process.poll() is not None)
    assert agents.status() == 0
    assert near(place(nav2.goal), optimum_with(document, px=1, py=1), 0.05)
    assert "canceled" not in nav2.outcomes


@needs_nav2
def test_a_goal_that_somebody_else_cancels_is_reported_and_repeated(start, probe, saved):
    from action_msgs.srv import CancelGoal

    document = with_robot({"pose": AMCL, "goal": {"action": None, "patience": 2}})
    nav2, health = Nav2(probe.robot("a"), 1, 1, speed=0), probe.health()
    start("agent", saved(document), "a", "b")
    probe.until(lambda: nav2.goal)
    probe.call(CancelGoal, "/a/navigate_to_pose/_action/cancel_goal")
    probe.until(lambda: "somebody else cancelled" in health["a"])
    probe.until(lambda: "canceled" in nav2.outcomes and nav2.goal)


@needs_nav2
def test_loopback_robots_serve_the_action(start, probe, saved):
    start("run", saved(turtlebots({"goal": {"action": None}})), "--loopback", "--processes=1")
    reports, health = probe.listen(AgentReport, "/tb2/report"), probe.health()
    probe.latest(reports, lambda report: report.position and report.position[0] < 2.8)
    assert health == {"tb1": "OK", "tb2": "OK"}


@pytest.mark.parametrize(
    ("robot", "package"),
    [({"goal": {"action": None}}, "nav2_msgs"), ({"pose": {"type": "tf"}}, "tf2")],
)
def test_a_package_that_is_missing_is_named(start, saved, robot, package):
    if find_spec("nav2_msgs") or find_spec("tf2_ros"):
        pytest.skip("they are installed")
    agent = start("agent", saved(with_robot(robot)), "a")
    assert agent.status() == 1
    assert f"needs {package}" in agent.err
