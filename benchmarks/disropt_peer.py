"""Our dispatch and assignment beside DISROPT's methods, on the same graph and the same core.

    python -m benchmarks.disropt_peer [GENERATORS.csv]

DISROPT's agents are threads that talk through queues, which spares them MPI's busy waiting. Each
of its methods gets the best step from a grid. With no table, only the assignment runs.
"""

import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import DistributedSimplex, DualSubgradientMethod, PrimalDecomposition
from disropt.communicators import Communicator
from disropt.functions import QuadraticForm, Variable
from disropt.problems import ConstraintCoupledProblem, LinearProblem
from scipy.optimize import linear_sum_assignment

from benchmarks import coupled
from moma_ros.simulation import runner

BUDGET = 40  # Seconds of CPU for each of its runs.
NEAR = 0.1  # MW, for every generator.
ROBOTS = 20
SEEDS = 3

np.asscalar = lambda array: array.item()  # DISROPT 0.1.9 calls it, and NumPy has dropped it.


class Run(NamedTuple):
    error: float  # Zero, once it is near enough.
    seconds: float
    rounds: int


class Queues(Communicator):
    def __init__(self, rank, size, links):
        self.rank = rank
        self.size = size
        self._links = links

    def neighbors_exchange(self, message, senders, receivers, *_):
        for other in receivers:
            self._links[self.rank, other].put(message.copy())
        return {other: self._links[other, self.rank].get() for other in senders}


def agents_on(graph, problems):
    """With Metropolis weights."""
    links = defaultdict(SimpleQueue)
    agents = []
    for index, (around, problem) in enumerate(zip(graph, problems, strict=True)):
        weights = {other: 1 / (1 + max(len(around), len(graph[other]))) for other in around}
        links.update({(index, other): SimpleQueue() for other in around})
        agents.append(Agent(list(around), list(around), Queues(index, len(graph), links), weights))
        agents[-1].set_problem(problem)
    return agents


def race(advance, error, near):
    seconds = 0.0
    rounds = 0
    while seconds < BUDGET:
        began = time.process_time()
        advance(rounds := rounds + 1)
        seconds += time.process_time() - began
        if error() <= near:
            return Run(0.0, seconds, rounds)
    return Run(error(), seconds, rounds)


def theirs(methods, arguments, read, error, near):
    with ThreadPoolExecutor(len(methods)) as pool:

        def advance(k):
            list(pool.map(lambda method: method.iterate_run(**arguments(k)), methods))

        return race(advance, lambda: error(np.array([read(each) for each in methods])), near)


def ours(scenario, read, error, near):
    """Until it is near enough, and until it knows that it is."""
    team = runner.start(scenario)

    def now():
        return error(np.array([read(member) for member in team.members.values()]))

    run = race(team.advance_to, now, near)
    began = time.process_time()
    snapshot = runner.run(team)
    assert snapshot.settled
    assert now() <= near
    return run, Run(0.0, run.seconds + time.process_time() - began, snapshot.round)


def dual_subgradient(agents, size, step, error, near):
    methods = [DualSubgradientMethod(agent, np.zeros((size, 1))) for agent in agents]
    return theirs(
        methods, lambda k: {"stepsize": step / k**0.6}, lambda m: m.x_hat.ravel(), error, near
    )


def primal_decomposition(agents, size, step, error, near):
    def arguments(k):
        return {"stepsize": step / k**0.6, "M": 200.0, "update_runavg": False, "event": None}

    methods = [PrimalDecomposition(agent, np.zeros((size, 1))) for agent in agents]
    return theirs(methods, arguments, lambda method: method.x.ravel(), error, near)


def best_step(method, steps):
    runs = {step: method(step=step) for step in steps}
    step = min(runs, key=runs.get)
    return f"{method.func.__name__.replace('_', ' ')}, step {step:g}", runs[step]


def report(problem, first, settled, others):
    for method, run in [("ours", first), ("ours, until settled", settled), *others]:
        rounds = f"still {run.error:.2g} off after {run.rounds}" if run.error else run.rounds
        ratio = f"{'over ' * bool(run.error)}{run.seconds / first.seconds:.2g}"
        print(f"| {problem} | {method} | {rounds} | {run.seconds:.1f} | {ratio} |", flush=True)


def dispatch(table):
    """Its totals are inequalities. Power costs, so at least the demand is just the demand."""
    scenario = coupled.on_a_graph(coupled.dispatch_document(table))
    best = coupled.best_dispatch(table)
    p = Variable(1)
    problems = []
    for least, most, c2, c1, _ in zip(*coupled.generators(table), strict=True):
        slope = np.array([[c1]])
        cost = QuadraticForm(p, np.array([[c2]]), slope) if c2 else slope @ p
        short = -1 * p + coupled.DEMAND / len(best)
        problems.append(ConstraintCoupledProblem(cost, [p >= least, p <= most], short))
    agents = agents_on(scenario.topology.neighbours, problems)
    goal = {"error": lambda outputs: abs(outputs.ravel() - best).max(), "near": NEAR}
    others = [
        best_step(partial(dual_subgradient, agents, 1, **goal), (0.1, 0.3, 1, 3)),
        best_step(partial(primal_decomposition, agents, 1, **goal), (0.1, 0.3, 1, 3)),
    ]
    report("dispatch", *ours(scenario, lambda member: member.state.decision, **goal), others)


def simplex(graph, costs, least):
    """Each robot has its own columns. The last task's row follows from the others."""
    count = len(costs)
    take = Variable(len(costs))
    problems = []
    for index, row in enumerate(costs):
        columns = np.vstack([np.outer(np.eye(count)[index], np.ones(count)), np.eye(count)[:-1]])
        is_assigned = columns.T @ take == np.ones((len(columns), 1))
        problems.append(LinearProblem(row[:, None] @ take, [is_assigned]))
    methods = [DistributedSimplex(agent) for agent in agents_on(graph, problems)]
    return theirs(
        methods, lambda k: {"event": None}, lambda m: m.J, lambda J: J.max() - least, 1e-9
    )


def assignment(seed):
    costs = coupled.distances(ROBOTS, seed)
    scenario = coupled.on_a_graph(coupled.assignment_document(costs), seed)
    graph = scenario.topology.neighbours
    robots, tasks = linear_sum_assignment(costs)
    take = Variable(ROBOTS)
    ones = np.ones((ROBOTS, 1))
    problems = [
        ConstraintCoupledProblem(
            row[:, None] @ take, [take >= 0 * ones, ones @ take == 1], take - ones / ROBOTS
        )
        for row in costs
    ]
    goal = {"error": lambda takes: (takes.argmax(axis=1) != tasks).sum(), "near": 0}
    others = [
        ("distributed simplex", simplex(graph, costs, costs[robots, tasks].sum())),
        best_step(
            partial(dual_subgradient, agents_on(graph, problems), ROBOTS, **goal), (3, 9, 27)
        ),
    ]
    report(f"assignment {seed}", *ours(scenario, lambda m: m.state.decision, **goal), others)


def main() -> None:
    print("| problem | method | rounds | CPU, s | ratio |\n| --- | --- | --- | --- | --- |")
    for table in sys.argv[1:]:
        dispatch(table)
    for seed in range(SEEDS):
        assignment(seed)


if __name__ == "__main__":
    main()
