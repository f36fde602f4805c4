"""A law that reaches the optimum, and knows when it has. docs/algorithm.md has the equations.

ADMM, in every round:
    agent.py        a round, and the agent's part in the census
    proximal.py     its local problem
    penalty.py      its penalty matrix, from the team's curvature

The polish, over the census:
    survey.py       what the root asks, and what it gets back
    root.py         when it asks what
    polish.py       the method of multipliers, and the test for an optimum
    newton.py       one step of it, and what rounding leaves of that
    line_search.py  how far to take the step
    lagrangian.py   an agent's term of the augmented Lagrangian, from which it answers
    multipliers.py  the constraints and kinks in that term
    sampler.py      the smooth cost in it

layout.py places all this in a message.
"""

from moma_ros.laws.base import Law
from moma_ros.laws.exact.agent import ExactAgent
from moma_ros.problem.team import Problem


def exact(problem: Problem, index: int) -> Law:
    agent = ExactAgent(problem, index)
    return Law(agent.init, agent.step, agent.data_size, agent.impasse)
