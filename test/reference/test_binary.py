"""The reference finds the best whole answer, and contradicts any other, whatever the costs."""

import numpy as np
import pytest
from assignments import (
    NO_MARK_IS_NEEDED,
    ONE_MARK_IS_NEEDED,
    awkward,
    cost_of,
    document,
    every_answer,
)

from moma_ros import build, simulate
from moma_ros.reference.joint_problem import JointProblem

CASES = [(ONE_MARK_IS_NEEDED, "== 1", "== 1"), (NO_MARK_IS_NEEDED, "<= 1", "== 1")]


def joint_of(written):
    team = build(**written)
    costs = {index: agent.cost for index, agent in enumerate(team.agents)}
    return JointProblem(team, costs, team.mean_priorities)


@pytest.mark.parametrize("case", [*CASES, *map(awkward, range(40))])
def test_the_optimum_is_the_cheapest_of_all_answers(case):
    costs, answers = case[0], every_answer(*case)
    best = joint_of(document(*case)).solve([np.zeros(np.size(costs))]).optimum
    take = tuple(map(tuple, best.x.reshape(len(costs), -1)))
    assert take in answers
    assert cost_of(costs, take) == cost_of(costs, answers[0])


@pytest.mark.parametrize(
    "case", [*CASES, ([[1, 1, 1 + 1e-9], [1, 1, 1], [1e18] * 3], "== 1", "== 1")]
)
def test_every_dearer_answer_is_contradicted_and_no_tied_one(case):
    costs, answers, joint = case[0], every_answer(*case), joint_of(document(*case))
    best = joint.solve([np.zeros(np.size(costs))]).optimum
    for take in answers:
        extra, x = cost_of(costs, take) - cost_of(costs, answers[0]), np.ravel(take) + 0.0
        assert joint.is_beyond(x, 1e-3, best) == (extra > 0)
        assert joint.gap(x, best) == pytest.approx(float(extra / len(costs)), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("cost @ take", ["p == take @ [1, 2, 3, 4]"]),
        ("cost @ take + (p - 2)^2", []),
        ("cost @ take + p^2/100", ["p == take @ [1, 2, 3, 4]"]),
    ],
)
def test_a_team_with_other_variables_too_is_right_or_contradicted(objective, constraints):
    written = document(
        ONE_MARK_IS_NEEDED,
        all_="== 1",
        variables={"take": {"size": 4, "binary": True}, "p": 1},
        objective=objective,
        constraints=["sum(take) == 1", *constraints],
    )
    result = simulate(build(**written))
    right = np.array(every_answer(*CASES[0])[0])
    assert result.optimum.x.reshape(4, 5)[:, :4].tolist() == right.tolist()
    is_right = result.x.reshape(4, 5)[:, :4] == pytest.approx(right, abs=1e-6)
    assert (result.status == "optimal") == is_right == (not result.warnings)
