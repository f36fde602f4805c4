"""tvopt's side of benchmarks/simulator.py, set up as well as we know how."""

from contextlib import suppress
from functools import partial

import networkx as nx
import numpy as np
from scipy.optimize import root
from tvopt import costs, distributed_solvers, networks, sets

from moma_ros.arrays import dense

# The twenty functions' terms factor * exp(rate * x[axis]), by agent. The rest is quadratic.
EXPONENTIALS = {4: (1, [1]), 15: (1, [2, 3, 3, 3]), 19: (100, [1])}
MOST_ROUNDS = 10_000


def descent_on_a_ring(targets, step, rounds):
    """A run of tvopt's distributed gradient descent, which has no priorities, and its answer."""
    size = len(targets)
    identity = np.eye(targets.shape[1])
    problem = {
        "f": costs.SeparableCost([costs.Quadratic(2 * identity, -2 * row) for row in targets]),
        "network": networks.Network(networks.circle_graph(size)),
    }
    x = np.zeros_like(targets)
    for _ in range(rounds):
        x = problem["network"].weights @ x - 2 * step * (x - targets)
    return lambda: distributed_solvers.dpgm(problem, step, num_iter=rounds)[:, 0].T, x


class _Exponentials(costs.Cost):
    def __init__(self, factor, rates):
        super().__init__(sets.R(10, 1))
        self._rates = np.pad(np.array(rates, float), (0, 10 - len(rates)))[:, None]
        self._slopes = factor * self._rates
        self._last = np.zeros((10, 1))

    def gradient(self, x):
        return self._slopes * np.exp(self._rates * x)

    def proximal(self, x, penalty=1):
        """Newton's method from the last answer. tvopt's own always takes 100 steps from zero."""
        y = self._last
        for _ in range(100):
            slope = penalty * self.gradient(y)
            step = (slope + y - x) / (1 + self._rates * slope)
            self._last = y = y - step
            if abs(step).max() < 1e-5:
                break
        return y


class _Stop(Exception):
    pass


class _Watched(costs.SeparableCost):
    """Ends a run when it is near the optimum, or hopeless: tvopt has no callbacks."""

    def watch(self, optimum, allowed, most):
        self._goal = (optimum[:, None], allowed, most)
        self.rounds = 0
        self._errors = []

    def gradient(self, x):
        self._judge(abs(x[:, 0] - self._goal[0]).max())
        self.rounds += 1
        return super().gradient(x)

    def proximal(self, x, penalty, i):
        y = super().proximal(x, penalty=penalty, i=i)
        self._errors.append(abs(y - self._goal[0]).max())
        if i == self.N - 1:
            self.rounds += 1
            self._judge(np.max(self._errors[-self.N :]))
        return y

    def _judge(self, error):
        _, allowed, most = self._goal
        self.arrived = error <= allowed
        if self.arrived or not error < 1e6 or self.rounds >= most:
            raise _Stop


class TwentyFunctions:
    """tvopt is given the mean priorities, which moma_ros's agents must find out."""

    def __init__(self, scenario):
        self._costs = []
        for index, weight in enumerate(20 * scenario.mean_priorities):
            cost = scenario.agents[index].cost
            if index in EXPONENTIALS:
                factor, rates = EXPONENTIALS[index]
                self._costs.append(_Exponentials(weight * factor, rates))
            else:
                hessian = dense(cost.hessian(np.zeros(10)))
                slope = cost.gradient(np.zeros(10))
                self._costs.append(costs.Quadratic(weight * hessian, weight * slope))
        self._network = networks.Network(nx.to_numpy_array(scenario.topology.graph))
        self.optimum = root(
            lambda x: sum(cost.gradient(x[:, None]) for cost in self._costs)[:, 0], np.zeros(10)
        ).x

    def tuned(self, allowed):
        """Each exact method's name, rounds and run, at the best setting on a grid."""
        steps = [{"step": 0.1 / 1.25**k} for k in range(12)]
        penalties = [{"penalty": 8 / 1.4**k, "rel": r} for k in range(9) for r in (0.95, 0.8, 0.5)]
        for name in ("admm", "nids", "pg_extra", "prox_ed", "aug_dgm"):
            method = getattr(distributed_solvers, name)
            best = None
            fewest = MOST_ROUNDS
            for setting in penalties if name == "admm" else steps:
                watched = _Watched(self._costs)
                watched.watch(self.optimum, allowed, fewest)
                with suppress(_Stop), np.errstate(all="ignore"):
                    self._run(method, watched, setting, MOST_ROUNDS + 1)
                if watched.arrived:
                    best = setting
                    fewest = watched.rounds
            if best:
                label = ", ".join(f"{key} {value:.2g}" for key, value in best.items())
                job = partial(self._run, method, costs.SeparableCost(self._costs), best, fewest)
                yield f"tvopt {name}, {label}", fewest, job

    def _run(self, method, cost, setting, rounds):
        x = method({"f": cost, "network": self._network}, **setting, num_iter=rounds)
        return (x[0] if isinstance(x, tuple) else x)[:, 0].T
