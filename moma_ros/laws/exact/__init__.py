"""A law that reaches the optimum, and knows when it has.

`Agent.step` in agent.py is the main loop. docs/algorithm.md follows it, and names each file.
"""

from moma_ros.laws.base import Law
from moma_ros.laws.exact.agent import Agent
from moma_ros.team.problem import Problem


def exact(problem: Problem, index: int) -> Law:
    agent = Agent(problem, index)
    law = Law(agent.init, agent.step, agent.data_size, agent.impasse, agent.standing)
    return law._replace(
        data_growth=1, can_read=agent.can_read, has_root=True, timed_step=agent.step
    )
