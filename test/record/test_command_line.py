"""Bad input to the operator's commands, which is refused before ROS starts."""

import pytest
from open_teams import team

from moma_ros import InputError, build
from moma_ros.record import changes
from moma_ros.record.commands import read_command
from moma_ros.record.model import differences, first_record


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["set", "spots"], "is not NAME=VALUE"),
        (["set", "spots="], "the value is missing"),
        (["set", "spot=1"], "did you mean 'spots'"),
        (["set", "spots=3"], "it is a 2 by 2 matrix, but this is a scalar"),
        (["set", "spots=[[1,2],[3,x]]"], "x"),
        (["set", "spots=[[1,2],[3,nan]]"], "nan"),
        (["set", "spots=1", "spots=2"], "given twice"),
        (["retire", "a0", "--mode", "lockstep"], "mode: lockstep cannot take a change of roster"),
        (["agent", "a0", "--join", "--mode", "lockstep"], "mode: lockstep cannot take a change"),
    ],
)
def test_bad_input(moma, saved, arguments, words):
    outcome = moma(arguments[0], saved(team(2)), *arguments[1:])
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    "words", [["a=[1,", "2]", "b", "=", "3"], ["a=[1,2] b=3"], ["a= [1, 2]", "b=3"]]
)
def test_a_shell_may_split_a_value_anywhere(words):
    values = read_command("set", words).values
    assert (values["a"].vector().tolist(), values["b"].number()) == ([1, 2], 3)


def test_spaces_and_number_formats_are_no_difference():
    record = first_record(build(**team(2, True, traffic={"radius": 0.2})))
    other = team(3, True, traffic={"radius": "2e-1"}, constraints=["total( take )<=1"])
    assert differences(build(**other), record) == ""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"constraints": ["total(take) == 1"]}, "`total.take. == 1` here, and `total.take. <= 1`"),
        ({"topology": "star"}, "topology is `{kind: star}` here"),
        ({"variables": ["x"]}, "variables is `x .a scalar.` here, and missing in the team"),
    ],
)
def test_a_newcomer_is_told_the_difference(keys, words):
    with pytest.raises(InputError, match=words):
        changes.check_newcomer(build(**team(3, **keys)), "a2", first_record(build(**team(2))))


def test_a_value_that_leaves_an_agent_no_point_is_refused():
    document = team(2, parameters={"spots": [[0, 0], [1, 1]], "most": 5})
    document["agents"]["a0"]["constraints"] += ["0 <= p[0] <= most"]
    scenario = build(**document)
    with pytest.raises(InputError, match="a0"):
        changes.set_values(
            scenario, read_command("set", ["most=-1"]).values, first_record(scenario)
        )
