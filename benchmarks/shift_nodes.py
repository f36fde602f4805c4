"""A shift on real nodes: 20 deliveries from the command line, a death, and no laptop."""

import json
import math
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from nav_msgs.msg import Odometry

from moma_ros import load

sys.path.append(str(Path(__file__).parents[1] / "test"))
from crowds import clearance
from live import Probe, Program
from shifts import RADIUS, WAREHOUSE

DELIVERIES = 20
VICTIM = "fig"
AT_REST = 45.0  # Seconds. Longer than any robot charges or waits for a silent one.


def deliveries(places):
    rng = np.random.default_rng(0)
    shelves = [name for name in places if "shelf" in name]
    return {
        f"order {number}": [str(rng.choice(shelves)), str(rng.choice(["packing", "shipping"]))]
        for number in range(DELIVERIES)
    }


class Trails:
    """What each robot's odometry says, in the team's frame."""

    def __init__(self, probe, robots):
        self.rows = {name: [] for name in robots}
        self._origins = {name: robot.origin.pose for name, robot in robots.items()}
        self.moved_at = time.time()
        for name in robots:
            topic = f"/{name}/odom"
            probe.node.create_subscription(Odometry, topic, partial(self._add, name), 50)

    def _add(self, name, message):
        rows = self.rows[name]
        x, y, yaw = self._origins[name]
        stamp, position = message.header.stamp, message.pose.pose.position
        place = complex(x, y) + complex(position.x, position.y) * np.exp(1j * yaw)
        rows.append((stamp.sec + stamp.nanosec / 1e9, place.real, place.imag))
        if rows[1:] and math.dist(rows[-1][1:], rows[-2][1:]) > 1e-3:
            self.moved_at = time.time()

    def is_at_rest(self):
        return time.time() - self.moved_at > AT_REST

    def least_gap(self):
        """A robot that has died stays where it was."""
        tables = [np.array(rows) for rows in self.rows.values()]
        moments = max(tables, key=len)[:, 0]
        trails = [[np.interp(moments, t[:, 0], axis) for axis in t.T[1:]] for t in tables]
        return clearance(np.transpose(trails, (2, 0, 1)), np.full(len(tables), RADIUS))


def main():
    document = yaml.safe_load(WAREHOUSE.read_text())
    document |= {"tasks": [], "map": str(WAREHOUSE.parent / document["map"])}
    orders = deliveries(document["parameters"])
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "team.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        probe = Probe()
        trails = Trails(probe, load(folder / "team.yaml").robots)

        def start(*arguments):
            program = Program.moma(arguments, folder, {})
            stack.callback(program.kill)
            return program

        def command(*arguments):
            program = start(*arguments)
            probe.until(lambda: program.process.poll() is not None)
            assert program.status() == 0, program.err
            return program.out

        def post(name):
            command("task", "add", "team.yaml", name, "--via", *orders[name], "--work", 1)

        def tasks():
            return json.loads(command("status", "team.yaml", "--json"))["tasks"]

        agents = {name: start("agent", "team.yaml", name, "--loopback") for name in trails.rows}
        laptop = start("monitor", "team.yaml")
        probe.until(lambda: all(trails.rows.values()))
        began = time.time()
        for name in orders:
            post(name)
        open_then = sum(task["state"] != "done" for task in tasks().values())
        laptop.kill()
        rows = trails.rows[VICTIM]
        # On its way out of the aisles, so with a load, and where it blocks no stop.
        probe.until(lambda: 11 < rows[-2][1] < rows[-1][1] < 11.5 and rows[-1][2] > 2, patience=300)
        agents[VICTIM].kill()
        probe.until(trails.is_at_rest, patience=1800)
        first = tasks()
        failed = {name: task["why"] for name, task in first.items() if task["state"] == "failed"}
        done = sum(task["state"] == "done" for task in first.values())
        print(f"The laptop went off with {open_then} tasks open, and {VICTIM} was killed.")
        print(f"{done} were done within {trails.moved_at - began:.0f} s. Failed: {failed}")
        for name in failed:
            post(name)
        probe.until(lambda: all(task["state"] == "done" for task in tasks().values()), patience=300)
        print(f"Those were posted again and done. The least gap was {trails.least_gap():.3f} m.")
        assert done + len(failed) == DELIVERIES and len(failed) <= 1 and trails.least_gap() > 0
    probe.close()


if __name__ == "__main__":
    main()
