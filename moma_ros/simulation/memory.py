"""Refusing a team that each of its robots could run, but that one process could not hold."""

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.team.counts import counts_of
from moma_ros.team.problem import Problem

# Peak bytes for each, rounded up from runs of the largest teams in which it dominates.
_PRIORITY = 36
_VARIABLE = 1200
_DUAL_VARIABLE = 48
_MATRIX_ENTRY = 80  # Twice that among the team's variables, whose penalty is a matrix too.


def estimated_bytes(problem: Problem) -> dict[str, int]:
    """By what takes them."""
    parts = {"priorities": _PRIORITY * len(problem.agents) ** 2}
    if problem.algorithm.law != "exact" or counts_of(problem):
        return parts
    sizes = problem.fronts or [len(agent.holds) for agent in problem.agents]
    common = problem.common + len(problem.is_equality)
    parts["variables"] = _VARIABLE * sum(sizes)
    parts["links"] = _DUAL_VARIABLE * 2 * len(problem.topology.edges) * common
    if not problem.is_separable:
        parts["matrices"] = _MATRIX_ENTRY * sum(size**2 + problem.common**2 for size in sizes)
    return parts


def check_memory(problem: Problem) -> None:
    parts = estimated_bytes(problem)
    total = sum(parts.values())
    if total > limits.SIMULATION_BYTES:
        raise InputError(
            f"simulating these {len(problem.agents):,} agents would take about "
            f"{total / 1e9:,.1f} GB, mostly for their {max(parts, key=parts.__getitem__)}; the "
            f"limit is {limits.SIMULATION_BYTES / 1e9:g} GB, so use fewer agents, variables or "
            "links, or run the agents as nodes on several computers"
        )
