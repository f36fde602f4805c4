"""Quadratic programs of Maros and Meszaros, dealt among four agents.

    python -m benchmarks.maros FOLDER [NAME ...]

FOLDER holds .mat files as qpsolvers/maros_meszaros_qpbenchmark has them, and optima.csv with
each problem's `name` and `objective` from another solver.
"""

import csv
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from moma_ros import InputError, RunError, build
from moma_ros.simulation.runner import start

AGENTS = 4
SECONDS = 30
WITHIN = 1e-5


class Program:
    """Minimise x'Px/2 + q'x + r where l <= Ax <= u. The last rows of A are the bounds."""

    def __init__(self, path):
        data = loadmat(path)
        self.p, self.a = (data[key].toarray().astype(float) for key in "PA")
        self.q, low, high = (data[key].ravel().astype(float) for key in "qlu")
        self.low, self.high = (
            np.where(low <= -1e20, -np.inf, low),
            np.where(high >= 1e20, np.inf, high),
        )
        self.r = float(data["r"].item())
        self.size = len(self.q)

    def scenario(self):
        """Each agent gets a quarter of P's eigenvectors, of q's entries and of the rows."""
        size = self.size
        values, vectors = np.linalg.eigh(self.p)
        agents = {}
        rows = range(len(self.a) - size)
        for index in range(AGENTS):
            mine = np.arange(size) % AGENTS == index
            part = (vectors * np.maximum(values, 0) * mine) @ vectors.T
            linear = [
                {"a": sign * self.a[row], "b": sign * bound[row]}
                for row in rows[index::AGENTS]
                for sign, bound in ((1, self.high), (-1, self.low))
                if np.isfinite(bound[row]) and self.a[row].any()
            ]
            objective = {"Q": AGENTS * part, "b": AGENTS * self.q * mine, "c": self.r}
            agents[f"a{index}"] = {
                "objective": {"quadratic": objective},
                "constraints": {"linear": linear},
            }
        return build(
            variables=size,
            algorithm={"law": "exact", "tolerance": 1e-6},
            topology="ring",
            constraints={"lower": self.low[-size:], "upper": self.high[-size:]},
            agents=agents,
        )

    def error(self, x, best):
        """In the objective or in a constraint, relative to its size."""
        heights = self.a @ x
        beyond = np.maximum(self.low - heights, heights - self.high) / (1 + abs(heights))
        value = x @ self.p @ x / 2 + self.q @ x + self.r
        return max(abs(value - best) / max(1, abs(best)), beyond.max())


def solve(program, best):
    began = time.process_time()
    try:
        team = start(program.scenario())
        while not team.finished and time.process_time() - began < SECONDS:
            team.advance_to(team.round + 5)
    except InputError:
        return "refused", 0, 0, np.nan
    except RunError:
        return "called divergent", 0, 0, np.nan
    snapshot = team.snapshot()
    seconds = time.process_time() - began
    error = max(program.error(x, best) for x in snapshot.decisions)
    if snapshot.settled:
        return "solved" if error <= WITHIN else "wrong", team.round, seconds, error
    return snapshot.impasse.partition(":")[0] or "out of time", team.round, seconds, error


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    outcomes = Counter()
    print("| problem | variables | outcome | rounds | CPU seconds | error |")
    print("| --- | --- | --- | --- | --- | --- |")
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        if row["name"] in (sys.argv[2:] or [row["name"]]):
            program = Program(folder / f"{row['name']}.mat")
            outcome, rounds, seconds, error = solve(program, float(row["objective"]))
            outcomes[outcome] += 1
            cells = f"{row['name']} | {program.size} | {outcome} | {rounds:,} | {seconds:.1f}"
            print(f"| {cells} | {error:.0e} |", flush=True)
    print("\n" + ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))


if __name__ == "__main__":
    main()
