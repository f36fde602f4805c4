"""The simulator beside a hand-written NumPy loop and tvopt, and at ten times the usual sizes."""

import csv
import multiprocessing
import re
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks import tvopt_peer
from moma_ros.scenario import build, load
from moma_ros.simulation.runner import run, run_all, start

STEP = 1e-3
GAIN = 1 / 3
TABLE = Path(__file__).parents[1] / "config" / "paper_table.csv"


class Ring:
    """Agent i minimises |x - targets[i]|^2, and favours itself tenfold."""

    def __init__(self, agents, variables=10):
        self.targets = np.random.default_rng(0).uniform(-9, 9, (agents, variables)).round(2)
        self.priorities = (1 + 9 * np.eye(agents)) / (agents + 9)

    def document(self, rounds):
        return {
            "variables": self.targets.shape[1],
            "algorithm": {"law": "paper", "step_size": STEP, "iterations": rounds, "rate": 0},
            "topology": {"kind": "ring"},
            "agents": {
                f"a{i}": {
                    "objective": " + ".join(f"(x{k + 1} - {t})^2" for k, t in enumerate(row)),
                    "priorities": {f"a{i}": 10, "others": 1},
                }
                for i, row in enumerate(self.targets.tolist())
            },
        }

    def by_hand(self, rounds):
        """The faster of two plain loops: dense products if the ring is small, else shifts."""
        size = len(self.targets)
        w = self.priorities
        x = np.zeros_like(self.targets)
        rows = np.arange(size)
        pull = 2 * STEP * self.targets
        keep = 1 - 2 * STEP
        left, right = np.roll(rows, 1), np.roll(rows, -1)
        if size <= 100:
            links = np.eye(size)[left] + np.eye(size)[right]
            consensus = (1 - 2 * GAIN) * np.eye(size) + GAIN * links
            ones = np.ones((size, 1))
            for _ in range(rounds):
                a = links * w
                x = a.dot(x) + (keep - a.dot(ones)) * x + pull
                w = consensus.dot(w)
            return x
        for _ in range(rounds):
            a, b = w[rows, left, None], w[rows, right, None]
            x = a * x[left] + b * x[right] + (keep - a - b) * x + pull
            mixed = w.copy()  # With a gain of 1/3, a mean of three rows.
            mixed[1:] += w[:-1]
            mixed[:-1] += w[1:]
            mixed[[0, -1]] += w[[-1, 0]]
            w = np.multiply(mixed, GAIN, mixed)
        return x


def race(*entries, repeats=5):
    """The least CPU time of each (job, right answer, allowed error), taking turns."""
    best = [np.inf] * len(entries)
    for _ in range(repeats):
        for place, (job, right, allowed) in enumerate(entries):
            started = time.process_time()
            answer = job()
            best[place] = min(best[place], time.process_time() - started)
            np.testing.assert_allclose(answer, right, rtol=0, atol=allowed)
    return best


def simulate(scenario):
    return run(start(scenario)).decisions


def rounds_per_second():
    print("| agents | rounds | rounds/s | NumPy loop | ratio | tvopt | ratio |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for agents, rounds, peer_rounds in ((20, 20_000, 1000), (1000, 200, 30)):
        ring = Ring(agents)
        right = ring.by_hand(rounds)
        times = race(
            (partial(simulate, build(**ring.document(rounds))), right, 1e-9),
            (partial(ring.by_hand, rounds), right, 0),
            (*tvopt_peer.descent_on_a_ring(ring.targets, STEP, peer_rounds), 1e-9),
        )
        ours, loop, peer = np.divide((rounds, rounds, peer_rounds), times)
        print(
            f"| {agents:,} | {rounds:,} | {ours:,.0f} | {loop:,.0f} | {ours / loop:.2f} "
            f"| {peer:,.0f} | {ours / peer:.1f} |"
        )


def twenty_rows():
    rows = np.array(list(csv.reader(TABLE.read_text().splitlines()))[1:], float)
    scenario = load("two_quadratics")
    teams = [scenario.with_priorities(row[1:5].reshape(2, 2)) for row in rows]

    def first(count):
        return [snapshot.decisions.mean() for snapshot in run_all(teams[:count])]

    one, every = race((partial(first, 1), rows[:1, 8], 0.2), (partial(first, 20), rows[:, 8], 0.2))
    print("| the paper's table | one row | 20 rows | ratio |\n| --- | --- | --- | --- |")
    print(f"| 100,000 rounds | {one:.2f} s | {every:.2f} s | {every / one:.2f} |")


def time_to_the_optimum():
    scenario = load("twenty_functions", law="exact")
    peer = tvopt_peer.TwentyFunctions(scenario)
    right = np.tile(peer.optimum, (20, 1))
    team = start(scenario)
    while abs(team.snapshot().decisions - right).max() > 1e-6:
        team.advance_to(team.round + 1)
    ours = partial(simulate, scenario.with_algorithm(iterations=team.round))
    entries = [("`exact`, untuned", team.round, ours), *peer.tuned(1e-6)]
    times = race(*((job, right, 1e-6) for _, _, job in entries))
    print("| to 1e-6 on the twenty functions | rounds | time | ratio |\n| --- | --- | --- | --- |")
    for (name, rounds, _), seconds in zip(entries, times, strict=True):
        print(f"| {name} | {rounds:,} | {seconds:.2f} s | {seconds / times[0]:.2f} |")


def scale():
    print("| agents | variables | rounds | load and run | ratio | peak memory | ratio |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for pair in (
        ((200, 10, 200), (2000, 10, 200)),
        ((20, 100, 2000), (20, 1000, 2000)),
        ((20, 10, 100_000), (20, 10, 1_000_000)),
    ):
        figures = [_from_a_file(*sizes) for sizes in pair]
        for sizes, (seconds, peak) in zip(pair, figures, strict=True):
            print(
                "| {:,} | {:,} | {:,} ".format(*sizes)
                + f"| {seconds:.2f} s | {seconds / figures[0][0]:.1f} "
                f"| {peak / 1e6:.0f} MB | {peak / figures[0][1]:.1f} |"
            )
    print("\nMemory is the whole process's. The priorities grow as the square of the team.")


def _from_a_file(agents, variables, rounds):
    ring = Ring(agents, variables)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.yaml")
        path.write_text(yaml.safe_dump(ring.document(rounds), sort_keys=False))
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            return fresh_process.apply(_load_and_run, (path, ring.by_hand(rounds)))


def _load_and_run(path, right):
    (seconds,) = race((lambda: simulate(load(path)), right, 1e-8), repeats=3)
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return seconds, 1024 * int(peak[1])


def main() -> None:
    for table in (rounds_per_second, twenty_rows, time_to_the_optimum, scale):
        table()
        print(flush=True)


if __name__ == "__main__":
    main()
