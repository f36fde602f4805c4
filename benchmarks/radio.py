"""Five agents on five test hosts, with and without loss: their time to settle, and their bytes."""

import ctypes
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.live import saved
from moma_ros import build, simulate
from moma_ros.msg import AgentReport

sys.path.append(str(Path(__file__).parents[1] / "test"))
from hosts import hosts_on_a_bridge
from live import Probe, Program
from long_messages import fifty_tasks, forty_coupled

MODELS = {
    "plain": ("50 tasks, a plain assignment", fifty_tasks()),
    "squares": ("50 tasks, with squares", fifty_tasks("cost @ take + 0.01*sum(take^2)")),
    "coupled": ("40 coupled variables", forty_coupled()),
}
LOSSES = (0, 10)  # Per cent.
STARTS = 3
CHANGES = 4
REST_SECONDS = 4
CLONE_NEWNET = 0x40000000


def enter(namespace):
    """Moves this thread there, and the threads that ROS then starts."""
    with Path(f"/proc/{namespace.pid}/ns/net").open() as file:
        if ctypes.CDLL(None).setns(file.fileno(), CLONE_NEWNET):
            sys.exit("cannot enter the bridge's network namespace")


class Team:
    """Its monitor, and the probe that times it, are on the bridge and lose nothing."""

    def __init__(self, stack, document, loss):
        self.document = document
        self.names = list(document["agents"])
        path = stack.enter_context(saved(document))
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        bridge, self.hosts = stack.enter_context(hosts_on_a_bridge(self.names))
        enter(bridge)
        self.probe = Probe()
        stack.callback(self.probe.close)
        self.reports = [self.probe.listen(AgentReport, f"/{name}/report") for name in self.names]
        for host in self.hosts.values():
            host.drop(loss)
        self.started_at = time.monotonic()
        stack.callback(Program.moma(["monitor", path], folder, {}).kill)
        for name, host in self.hosts.items():
            stack.callback(Program.moma(["agent", path, name], folder, {}, host.enter).kill)

    def sent(self):
        return np.array([host.sent()[0] for host in self.hosts.values()])

    def settle(self, priorities):
        def has_settled(reports):
            last = reports[-1] if reports else None
            is_whole = last and len(last.heard) == len(self.names) - 1
            return is_whole and last.settled and np.allclose(last.priorities, priorities)

        self.probe.until(lambda: all(map(has_settled, self.reports)), "the team to settle")

    def start(self):
        """Seconds from the start of the processes, and so with their discovery."""
        self.settle(1 / len(self.names))
        seconds = time.monotonic() - self.started_at
        expected = simulate(build(**self.document).with_algorithm(keep_running=False)).decisions
        for name, reports in zip(self.names, self.reports, strict=True):
            np.testing.assert_allclose(reports[-1].decision, expected[name], atol=1e-5)
        return seconds

    def change(self, emphasis):
        """Seconds to settle again, and the bytes a second of the agent that sends most."""
        size = len(self.names)
        view = np.array([emphasis, *[1] * (size - 1)], float)
        assert self.probe.set(f"/{self.names[0]}/agent", "priorities", view.tolist()).successful
        began = time.monotonic()
        before = self.sent()
        self.settle((view / view.sum() + (size - 1) / size) / size)
        seconds = time.monotonic() - began
        return seconds, max(self.sent() - before) / seconds

    def rest(self):
        """The bytes a second of the agent that sends most, with only the monitor listening."""
        for subscription in list(self.probe.node.subscriptions):
            self.probe.node.destroy_subscription(subscription)
        time.sleep(1)
        before = self.sent()
        time.sleep(REST_SECONDS)
        return max(self.sent() - before) / REST_SECONDS


def measure(document, loss):
    with ExitStack() as stack:
        team = Team(stack, document, loss)
        start = team.start()
        changes = [team.change(2 + k) for k in range(CHANGES)]
        figures = [start, *np.mean(changes, axis=0), team.rest()]
        fragments = sum(host.fragments() for host in team.hosts.values())
        assert not fragments, f"IP made {fragments} fragments"
    return figures


def main():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"  # The hosts share their memory.
    print("| model | loss | from the start, s | after a change, s | at work, kB/s | at rest |")
    print("| --- " * 6 + "|")
    for label, document in (MODELS[key] for key in sys.argv[1:] or MODELS):
        turns = [[measure(document, loss) for loss in LOSSES] for _ in range(STARTS)]
        for loss, runs in zip(LOSSES, zip(*turns, strict=True), strict=True):
            start, change, work, rest = map(statistics.median, zip(*runs, strict=True))
            print(
                f"| {label} | {loss}% | {start:.1f} | {change:.2f} | {work / 1e3:,.0f} "
                f"| {rest / 1e3:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
