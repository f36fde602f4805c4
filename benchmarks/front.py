"""Hypervolume and time of `explore`, beside pymoo's NSGA-II, for the same number of points.

Each objective is a quadratic with its own centre, axes and scale, so that the exact point for
any priorities is known. NSGA-II is central, needs a box, and evaluates a generation at once.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

import moma_ros

CASES = ((2, 30), (3, 50), (5, 100))  # Objectives and points.
VARIABLES = (2, 10)
GENERATIONS = (100, 1000)
SEEDS = (1, 2, 3)
BOX = 5.0  # The centres lie within 3 of the origin.


class Quadratics(NamedTuple):
    """f_i(x) = |A_i (x - c_i)|^2."""

    a: np.ndarray
    centres: np.ndarray

    def values(self, xs: np.ndarray) -> np.ndarray:
        return (np.einsum("nij,pnj->pni", self.a, xs[:, None] - self.centres) ** 2).sum(axis=2)

    def optimum(self, priorities: np.ndarray) -> np.ndarray:
        curvatures = np.einsum("n,nki,nkj->nij", priorities, self.a, self.a)
        pull = np.einsum("nij,nj->i", curvatures, self.centres)
        return np.linalg.solve(curvatures.sum(axis=0), pull)

    def hypervolume(self, xs: np.ndarray) -> float:
        """Each objective is scaled from 0 to its worst at another's minimum."""
        scaled = self.values(xs) / self.values(self.centres).max(axis=0)
        return float(HV(ref_point=np.full(len(self.a), 1.1))(scaled))


def quadratics(objectives: int, size: int, seed: int) -> Quadratics:
    random = np.random.default_rng(seed)
    turns = np.array([np.linalg.qr(random.normal(size=(size, size)))[0] for _ in range(objectives)])
    stretches = random.uniform(1, 3, (objectives, size, 1))
    scales = np.geomspace(1, 1000, objectives)[:, None, None]
    return Quadratics(
        np.sqrt(scales) * stretches * turns, random.uniform(-3, 3, (objectives, size))
    )


def with_moma(problem: Quadratics, points: int) -> np.ndarray:
    agents = {
        f"a{index}": {"objective": {"least_squares": {"A": a, "b": a @ centre}}}
        for index, (a, centre) in enumerate(zip(*problem, strict=True))
    }
    scenario = moma_ros.build(
        variables=problem.centres.shape[1],
        algorithm={"law": "exact"},
        topology={"kind": "ring"},
        agents=agents,
    )
    front = moma_ros.explore(scenario, points)
    error = max(abs(point.x - problem.optimum(point.priorities)).max() for point in front.points)
    if len(front.points) != points or error > 1e-6:
        raise SystemExit(f"explore gave {len(front.points)} points, off by up to {error:g}")
    return np.array([point.x for point in front.points])


def with_nsga2(problem: Quadratics, points: int, generations: int, seed: int) -> np.ndarray:
    class Wrapped(Problem):
        def _evaluate(self, xs: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"] = problem.values(xs)

    objectives, size = problem.centres.shape
    wrapped = Wrapped(n_var=size, n_obj=objectives, xl=-BOX, xu=BOX)
    found = minimize(wrapped, NSGA2(pop_size=points), ("n_gen", generations), seed=seed)
    return found.pop.get("X")


def measured(problem: Quadratics, solver: Callable[[], np.ndarray]) -> tuple[float, float]:
    began = time.process_time()
    xs = solver()
    seconds = time.process_time() - began
    return problem.hypervolume(xs), seconds


def main() -> None:
    titles = ["explore", *(f"NSGA-II, {count:,} generations" for count in GENERATIONS)]
    print("Mean hypervolume, and CPU time as a multiple of explore's.\n")
    print(f"| objectives | variables | points | {' | '.join(titles)} |")
    print("| --- " * (3 + len(titles)) + "|")
    for size in VARIABLES:
        for objectives, points in CASES:
            results = []
            for seed in SEEDS:
                problem = quadratics(objectives, size, seed)
                solvers = [partial(with_moma, problem, points)]
                solvers += [partial(with_nsga2, problem, points, g, seed) for g in GENERATIONS]
                results.append([measured(problem, solver) for solver in solvers])
            (volume, seconds), *others = np.mean(results, axis=0)
            cells = [f"{volume:.4f} in {seconds:.1f} s"]
            cells += [f"{theirs:.4f} in {taken / seconds:.2g}x" for theirs, taken in others]
            print(f"| {objectives} | {size} | {points} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
