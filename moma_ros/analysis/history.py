"""The error, the gap and the cost of communication in every round of a simulation."""

from collections.abc import Iterator, Mapping

import numpy as np

from moma_ros.analysis.result import Result, Results
from moma_ros.analysis.trace import Period, Rounds, Trace
from moma_ros.arrays import Matrix, Vector, times
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint_problem import gathered
from moma_ros.reference.optimum import Optimum, weighted_sum
from moma_ros.reference.worst_problem import central_problem

History = dict[str, np.ndarray]
_ROUNDS_AT_ONCE = 64  # Blocks that are shorter are joined, since each takes some work.


def history_of(trace: Trace, result: Result, result_of: Results) -> History:
    """Each period is compared with its own optimum, and the last with that of `result`."""
    figures: list[Matrix] = []
    usages: list[Matrix] = []
    for period in trace.periods:
        judged = result if period is trace.periods[-1] else result_of(period.first)
        judge = _Judge(judged)
        for block in _joined(period):
            with np.errstate(all="ignore"):
                figures.append(judge.figures(block.decisions))
            usages.append(block.usage)
    error, gap = np.hstack(figures)
    seconds, messages, sent = np.vstack(usages).T
    return {
        "round": np.arange(len(error)),
        "error": error,
        "gap": gap,
        "seconds": seconds.copy(),
        "messages": messages.astype(int),
        "bytes": sent.astype(int),
    }


def errors_of(decisions: Matrix, result: Result) -> Vector:
    """For each row, the distance of the farthest agent from the result's reference."""
    if not result.optimum:
        return np.full(len(decisions), np.nan)
    holds = [result.scenario.agents[index].holds for index in sorted(result.snapshot.reports)]
    offsets = decisions - np.nan_to_num(result.optimum.x)[np.concatenate(holds)]
    sizes = [len(each) for each in holds]
    if len(set(sizes)) == 1:
        offsets = offsets.reshape(len(decisions), len(sizes), -1)
        squares = np.einsum("kij,kij->ki", offsets, offsets)
    else:
        parts = np.split(offsets**2, np.cumsum(sizes)[:-1], axis=1)
        squares = np.column_stack([part.sum(axis=1) for part in parts])
    return np.sqrt(squares.max(axis=1))


def _joined(period: Period) -> Iterator[Rounds]:
    waiting: list[Rounds] = []
    for block in period.blocks:
        waiting.append(block)
        if len(block.usage) * len(waiting) >= _ROUNDS_AT_ONCE or block is period.blocks[-1]:
            yield Rounds(*map(np.vstack, zip(*waiting, strict=True))) if waiting[1:] else block
            waiting = []


class _Judge:
    def __init__(self, result: Result):
        self._result = result
        self._problem = problem = result.scenario
        reports = result.snapshot.reports
        self._present = sorted(reports)
        costs = {i: problem.agents[i].cost_for(reports[i].parameters) for i in self._present}
        self._joint = central_problem(problem, costs, result.priorities)
        self._sum = None
        is_plain_sum = problem.is_consensus and problem.algorithm.compromise == "sum"
        if result.optimum and is_plain_sum and not problem.cells:
            self._sum = _SumGap(costs, result.priorities, result.optimum)

    def figures(self, decisions: Matrix) -> Matrix:
        """A row of errors, and one of gaps."""
        return np.array([errors_of(decisions, self._result), self._gaps(decisions)])

    def _gaps(self, decisions: Matrix) -> Vector:
        best = self._result.optimum
        if not best:
            return np.full(len(decisions), np.nan)
        count = len(self._present)
        if self._sum:
            by_agent = decisions.reshape(len(decisions), count, -1)
            return self._sum.at(np.full(count, 1 / count) @ by_agent)
        ends = np.cumsum([len(self._problem.agents[index].holds) for index in self._present])[:-1]
        rows = (dict(zip(self._present, np.split(row, ends), strict=True)) for row in decisions)
        return np.array([self._joint.gap(gathered(self._problem, row), best) for row in rows])


class _SumGap:
    """Of a weighted sum, at many points. Its quadratic terms take one matrix product."""

    def __init__(self, costs: Mapping[int, Cost], weights: Vector, best: Optimum):
        self._best = best.x
        quadratic = [index for index, cost in costs.items() if cost.is_quadratic]
        self._slope = self._hessian = np.zeros(len(best.x))
        if quadratic:
            total = weighted_sum([costs[index] for index in quadratic], weights[quadratic])
            self._slope = total.gradient(best.x)
            self._hessian = total.hessian(best.x)
        self._others = [
            (weights[index], cost, cost.value(best.x))
            for index, cost in costs.items()
            if not cost.is_quadratic
        ]

    def at(self, points: Matrix) -> Vector:
        offsets = points - self._best
        slopes = self._slope + times(offsets, self._hessian) / 2
        gaps = np.einsum("ki,ki->k", offsets, slopes)
        for weight, cost, least in self._others:
            gaps += weight * (cost.values(points) - least)
        return np.asarray(gaps)
