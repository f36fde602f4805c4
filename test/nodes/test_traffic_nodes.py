import math

import numpy as np
from nav_msgs.msg import Odometry
from robots import least_gap, place, traffic_team

from moma_ros.motion.traffic.message import Loss, PlanMessage, fault
from moma_ros.msg import TrafficPlan
from moma_ros.nodes.robot.transport import from_ros, to_ros

STARTS = {"a": (-2.0, 0.0), "b": (2.0, 0.0), "c": (0.0, -2.0)}


def swap():
    return traffic_team(STARTS, {name: (-x, -y) for name, (x, y) in STARTS.items()})


def test_a_plan_survives_its_message_and_a_torn_one_is_refused():
    path, claim = np.arange(22.0).reshape(11, 2), np.arange(32.0)
    head = (7, 1, 2.0, 3.0, True, 0.2, 0.5, (1.0, 2.0), path, claim)
    plan = PlanMessage(*head, [0, 2], [4.0, 5.0], [1, 7], [Loss(2, 6.0, -claim, [0])])
    np.testing.assert_equal(tuple(from_ros(message := to_ros(plan)))[:10], head)
    back = from_ros(message)
    assert [list(part) for part in back[10:13]] == list(plan[10:13]) and not fault(back, 7, 3)
    np.testing.assert_equal(back.lost[0][:3], plan.lost[0][:3])
    message.plan.pop()
    assert "wrong size" in fault(from_ros(message), 7, 3)


def test_nodes_cross_without_contact_and_say_when_a_dead_robot_takes_a_goal(start, probe, saved):
    path, health = saved(swap()), probe.health()
    odometry = {name: probe.listen(Odometry, f"/{name}/odom") for name in STARTS}
    plans = probe.listen(TrafficPlan, "/a/traffic", best_effort=True)
    start("agent", path, "a", "b", "--loopback")
    last = start("agent", path, "c", "--loopback")
    probe.until(lambda: all(odometry.values()))

    def is_at(name, goal):
        return math.dist(place(odometry[name][-1]), goal) < 0.06

    probe.latest(plans, lambda plan: len(plan.plan) == 22)
    assert probe.set("/a/agent", "emphasis", 100.0).successful
    probe.latest(plans, lambda plan: plan.priority > 0.5)
    probe.until(lambda: all(is_at(name, (-x, -y)) for name, (x, y) in STARTS.items()))
    probe.until(lambda: set(health.values()) == {"OK"})

    last.kill()
    assert probe.set("/a/agent", "parameters.goal", [0.0, 2.0]).successful
    probe.until(lambda: "its goal is taken by c" in health["a"])
    probe.until(lambda: math.dist(place(odometry["a"][-1]), (0, 2)) < 0.9)

    assert least_gap(odometry.values()) > 0
