"""What `compromise: worst` cannot take."""

from moma_ros import limits
from moma_ros.model.expression import Expression
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import Problem
from moma_ros.team.worst import written_out


def why_not_worst(problem: Problem) -> str:
    """Empty if the problem can be run that way."""
    if problem.algorithm.law != "exact":
        return "needs law: exact"
    if problem.is_binary.any():
        return "cannot take binary variables, since the min-max optimum is usually fractional"
    if problem.cells:
        return f"cannot take {problem.symbols[0].name}, which is on_map"
    objectives = [agent.objective for agent in problem.agents]
    sizes = [
        each.operations for each in objectives if isinstance(each, Expression) and each.products
    ]
    if (
        max(sizes, default=0) > limits.EXPRESSION_OPERATIONS
        or sum(sizes) > limits.ALL_EXPRESSION_OPERATIONS
    ):
        return (
            f"writes matrix products out, which takes over {limits.EXPRESSION_OPERATIONS:,} "
            f"operations in an objective or {limits.ALL_EXPRESSION_OPERATIONS:,} in all"
        )
    for agent in problem.agents:
        if written_out(agent.objective) is None:
            return f"needs an expression for the objective of {agent.name}, not Python code"
    return ""


def check_compromise(problem: Problem, block: Field) -> None:
    if problem.algorithm.compromise == "worst" and (reason := why_not_worst(problem)):
        raise block.at("compromise").error(f"`worst` {reason}; change that, or use `sum`")
