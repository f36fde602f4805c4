import gc
from fractions import Fraction
from pathlib import Path

import numpy as np
import problems
import pytest
from small_team import refusal, team

from moma_ros.errors import InputError
from moma_ros.scenario import build, load
from moma_ros.scenario.loader import load_for
from moma_ros.scenario.shipped import shipped_names

EVERY_KEY = Path(__file__).parent / "version_1/every_key.yaml"


def importable_cost(x, px):
    return (x - px) @ (x - px)


def meaning(scenario):
    agents = [
        (a.parameters, a.priorities.tolist(), a.initial.tolist(), a.cost.value(a.initial + 0.1))
        for a in scenario.agents
    ]
    rest = scenario.frame, scenario.robots, repr(scenario.network)
    return scenario.fingerprint, scenario.algorithm, agents, rest


@pytest.fixture
def saved(tmp_path):
    def save(scenario):
        (tmp_path / "saved.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
        return tmp_path / "saved.yaml"

    return save


@pytest.mark.parametrize("source", [*shipped_names(), EVERY_KEY])
def test_a_file_saved_elsewhere_means_the_same_and_saves_the_same(source, saved):
    scenario = load(source, iterations=77)
    again = load(saved(scenario))
    assert meaning(again) == meaning(scenario)
    assert again.to_yaml() == scenario.to_yaml()


@pytest.mark.parametrize("seed", range(5))
def test_chosen_priorities_come_back_to_the_last_bit(seed, saved):
    rng = np.random.default_rng(seed)
    scenario = build(**problems.document(rng, problems.random_pieces(rng, 5, 3), law="exact"))
    for shape in (5, (5, 5)):
        chosen = scenario.with_priorities(rng.uniform(size=shape)).with_algorithm(tolerance=1e-7)
        assert meaning(load(saved(chosen))) == meaning(chosen)


@pytest.mark.parametrize(
    "scout",
    [
        {"objective": 5},
        {"objective": importable_cost},
        {"objective": {"quadratic": {"Q": np.eye(2, dtype=np.float32) / 3}}},
        {"initial": (Fraction(1, 3), np.float32(0.1)), "priorities": np.arange(1, 4)},
        {"objective": "x\u00b2 \u2212\n\u03b1*y", "parameters": {"\u03b1": 1e-300}},
        {"robot": {"pose": None, "cmd_vel": {"stamped": np.True_}}},
        {"constraints": {"lower": [-np.inf, 1]}},
    ],
)
def test_python_values_are_saved(scout, saved):
    assert meaning(load(saved(team(scout)))) == meaning(team(scout))


def test_a_lambda_opens_but_says_why_it_cannot_run(saved):
    scenario = team({"objective": lambda x, px: x @ x})
    assert load_for(saved(scenario), [], {}).fingerprint == scenario.fingerprint
    assert "was not saved; define it in a module" in refusal(load, saved(scenario))


def test_later_edits_of_the_callers_data_are_not_saved(saved):
    scout = {"initial": np.ones(2), "priorities": [1, 1, 1]}
    scenario = team(scout)
    scout["initial"][0] = scout["priorities"][0] = 9
    assert meaning(load(saved(scenario))) == meaning(scenario)


def test_a_large_teams_common_priorities_are_saved_once(saved):
    agents = {f"a{k}": {"objective": "x^2"} for k in range(300)}
    chosen = team(agents=agents).with_priorities(np.linspace(1, 2, 300))
    assert len(chosen.to_yaml()) < 100 * 300
    assert meaning(load(saved(chosen))) == meaning(chosen)


@pytest.mark.parametrize("is_collecting", [True, False])
def test_a_refused_scenario_leaves_the_garbage_collector_as_it_was(is_collecting):
    (gc.enable if is_collecting else gc.disable)()
    try:
        with pytest.raises(InputError, match="unknown symbol"):
            team(agents={"a": {"objective": "nothing^2"}})
        assert gc.isenabled() == is_collecting
    finally:
        gc.enable()
