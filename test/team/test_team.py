import numpy as np
import pytest
from small_team import refusal, team

from moma_ros.team.problem import normalised_priorities

PAPER = {"law": "paper", "step_size": 0.01}


@pytest.mark.parametrize(
    "change",
    [
        {"scout": {"objective": "(x - px)^2 - y^2"}},
        {"scout": {"objective": "(y - px)^2 + x^2"}},
        {"scout": {"parameters": {"px": 1, "py": 0}}},
        {"scout": {"constraints": {"lower": 0}}},
        {"constraints": {"linear": "x <= 1"}},
        {"topology": "ring"},
        {"algorithm": PAPER},
        {"algorithm": {"law": "exact", "iterations": 5}},
        {"algorithm": {"law": "exact", "mode": "async"}},
    ],
)
def test_the_fingerprint_tells_different_problems_apart(change):
    assert team(**change).fingerprint != team().fingerprint


@pytest.mark.parametrize(
    "change",
    [
        {"scout": {"objective": "( x\u2212px )\u00b2+y**2.0"}},
        {"scout": {"parameters": {"px": 9}, "priorities": [1, 2, 3], "initial": [4, 5]}},
        {"scout": {"robot": {"goal": {}}}, "algorithm": {"law": "exact", "keep_running": False}},
        {"topology": {"neighbors": {"hauler": ["relay", "scout"]}}},
        {"algorithm": {"law": "exact", "rate": 7, "consensus_gain": np.float64(1 / 3)}},
    ],
)
def test_the_fingerprint_ignores_spelling_and_what_is_a_robots_own(change):
    assert team(**change).fingerprint == team().fingerprint


def test_the_fingerprint_ignores_the_last_bit_of_a_computed_plane():
    def fingerprint(a, b):
        return team(constraints={"linear": [{"a": a, "b": b}]}).fingerprint

    assert fingerprint([0.0, 3], 1) == fingerprint([-0.0, 3], np.nextafter(1, 2))
    assert fingerprint([0.0, 3], 1) != fingerprint([0.0, 3], 1.000001)


def test_priorities_are_relative_at_any_scale():
    assert normalised_priorities([1e308, 1e308], "ab").tolist() == [0.5, 0.5]
    assert "priority of b is nan" in refusal(normalised_priorities, [1, np.nan], "ab")
    assert "1e100" in refusal(normalised_priorities, [1, 1e-200], "ab")


def test_new_parameters_are_checked_and_change_nothing():
    agent = team({"objective": "(x - 1/px)^2"}).agents[0]
    assert agent.cost_with({"px": 0.5}, agent.initial).value(agent.initial) == 4
    for parameters, words in (
        ({"px": 0}, "undefined"),
        ({"px": np.inf}, "within 1e100"),
        ({"pxx": 1}, "did you mean 'px'?"),
    ):
        assert words in refusal(agent.cost_with, parameters, agent.initial)
    assert agent.cost.value(agent.initial) == 1
