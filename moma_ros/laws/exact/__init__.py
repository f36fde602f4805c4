"""A law that reaches the optimum, and knows when it has. docs/algorithm.md has the equations.

ADMM, in every round:
    agent.py        a round, and the agent's part in the census
    exchange.py     what a link does
    penalty.py      the penalty matrix, from the team's curvature
    survey.py       what the root asks, and what it gets back
    root.py         when it asks what
    layout.py       where all this lies in a message

Where all variables are the team's, the root polishes them:
    consensus.py    the agent's side
    lagrangian.py   its term of the augmented Lagrangian, from which it answers
    polish.py       the method of multipliers, and the test for an optimum

Where agents have their own, or totals, the root audits ADMM's residuals:
    coupled.py      the agent's side
    copies.py       its variables on the links that carry them
    scales.py       how stiff its cost is
    residuals.py    how far it is from an optimum,
    statement.py    and how it says so
    grants.py       the decision that its robot may act on
    audit.py        the test for an optimum
    ties.py         whole answers where several are best
    tuning.py       the penalties

The local solves, Newton's step and the line search are in solvers/.
"""

from moma_ros.laws.base import Law
from moma_ros.team.problem import Problem


def exact(problem: Problem, index: int) -> Law:
    # An agent starts sooner for importing only the form that it runs.
    if problem.is_consensus:
        from moma_ros.laws.exact.consensus import ConsensusAgent

        plain = ConsensusAgent(problem, index)
        return Law(plain.init, plain.step, plain.fixed_size, plain.impasse)
    from moma_ros.laws.exact.copies import COLUMN
    from moma_ros.laws.exact.coupled import CoupledAgent

    agent = CoupledAgent(problem, index)
    return Law(agent.init, agent.step, agent.data_size, agent.impasse, agent.standing, COLUMN)
