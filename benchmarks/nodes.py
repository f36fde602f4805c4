"""Agent nodes beside a bare rclpy relay: rounds a second, memory, and time to the first round."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray

from benchmarks.live import MEGABYTE, Observer, running, saved
from benchmarks.simulator import Ring
from moma_ros import build, simulate
from moma_ros.msg import AgentState, TeamStatus
from moma_ros.plan import RunPlan, pack

RELAY = Path(__file__).with_name("relay.py")
ENDLESS = 10**9
SECONDS = 2
WINDOWS = 3


class Contestant(NamedTuple):
    team: list  # The commands of a timed run.
    agents: list  # Those of the agents alone.
    kind: type
    round_of: Callable
    check: Callable


def ours(ring, path, processes):
    scenario = build(**ring.document(ENDLESS))
    plan = RunPlan(str(path), {})

    def check(state):
        expected = simulate(scenario.with_algorithm(iterations=state.round)).decisions["a0"]
        np.testing.assert_allclose(state.decision, expected, rtol=0, atol=1e-9)

    team = [["-m", "moma_ros", "run", path, f"--processes={processes}"]]
    agents = [command.arguments for command in plan.team(scenario, processes)]
    return Contestant(team, agents, AgentState, lambda state: state.round, check)


def relay(size, processes):
    def check(message):
        links = np.minimum(1, sum(np.roll(np.eye(size), shift, 0) for shift in (-1, 0, 1)))
        mixing = np.linalg.matrix_power(links / links.sum(axis=0), int(message.data[0]))
        np.testing.assert_allclose(message.data[1:], mixing[0] @ np.arange(size), atol=1e-6)

    commands = [[RELAY, size, *indices] for indices in pack(range(size), processes)]
    return Contestant(commands, commands, Float64MultiArray, lambda m: m.data[0], check)


def speed(who):
    with Observer() as observer, running(*who.team):
        observer.glance(who.kind, "/a0/state", lambda message: who.round_of(message) > 100)
        if who.kind is AgentState:
            observer.glance(TeamStatus, "/moma/status", lambda status: status.round)
        marks = []
        for _ in range(WINDOWS + 1):
            time.sleep(SECONDS)
            message, when = observer.glance(who.kind, "/a0/state")
            marks.append((who.round_of(message), when))
    who.check(message)
    rounds, seconds = np.diff(marks, axis=0).T
    return max(rounds / seconds)


def start_and_memory(who):
    with Observer(eager=True) as observer:
        began = time.monotonic()
        with running(*who.agents) as processes:
            message, first_round = observer.glance(who.kind, "/a0/state", who.round_of)
            observer.glance(who.kind, "/a0/state", lambda message: who.round_of(message) > 100)
            memory = processes[0].memory_info().rss / MEGABYTE
    who.check(message)
    return first_round - began, memory


def compare(size, processes):
    ring = Ring(size)
    with saved(ring.document(ENDLESS)) as path:
        pair = (ours(ring, path, processes), relay(size, processes))
        speeds = [[speed(who) for who in pair] for _ in range(3)]
        repeats = 8 if processes < 20 else 2
        starts = [[start_and_memory(who) for who in pair] for _ in range(repeats)]
    # Each side's best: a shared machine's speed drifts, and discovery is often 3 s late.
    figures = np.max(speeds, axis=0), *np.min(starts, axis=0).T
    cells = [
        f"{a:,.{digits}f} / {b:,.{digits}f} | {a / b:.2f}"
        for (a, b), digits in zip(figures, (0, 2, 0), strict=True)
    ]
    print(f"| {size} | {processes} | {' | '.join(cells)} |", flush=True)


def main():
    print("| agents | processes | rounds/s | ratio | first round, s | ratio | MB | ratio |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for size, processes in ((2, 2), (5, 5), (20, 20), (20, 1)):
        compare(size, processes)


if __name__ == "__main__":
    main()
