import pytest
from live import near
from robots import POSE, with_robot
from stand_ins import TransformTree

from moma_ros.msg import AgentReport, AgentState

pytest.importorskip("tf2_ros", reason="tf2_ros is not on PyPI")
TF = POSE | {"type": "tf"}


@pytest.mark.parametrize(
    ("topic", "prefix", "keys"),
    [("tf", "", {}), ("/tf", "a/", {"topic": "/tf", "child_frame": "a/base_link"})],
    ids=["namespaced", "global"],
)
def test_the_pose_is_that_of_the_whole_chain(start, probe, saved, topic, prefix, keys):
    tree, health = TransformTree(probe.robot("a"), topic, 3, 2, prefix), probe.health()
    TransformTree(probe.robot("b"), topic, -5, -5, prefix and "b/")
    tree.is_localised = False
    start("agent", saved(with_robot({"pose": TF | keys})), "a", "b")
    reports = probe.listen(AgentReport, "/a/report")
    probe.until(lambda: f"no transform from map to {prefix}base_link" in health["a"])
    tree.is_localised = True
    probe.latest(reports, lambda report: report.settled and near(report.parameters, [3, 2]))
    tree.is_localised = False  # Odometry goes on.
    probe.until(lambda: "silent" in health["a"])
    tree.is_localised, tree.clock_error, tree.x = True, -3600, 3.2
    probe.latest(reports, lambda report: near(report.position, [3.2, 2]))
    probe.until(lambda: health["a"] == "OK")


def test_odometry_that_restarts_under_the_map_is_refused_until_relocalised(start, probe, saved):
    tree, health = TransformTree(probe.robot("a"), "tf", 3, 2), probe.health()
    start("agent", saved(with_robot({"pose": TF})), "a", "b")
    reports = probe.listen(AgentReport, "/a/report")
    probe.latest(reports, lambda report: report.settled)
    tree.x, tree.y = tree.odom_at
    probe.until(lambda: "started again from zero" in health["a"])
    probe.rounds(probe.listen(AgentState, "/a/state", best_effort=True), 300)
    assert near(reports[-1].position, [3, 2]) and not reports[-1].settled
    tree.x, tree.y = tree.odom_at = 8.0, 1.0
    probe.latest(reports, lambda report: report.settled and near(report.position, [8, 1]))


def test_loopback_robots_publish_their_transforms(start, probe, saved):
    from rclpy.time import Time
    from tf2_ros import Buffer, TransformListener

    origin = {"x": 2, "yaw": 1, "frame": "a/map"}
    document = with_robot({"pose": TF, "origin": origin, "goal": {}})
    document["agents"]["b"]["robot"] = {"pose": POSE}
    buffer = Buffer()
    listener = TransformListener(buffer, probe.node)
    start("run", saved(document), "--loopback", "--processes=1")
    probe.until(lambda: buffer.can_transform("map", "b/base_link", Time()))
    assert buffer.lookup_transform("map", "b/base_link", Time()).transform.translation.x == 6
    report = probe.latest(
        probe.listen(AgentReport, "/a/report"), lambda r: r.position and r.position[0] > 2.8
    )
    assert abs(report.position[1]) < 0.5
    listener.unregister()
