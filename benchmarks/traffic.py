"""What an agent costs at 50 Hz, in bytes on the wire and in CPU, and a team of 200 nodes."""

import json
import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks.live import UDP_ONLY, Observer, running, saved
from benchmarks.simulator import Ring
from moma_ros import build, simulate
from moma_ros.msg import AgentState
from moma_ros.plan import RunPlan
from moma_ros.protocol.parts.format import PACKET_BYTES
from moma_ros.protocol.state_bytes import encode
from moma_ros.simulation.network import SimulatedTeam

SECONDS = 5
WINDOWS = 5
SOLVE_TICKS = 1000
SETTINGS = (("paper", "lockstep"), ("exact", "async"))


def document(size, law, mode, variables=10, coupled=False, **settings):
    ring = Ring(size, variables).document(10**9)
    ring["algorithm"] |= {"law": law, "mode": mode, "rate": 50, **settings}
    return ring | ({"constraints": {"linear": ["x1 + x2 <= 1"]}} if coupled else {})


def message_bytes(size, law, mode, variables=10, **settings):
    """The largest of any agent during a solve, and the least at its end."""
    team, most = SimulatedTeam(build(**document(size, law, mode, variables, **settings))), 0
    for _ in range(SOLVE_TICKS):
        team.tick()
        lengths = [len(encode(member.message)) for member in team.members.values()]
        most = max(most, *lengths)
    return most, min(lengths)


def steady_window(observer, agent):
    """The last message and the counters of a window at full rate, which discovery can delay."""

    def counters():
        sent = psutil.net_io_counters(pernic=True)["lo"]
        cpu = sum(agent.cpu_times()[:2])
        return np.array([time.monotonic(), sent.bytes_sent, sent.packets_sent, cpu])

    for _ in range(WINDOWS):
        first, began = observer.glance(AgentState, "/a0/state")
        time.sleep(1)  # The observer's own leaving is not counted.
        before = counters()
        time.sleep(SECONDS)
        counted = counters() - before
        last, ended = observer.glance(AgentState, "/a0/state")
        if (rate := (last.round - first.round) / (ended - began)) > 45:
            return last, counted
        print(f"a window at {rate:.0f} Hz is left out", file=sys.stderr)
    sys.exit("the team does not keep up 50 Hz")


def at_50_hz(size, law, mode):
    """A process each, over UDP on the loopback device, which counts each packet once."""
    with Observer() as observer, saved(document(size, law, mode)) as path:
        plan = RunPlan(str(path), {})
        scenario = plan.load()
        commands = [command.arguments for command in plan.team(scenario)]
        with running(*commands, **UDP_ONLY) as (agent, *_):
            observer.glance(AgentState, "/a0/state", lambda state: state.round > 200)
            last, (seconds, sent, packets, cpu) = steady_window(observer, agent)
    expected = simulate(scenario.with_algorithm(iterations=last.round)).decisions["a0"]
    np.testing.assert_allclose(last.decision, expected, rtol=0, atol=1e-6)
    agent_seconds = seconds * size
    _, at_rest = message_bytes(size, law, mode)
    rate = 5 if mode == "async" else 50  # Messages a second, to each of two neighbours.
    assert sent / agent_seconds > 2 * rate * at_rest, "the messages went by another way"
    print(
        f"| {law}, {mode} | {size} | {at_rest:,} | {packets / agent_seconds:.0f} "
        f"| {sent / agent_seconds / 1e3:.0f} | {cpu / seconds:.1%} |"
    )


def sizes():
    print("| law | variables | bytes for n agents: at rest | largest | one packet holds |")
    print("| --- " * 5 + "|")
    cases = [(*setting, variables, {}) for setting in SETTINGS for variables in (2, 10)]
    for curvature in ("full", "diagonal"):
        cases.append(("exact", "async", 10, {"coupled": "coupled", "curvature": curvature}))
    for law, mode, variables, more in cases:
        small, large = (message_bytes(n, law, mode, variables, **more) for n in (5, 9))
        each = (large[1] - small[1]) // 4
        fixed, at_rest = (length - 5 * each for length in small)
        label = ", ".join([law, mode, *more.values()])
        most = max(0, (PACKET_BYTES - fixed) // each)
        print(f"| {label} | {variables} | {at_rest:,} + {each} n | {fixed:,} + {each} n | {most} |")


def two_hundred_nodes(rounds=1000):
    ring = Ring(200)
    with saved(ring.document(rounds)) as path:
        began = time.monotonic()
        command = [sys.executable, "-m", "moma_ros", "run", path, "--json"]
        run = subprocess.run(command, capture_output=True, check=True, text=True)
        seconds = time.monotonic() - began
    decisions = [agent["x"] for agent in json.loads(run.stdout)["agents"].values()]
    np.testing.assert_allclose(decisions, ring.by_hand(rounds), rtol=0, atol=1e-9)
    print(f"{run.stderr.split(',')[0]}: {rounds:,} rounds in {seconds:.0f} s, start to finish")


def main():
    print("| law | agents | message, bytes | packets/s | kB/s | of a core |")
    print("| --- " * 6 + "|")
    for law, mode in SETTINGS:
        for size in (5, 20):
            at_50_hz(size, law, mode)
    print()
    sizes()
    print()
    two_hundred_nodes()


if __name__ == "__main__":
    main()
