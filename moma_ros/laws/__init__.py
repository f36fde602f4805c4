"""One round of mathematics: pure `init` and `step` functions over explicit state."""

from pathlib import Path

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
    factory = factory_of(problem.algorithm.law, problem.folder)
    return factory(problem, index, **dict(problem.algorithm.settings))


def factory_of(law: str | LawFactory, folder: Path | None) -> LawFactory:
    return (BUILT_IN.get(law) or user_code.find(law, folder)) if isinstance(law, str) else law
