from live import near
from meeting import optimum, team

from moma_ros import build, simulate
from moma_ros.analysis.parts import split
from moma_ros.analysis.snapshot import Snapshot


def ending(*events):
    document = team("abcd", mode="async", tolerance=1e-7, timeout=0.3)
    return document, simulate(build(**document, network={"events": list(events)}))


def test_each_part_of_a_split_team_is_held_to_its_own_optimum():
    document, result = ending({"at": 1, "split": ["a", "b"]})
    assert [list(part.decisions) for part in result.parts] == [["a", "b"], ["c", "d"]]
    for part, names in zip(result.to_json()["parts"], ("ab", "cd"), strict=True):
        assert part["settled"] and near(part["x"], optimum(document, names))
        assert near(part["optimum"]["x"], optimum(document, names))
    assert result.warnings == ["split: the team is in 2 parts that decide apart: a, b | c, d"]


def test_a_death_splits_a_line_only_in_its_middle_and_a_healed_team_is_whole():
    assert len(ending({"at": 1, "kill": "b"})[1].parts) == 2
    assert not ending({"at": 1, "kill": "a"})[1].parts
    _, healed = ending({"at": 1, "split": ["a", "b"]}, {"at": 3, "heal": True})
    assert not (healed.parts or healed.warnings)


def test_a_team_whose_middle_is_out_of_the_monitors_range_is_not_split():
    _, whole = ending()
    ends = Snapshot({index: whole.snapshot.reports[index] for index in (0, 3)})
    assert split(whole.scenario, ends) == []
