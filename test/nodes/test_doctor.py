import json

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from meeting import team, turtlebots
from robots import POSE, pose_message
from stand_ins import LATCHED, Nav2


def examined(start, probe, *arguments):
    doctor = start("doctor", *arguments)
    probe.until(lambda: doctor.process.poll() is not None)
    return doctor


def test_it_finds_a_healthy_team_well(start, probe, saved):
    path, health = saved(turtlebots({"goal": {}})), probe.health()
    Nav2(probe.robot("tb1"), 2, 0.1), Nav2(probe.robot("tb2"), 2, 0.1)
    start("agent", path, "tb1", "tb2")
    probe.until(lambda: health == {"tb1": "OK", "tb2": "OK"})
    doctor = examined(start, probe, path)
    assert doctor.status() == 0, doctor.out
    assert "ok     /tb2/amcl_pose: heard, latched, at x = 2.00, y = -0.10 in map" in doctor.out
    assert "ok     neighbours: it hears tb1" in doctor.out


def test_it_names_each_fault_with_its_cure_and_moves_nothing(start, probe, saved):
    document = team("abcde", mode="async")
    robots = {
        "a": {"pose": POSE, "cmd_vel": {}},
        "b": {"pose": POSE, "goal": {}},
        "c": {"pose": POSE, "cmd_vel": {}},
    }
    for name, robot in robots.items():
        document["agents"][name]["robot"] = robot
    path = saved(document)
    probe.repeat("/odom", pose_message(1, 1))
    probe.listen(TwistStamped, "/a/cmd_vel")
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
    wrong = {
        (name, finding["subject"]): finding["text"]
        for name, findings in json.loads(doctor.out)["agents"].items()
        for finding in findings
        if not finding["ok"]
    }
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
    assert not commands
