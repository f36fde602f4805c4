"""Own variables and totals, untuned, on a random graph of degree 4, against independent solvers.

    python -m benchmarks.coupled [dispatch GENERATORS.csv] [assignment] [fits] [chain] [formation]

The table of generators has the columns name, least, most, c2, c1 and c0. With no arguments, all
but the dispatch run.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from moma_ros import build, simulate
from moma_ros.simulation import runner

sys.path.append(str(Path(__file__).parents[1] / "test"))
from kinds import L1Fit, Lasso, Trajectory

DEMAND = 2850
SEEDS = 10


def on_a_graph(document, seed=0):
    topology = {"kind": "random", "degree": 4, "seed": seed}
    return build(**document, topology=topology, algorithm={"law": "exact", "tolerance": 1e-6})


def dispatch_document(table):
    template = {
        "variables": {"p": 1},
        "objective": "c2*p^2 + c1*p + c0",
        "constraints": ["least <= p <= most"],
    }
    return {
        "constraints": [f"total(p) == {DEMAND}"],
        "fleet": {"table": table, "template": template},
    }


def generators(table):
    data = np.genfromtxt(table, delimiter=",", names=True)
    return [data[column] for column in ("least", "most", "c2", "c1", "c0")]


def best_dispatch(table):
    """By a search for the price."""
    least, most, c2, c1, _ = generators(table)

    def output(price):
        return np.clip((price - c1) / np.maximum(2 * c2, 1e-12), least, most)

    return output(brentq(lambda price: output(price).sum() - DEMAND, 0, 1e3, xtol=1e-13))


def dispatch(table):
    print(
        "| graph | settled at round | cost | price | worst error |\n| --- | --- | --- | --- | --- |"
    )
    for seed in range(5):
        result = simulate(on_a_graph(dispatch_document(table), seed))
        [price], error = result.prices.values(), abs(result.x - best_dispatch(table)).max()
        rounds = result.iterations if result.settled else "never"
        print(f"| {seed} | {rounds} | {result.objectives.sum():,.2f} | {price:.3f} | {error:.0e} |")


def distances(count, seed):
    robots, tasks = np.random.default_rng(seed).uniform(0, 10, (2, count, 2))
    return np.linalg.norm(robots[:, None] - tasks, axis=2)


def assignment_document(costs):
    worker = {
        "variables": {"take": {"size": len(costs), "binary": True}},
        "objective": "cost @ take",
        "constraints": ["sum(take) == 1"],
    }
    agents = {f"a{i}": {**worker, "parameters": {"cost": row}} for i, row in enumerate(costs)}
    return {"constraints": ["total(take) <= 1"], "agents": agents}


def assign(costs, seed):
    """The round from which every robot is granted its best task, and that of `settled`."""
    team, since = runner.start(on_a_graph(assignment_document(costs), seed)), np.inf
    best = np.eye(len(costs))[linear_sum_assignment(costs)[1]]
    while not team.finished:
        team.advance_to(team.round + 1)
        grants = (member.standing.granted for member in team.members.values())
        is_best = all(np.array_equal(*pair) for pair in zip(grants, best, strict=True))
        since = min(since, team.round) if is_best else np.inf
    return since, team.round if team.snapshot().settled else np.inf


def assignment():
    print("| robots | best from round, each seed | settled at round |\n| --- | --- | --- |")
    for count in (20, 50):
        rounds = np.sort([assign(distances(count, seed), seed) for seed in range(SEEDS)], axis=0)
        best, settled = (", ".join(f"{k:.0f}" for k in column) for column in rounds.T)
        print(f"| {count} | {best} | {settled} |", flush=True)


def fits():
    print("| problem | settled at round | error |\n| --- | --- | --- |")
    for label, kind, options in (
        ("lasso, 20 unknowns", Lasso, {"size": 20}),
        ("L1 fit, 5 slopes and an offset each", L1Fit, {"size": 5}),
        ("trajectory of 20 steps", Trajectory, {"steps": 20}),
    ):
        problem = kind(np.random.default_rng(0), 10, **options)
        result = simulate(on_a_graph(problem.document))
        values = [agent["values"] for agent in result.to_json()["agents"].values()]
        error = problem.error(list(range(10)), np.full(10, 0.1), np.zeros(10), values)
        print(f"| {label} | {result.iterations if result.settled else 'never'} | {error:.0e} |")


def chain(count=150):
    """On a line, each is tied to the next, and is drawn to a place of its own."""
    print("| stiffness of a tie | settled at round | error |\n| --- | --- | --- |")
    homes, ties = np.random.default_rng(0).normal(0, 10, count), np.diff(np.eye(count), axis=0)
    for stiffness in (1, 1e4):
        terms = [f"{stiffness}*(x - a{i}.x)^2" for i in range(1, count)] + ["0"]
        agents = {
            f"a{i}": {"variables": ["x"], "objective": f"(x - {home})^2 + {term}"}
            for i, (home, term) in enumerate(zip(homes, terms, strict=True))
        }
        algorithm = {"law": "exact", "tolerance": 1e-6}
        result = simulate(build(agents=agents, topology="line", algorithm=algorithm))
        error = abs(result.x - np.linalg.solve(np.eye(count) + stiffness * ties.T @ ties, homes))
        rounds = result.iterations if result.settled else "never"
        print(f"| {stiffness:g} | {rounds} | {error.max():.0e} |", flush=True)


def formation_of(count):
    """Each keeps its place beside all of its neighbours, and is drawn to a place of its own."""
    graph = on_a_graph(
        {"variables": 1, "agents": {f"a{i}": {"objective": 0} for i in range(count)}}
    )
    rng, neighbours = np.random.default_rng(0), graph.topology.neighbours
    slots = rng.uniform(0, count**0.5, (count, 2))
    homes, agents = slots + rng.normal(0, 1, (count, 2)), {}
    for i, around in enumerate(neighbours):
        terms = [f"sumsq(p - a{j}.p - apart[{k}])" for k, j in enumerate(around)]
        agents[f"a{i}"] = {
            "variables": {"p": 2},
            "parameters": {"home": homes[i], "apart": slots[i] - slots[list(around)]},
            "objective": " + ".join(["sumsq(p - home)", *terms]),
        }
    laplacian = np.diag([float(len(around)) for around in neighbours])
    for a, b in graph.topology.edges:
        laplacian[a, b] = laplacian[b, a] = -1
    best = slots + np.linalg.solve(np.eye(count) + 2 * laplacian, homes - slots)
    return on_a_graph({"agents": agents}), best


def formation():
    print(
        "| robots | settled at round | error | bytes, less priorities | us for an agent's round |"
    )
    print("| --- | --- | --- | --- | --- |")
    for count in (100, 1000):
        scenario, best = formation_of(count)
        team, spent = runner.start(scenario), time.process_time()
        team.advance_to(100)
        spent, snapshot = (time.process_time() - spent) / team.round / count, runner.run(team)
        messages = [member.message for member in team.members.values()]
        # The aggregate has the priorities a second time.
        size = 8 * np.mean([len(each.decision) + len(each.law_data) - count for each in messages])
        error = abs(np.array([r.decision[:2] for r in snapshot.reports.values()]) - best).max()
        rounds = snapshot.round if snapshot.settled else "never"
        print(f"| {count} | {rounds} | {error:.0e} | {size:.0f} | {1e6 * spent:.0f} |", flush=True)


def main() -> None:
    arguments = sys.argv[1:] or ["assignment", "fits", "chain", "formation"]
    while arguments:
        name = arguments.pop(0)
        if name == "dispatch":
            dispatch(arguments.pop(0))
        else:
            {"assignment": assignment, "fits": fits, "chain": chain, "formation": formation}[name]()
        print()


if __name__ == "__main__":
    main()
