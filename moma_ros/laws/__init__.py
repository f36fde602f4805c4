"""One round of mathematics: pure `init` and `step` functions over explicit state."""

from moma_ros.laws.base import Law, LawFactory
from moma_ros.laws.exact import exact
from moma_ros.laws.paper import paper
from moma_ros.laws.worst import least_worst
from moma_ros.model import user_code
from moma_ros.team.problem import Problem

BUILT_IN: dict[str, LawFactory] = {"paper": paper, "exact": exact}


def law_for(problem: Problem, index: int) -> Law:
    """The scenario's law, set up for one agent."""
    if problem.algorithm.compromise == "worst":
        return least_worst(problem, index)
    factory = problem.algorithm.law
    if isinstance(factory, str):
        factory = BUILT_IN.get(factory) or user_code.find(factory, problem.folder)
    return factory(problem, index)
