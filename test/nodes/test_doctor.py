import json
import sys

import other_release
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from meeting import team, turtlebots
from robots import AMCL, POSE, examined, pose_message, problems
from stand_ins import LATCHED, Nav2


def test_it_finds_a_healthy_team_well(start, probe, saved):
    path, health = saved(turtlebots({"goal": {}})), probe.health()
    Nav2(probe.robot("tb1"), 2, 0.1), Nav2(probe.robot("tb2"), 2, 0.1)
    start("agent", path, "tb1", "tb2")
    probe.until(lambda: health == {"tb1": "OK", "tb2": "OK"})
    doctor = examined(start, probe, path)
    assert doctor.status() == 0, doctor.out
    assert "ok     /tb2/amcl_pose: heard, latched, at x = 2.00, y = -0.10 in map" in doctor.out
    assert "ok     neighbours: it hears tb1" in doctor.out


def test_it_names_each_fault_with_its_hint_and_moves_nothing(start, probe, saved):
    document = team("abcde", mode="async")
    robots = {
        "a": {"pose": POSE, "cmd_vel": {"stamped": False}},
        "e": {"pose": POSE, "cmd_vel": {}},
        "b": {"pose": POSE, "goal": {}},
        "c": {"pose": POSE, "cmd_vel": {}},
    }
    for name, robot in robots.items():
        document["agents"][name]["robot"] = robot
    path = saved(document)
    probe.repeat("/odom", pose_message(1, 1))
    probe.listen(TwistStamped, "/a/cmd_vel")
    probe.listen(TwistStamped, "/e/cmd_vel")
    probe.repeat("/b/odom", PoseStamped())
    probe.node.create_subscription(PoseStamped, "/b/goal_pose", lambda _: None, LATCHED)
    probe.repeat("/c/odom", pose_message(1, 1, "world"))
    commands = probe.listen(Twist, "/cmd_vel")
    start("agent", path, "d", "--tolerance=1e-3")
    start("agent", path, "e", "--namespace=red").says("waiting for d")

    doctor = start("doctor", path, "--json")
    while doctor.process.poll() is None:
        assert not any(map(probe.node.count_publishers, ("/a/cmd_vel", "/b/goal_pose")))
        probe.executor.spin_once(0.05)
    assert doctor.status() == 1
    wrong = problems(doctor)
    for key, words in {
        ("a", "agent"): "not heard; start it",
        ("a", "/a/odom"): "/odom, set its `namespace`",
        ("a", "/a/cmd_vel"): "set stamped: true",
        ("b", "/b/odom"): "it carries geometry_msgs/msg/PoseStamped",
        ("b", "/b/goal_pose"): "make its subscription volatile",
        ("c", "/c/odom"): "frame: 'world'",
        ("c", "/c/cmd_vel"): "nobody listens",
        ("d", "fingerprint"): "the same file and flags",
        ("d", "neighbours"): "does not hear c, e",
        ("e", "agent"): "it publishes /red/e/state",
    }.items():
        assert words in wrong[key]
    assert ("e", "/e/cmd_vel") not in wrong and not commands


def test_it_says_that_nav2_is_not_active(start, probe, saved):
    document = team("abcde")
    goals = {"a": {}, "b": {"action": None}, "c": {}, "d": {}, "e": {"action": None}}
    for name, goal in goals.items():
        document["agents"][name]["robot"] = {"pose": AMCL, "goal": goal}
    navigators = [
        Nav2(probe.robot("a", "renamed"), 0, 0, active=False),
        Nav2(probe.robot("b", "renamed"), 0, 0, active=False),
        Nav2(probe.robot("c", "bt_navigator"), 0, 0, active=False, configured=False),
        Nav2(probe.robot("d", "bt_navigator"), 0, 0),
        Nav2(probe.robot("e", "bt_navigator"), 0, 0),
    ]
    wrong = problems(examined(start, probe, saved(document), "--json"))
    assert {
        subject: text.split(";")[0] for (_, subject), text in wrong.items() if "/" in subject
    } == {
        "/a/goal_pose": "Nav2 is not active, since /a/renamed is inactive",
        "/b/navigate_to_pose": "Nav2 is not active, since /b/renamed is inactive",
        "/c/goal_pose": "Nav2 is not active, since /c/bt_navigator is unconfigured",
    }
    assert not any(nav2.asked for nav2 in navigators)


@other_release.needs_type_hashes
def test_it_names_the_nodes_of_another_release(start, probe, saved):
    path = saved(team("ab", mode="async"))
    start("agent", path, "a").says("waiting for b")
    start(command=[sys.executable, other_release.__file__]).says("ready")
    doctor = examined(start, probe, path, "--json")
    assert doctor.status() == 1
    wrong = problems(doctor)
    assert "another release of moma_ros, with other fields in AgentState," in wrong["b", "agent"]
    assert [key for key, text in wrong.items() if "another release" in text] == [("b", "agent")]
    (dashboard,) = json.loads(doctor.out)["other_nodes"]
    assert (dashboard["subject"], dashboard["ok"]) == ("/dashboard", False)
    assert "other fields in TeamStatus," in dashboard["text"]
