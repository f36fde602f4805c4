"""How closely a team follows a problem that moves.

    python -m benchmarks.moving [nodes] [tasks]

The nodes have a process each, and one more feeds them ten times a second and watches them.
"""

import sys
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64

from benchmarks.live import Observer, running, saved
from moma_ros.msg import AgentState

sys.path.append(str(Path(__file__).parents[1] / "test"))
from changing import case, formation, lag, takeover, tied_robots

FALL = 0.5  # Of the supply, in a second.
SECONDS = 12
SEEDS = 10


def follow(document, topic, signal, error):
    """The greatest error of the robots' latest goals, while the signal is published."""
    names = list(document["agents"])
    latest = {}
    with saved(document) as path, Observer() as observer:
        node = observer.node
        publisher = node.create_publisher(Float64, topic, 1)
        for index, name in enumerate(names):
            keep = partial(latest.__setitem__, index)
            node.create_subscription(PoseStamped, f"/{name}/goal_pose", keep, 1)
        began = np.inf

        def value():
            return float(signal(max(0.0, time.monotonic() - began)))

        node.create_timer(0.1, lambda: publisher.publish(Float64(data=value())))
        with running(*(["-m", "moma_ros", "agent", path, name] for name in names)):
            observer.glance(AgentState, f"/{names[0]}/state", lambda state: state.settled)
            while len(latest) < len(names):
                observer.executor.spin_once(0.1)
            began = time.monotonic() + 1
            errors = []
            while time.monotonic() < began + SECONDS:
                observer.executor.spin_once(0.01)
                errors.append(error(latest, value()))
    return max(errors)


def falling_supply():
    """Seconds of the fall by which the goals add up to too much."""

    def excess(goals, supply):
        return (sum(goal.pose.position.x for goal in goals.values()) - supply) / FALL

    document = case("falling_supply")
    return follow(document, "/supply", lambda t: 12 - FALL * t, excess)


def following(kind):
    """Metres by which a goal is behind, with a leader at 1 m/s."""
    document = formation(kind)
    for index, agent in enumerate(document["agents"].values()):
        point = f"p{index}" if kind == "team" else "p"
        agent["robot"] = {"goal": {"from": point, "period": 0.02, "distance": 0.01}}
    document["agents"]["r0"]["robot"]["scalars"] = [{"topic": "/leader", "into": "x"}]

    def worst(goals, x):
        places = {i: (m.pose.position.x, m.pose.position.y) for i, m in goals.items()}
        return max(lag("own", index, place, x) for index, place in places.items())

    return follow(document, "/leader", lambda t: t, worst)


def nodes():
    print("| on real nodes | the most |\n| --- | --- |")
    print(f"| the goals' excess over a falling supply | {falling_supply():.2f} s of its fall |")
    for kind in ("team", "own"):
        print(f"| the lag of eight, in {kind} variables | {following(kind):.2f} m |", flush=True)


def tasks():
    sent = []
    handovers = 0
    for seed in range(SEEDS):
        history = [(now, holding) for now, holding in tied_robots(0.05, 600, seed) if holding]
        sent.append(history[0][0])
        handovers += sum(a[1] != b[1] for a, b in pairwise(history))
    lease_ends, taken = np.transpose([takeover(20, seed) for seed in range(SEEDS)])
    print(f"| simulated, {SEEDS} seeds | |\n| --- | --- |")
    print(f"| one of four tied robots is sent, at the latest | {max(sent):.1f} s |")
    print(f"| handovers, in ten minutes for each seed | {handovers} |")
    print(
        f"| a dead holder's lease ends after | {lease_ends.min():.1f} to {lease_ends.max():.1f} s |"
    )
    print(f"| another has its task after that, at the latest | {max(taken - lease_ends):.1f} s |")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("nodes", "tasks"):
        {"nodes": nodes, "tasks": tasks}[name]()
        print()
