import math

from geometry_msgs.msg import PoseWithCovarianceStamped
from guide import FAVOURING_TB2, WHERE_IT_SAYS, guide
from live import near
from robots import AMCL, pose_message, put, with_robot
from std_msgs.msg import Float64

from moma_ros.msg import AgentReport
from moma_ros.nodes.wire import LATCHED_QOS


def test_the_leg_of_a_robot_under_nav2(start, probe, saved):
    pose = AMCL | {"into": None, "start": ["px", "py"], "driven": "d"}
    goal = {"from": ["x", "y"]}
    document = with_robot({"pose": pose, "goal": goal, "battery": {}, "offset": [1, 0]})
    a = document["agents"]["a"]
    a["variables"] = {"load": 1}
    a["objective"] = "(x - px)^2 + (y - py)^2 - load"
    a["parameters"] = {"px": 0, "py": 0, "d": 0}
    document["constraints"] = ["total(load) <= 1"]
    document["agents"]["b"]["robot"] = {"scalars": [{"topic": "/go", "into": "py"}]}
    agents = start("agent", saved(document), "a", "b")
    reports = probe.listen(AgentReport, "/a/report")
    amcl = probe.node.create_publisher(PoseWithCovarianceStamped, "/a/amcl_pose", LATCHED_QOS)
    message = pose_message(0, 0, kind=AMCL["type"])

    def expect(position, start_and_driven):
        amcl.publish(put(message, *position))
        probe.latest(
            reports, lambda r: near(r.position, position) and near(r.parameters, start_and_driven)
        )

    # The team still waits for b's scalar, so this is a better initial pose and no drive.
    expect([2, 3], [1, 3, 0])
    expect([2.4, 3], [1.4, 3, 0])

    probe.repeat("/go", Float64(data=0.0))
    probe.latest(reports, lambda report: report.goal)
    expect([2.7, 3], [1.4, 3, 0.3])
    expect([2.7, 3.9], [1.4, 3.9, 0.3])  # AMCL relocalises.

    assert probe.set("/b/agent", "parameters.px", 30).successful
    probe.latest(reports, lambda report: near(report.parameters, [1.7, 3.9, 0]))
    assert "a low battery can win it more of load" in agents.err


def test_the_guides_robots_meet_where_their_priorities_say(start, probe, tmp_path):
    (tmp_path / "team.yaml").write_text(guide(FAVOURING_TB2, speeds=(1.5, 1.5)).to_yaml())
    reports = [probe.listen(AgentReport, f"/{name}/report") for name in ("tb1", "tb2")]
    start("agent", "team.yaml", "tb1", "tb2", "--loopback")

    def has_arrived(heard):
        return heard and heard[-1].goal and math.dist(heard[-1].goal, heard[-1].position) < 0.1

    probe.until(lambda: all(map(has_arrived, reports)))
    tb1, tb2 = (heard[-1].position[0] for heard in reports)
    assert near([(tb1 + tb2) / 2], [WHERE_IT_SAYS], 0.15)
