import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from doorways import RADIUS, two_rooms
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from robots import least_gap, place, pose_message, traffic_team
from visualization_msgs.msg import MarkerArray

from moma_ros.motion.traffic.passage_claims import HOLDING, Claim
from moma_ros.nodes.passage_topic import claim_from_ros, claim_to_ros

STARTS = {"a": (3.0, 2.0), "b": (7.0, 2.2)}
GOALS = {"a": (7.5, 3.2), "b": (2.5, 1.0)}


def across_the_aisle(folder):
    """b has the higher priority."""
    document = traffic_team(STARTS, GOALS) | {"map": str(two_rooms(2).saved(folder))}
    for agent in document["agents"].values():
        agent["priorities"] = {"a": 1, "b": 30}
    return document


def test_a_claim_survives_its_message():
    claim = Claim("a", 2.0, HOLDING, 7, -0.5, True, np.array([1 + 2j, 3 + 4j]), {"b": 9})
    claim = claim._replace(yields_to=frozenset("cd"), clock=12.5)
    np.testing.assert_equal(tuple(claim_from_ros(claim_to_ros(claim))), tuple(claim))


@pytest.mark.parametrize(
    ("field", "value"),
    [("way", [1.0, 2.0, 3.0, 4.0, 5.0]), ("way", []), ("rank", math.nan), ("state", 5)],
)
def test_a_malformed_claim_is_dropped(field, value):
    message = claim_to_ros(Claim("a", 2.0, HOLDING, way=np.array([1 + 2j, 3 + 4j])))
    setattr(message, field, value)
    assert claim_from_ros(message) is None


@pytest.mark.parametrize("takes_goals", [False, True])
def test_nodes_take_turns_in_an_aisle_and_rviz_shows_who_holds_it(
    takes_goals, start, probe, saved, tmp_path
):
    document = across_the_aisle(tmp_path)
    for agent in document["agents"].values() if takes_goals else ():
        del agent["robot"]["cmd_vel"]
        agent["robot"]["goal"] = {"from": "p"}
    path = saved(document)
    odometry = {name: probe.listen(Odometry, f"/{name}/odom") for name in STARTS}
    pictures = probe.listen(MarkerArray, "/moma/markers")
    start("monitor", path)
    start("agent", path, "a", "b", "--loopback")
    probe.until(lambda: all(odometry.values()))
    probe.until(
        lambda: all(math.dist(place(odometry[n][-1]), GOALS[n]) < 0.06 for n in GOALS), patience=90
    )
    trails = [place(message) for messages in odometry.values() for message in messages]
    assert two_rooms(2).room(trails).min() > RADIUS and least_gap(odometry.values()) > 0
    assert any(marker.ns == "held" for picture in pictures for marker in picture.markers)


def test_nav2_is_sent_to_a_place_to_wait_at_until_the_aisle_is_free(start, probe, saved, tmp_path):
    document = across_the_aisle(tmp_path)
    for agent in document["agents"].values():
        agent["robot"] = {"pose": {"topic": "odom"}, "goal": {"from": "p"}}
    places = {"a": STARTS["a"], "b": (5.0, 2.1)}
    for name in places:
        odometry = probe.node.create_publisher(Odometry, f"/{name}/odom", 1)
        probe.node.create_timer(
            0.05, lambda n=name, odometry=odometry: odometry.publish(pose_message(*places[n]))
        )
    sent = {name: probe.listen(PoseStamped, f"/{name}/goal_pose") for name in places}
    arrays = probe.listen(DiagnosticArray, "/diagnostics")
    start("agent", saved(document), "a", "b")

    def last_goal(name):
        return (sent[name][-1].pose.position.x, sent[name][-1].pose.position.y)

    def is_calm_wait(array):
        """The wording depends on whether a had a place to wait at before b's claim came."""
        (status,) = array.status
        reasons = ("it makes way for b", "it waits for b at a narrow place")
        return status.level == status.OK and status.message.endswith(reasons)

    probe.until(lambda: all(sent.values()) and any(map(is_calm_wait, arrays)))
    probe.until(lambda: math.dist(last_goal("b"), GOALS["b"]) < 0.01)
    way_out = np.linspace((4, 2.1), GOALS["b"])
    probe.until(lambda: np.linalg.norm(way_out - last_goal("a"), axis=1).min() > 0.5, patience=20)
    assert last_goal("a")[0] < 4
    places["b"] = GOALS["b"]
    probe.until(lambda: math.dist(last_goal("a"), GOALS["a"]) < 0.01)


def test_nav2_is_sent_short_of_a_robot_that_stands_on_its_goal(start, probe, saved, tmp_path):
    document = across_the_aisle(tmp_path)
    spot = GOALS["b"]
    for agent in document["agents"].values():
        agent["robot"] = {"pose": {"topic": "odom"}, "goal": {"from": "p"}}
        agent["objective"] = f"sumsq(p - {list(spot)})"
    for name, there in {"a": (1.0, 3.0), "b": spot}.items():
        probe.repeat(f"/{name}/odom", pose_message(*there))
    sent = probe.listen(PoseStamped, "/a/goal_pose")
    start("agent", saved(document), "a", "b")

    def is_beside(goal):
        return 2 * RADIUS < math.dist((goal.pose.position.x, goal.pose.position.y), spot) < 0.9

    probe.until(lambda: sent and is_beside(sent[-1]))
