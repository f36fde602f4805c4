"""A problem that moves, on real nodes. benchmarks.moving measures how closely they follow it."""

import math

from changing import case
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from live import near
from std_msgs.msg import Float64

from moma_ros.msg import AgentStanding


def test_goals_follow_a_supply_that_never_stops_falling(start, probe, saved):
    start("agent", saved(case("falling_supply")), "a", "b", "c")
    supply = Float64(data=12.0)
    probe.repeat("/supply", supply)
    goals = [probe.listen(PoseStamped, f"/{name}/goal_pose") for name in "abc"]
    standings = probe.listen(AgentStanding, "/a/standing")
    diagnostics = probe.listen(DiagnosticArray, "/diagnostics")

    def total():
        return sum(heard[-1].pose.position.x for heard in goals) if all(goals) else math.inf

    def fall():
        supply.data -= 0.01

    probe.until(lambda: abs(total() - 12) < 0.05)
    falling = probe.node.create_timer(0.02, fall)
    probe.until(lambda: total() < 11)
    assert supply.data > 6
    probe.latest(standings, lambda standing: standing.age > 0)

    falling.cancel()
    last = probe.latest(
        standings, lambda s: s.age == 0 and near(s.granted, [supply.data / 3, 0], 1e-3)
    )
    assert last.name == "a"
    probe.latest(
        diagnostics,
        lambda array: (
            ("decision age", "0.00") in [(v.key, v.value) for v in array.status[0].values]
        ),
    )


def test_the_json_of_a_run_gives_the_age(start):
    assert start("run", "charger", "--json").json()["age"] == 0
