"""A law that reaches the optimum, and knows when it has. docs/algorithm.md has the equations.

A round, and the messages:
    agent.py        a round, and the agent's part in the census
    survey.py       what the root asks, and what it gets back
    root.py         when it asks what
    layout.py       where all this lies in a message

The polish, which is Newton's method over the census's tree, and the test for an optimum:
    polish.py       the root's side
    lagrangian.py   an agent's term of the augmented Lagrangian, from which it answers
    flows.py        a total, as a constraint at each agent
    term.py         those two together
    front.py        which variables an agent eliminates,
    elimination.py  and how

ADMM, which moves the team in every round:
    exchange.py     what a link does
    penalty.py      the penalty matrix, from the team's curvature
    consensus.py    the agent's side, where all variables are the team's
    coupled.py      the same with own variables or totals
    copies.py       its variables on the links that carry them
    scales.py       how stiff its cost is
    residuals.py    how far it is from an optimum,
    statement.py    and how it says so
    grants.py       the decision that its robot may act on
    tuning.py       the penalties
    audit.py        the test of its residuals, for models that cannot be polished
    ties.py         whole answers where several are best

An assignment, which the root solves from the robots' costs:
    assignment.py   what goes up and down the tree
    matching.py     the solution

The local solves, Newton's step and the line search are in solvers/.
"""

from moma_ros.laws.base import Law
from moma_ros.team.counts import counts_of
from moma_ros.team.problem import Problem


def exact(problem: Problem, index: int) -> Law:
    # An agent starts sooner for importing only the form that it runs.
    if problem.is_consensus:
        from moma_ros.laws.exact.consensus import ConsensusAgent

        plain = ConsensusAgent(problem, index)
        return Law(plain.init, plain.step, plain.fixed_size, plain.impasse, can_read=plain.can_read)
    if counts := counts_of(problem):
        from moma_ros.laws.exact.assignment import AssignmentAgent

        robot = AssignmentAgent(problem, index, counts)
        return Law(
            robot.init,
            robot.step,
            robot.data_size,
            robot.impasse,
            robot.standing,
            1,
            robot.can_read,
        )
    from moma_ros.laws.exact.coupled import CoupledAgent

    agent = CoupledAgent(problem, index)
    return Law(
        agent.init, agent.step, agent.data_size, agent.impasse, agent.standing, 1, agent.can_read
    )
