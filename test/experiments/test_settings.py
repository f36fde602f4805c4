"""Any key from outside the file, a law's own settings, and the baselines."""

import numpy as np
import pytest

import moma_ros
from moma_ros import InputError, simulate

LAW = """
from moma_ros import Law, State

def halt(scenario, index, *, at=1.0, twice=False, label="none"):
    place = scenario.agents[index].initial * 0 + at * (1 + twice)
    return Law(lambda own: State(own.preference, place), lambda state, *rest: state)
"""


def document(**keys):
    shared = {"objective": "(x - t)^2"}
    agents = {"a": shared, "b": shared, "c": {"objective": "(x - 9)^2"}}
    algorithm = {"law": "exact", "tolerance": 1e-8}
    return {
        "variables": ["x"],
        "parameters": {"t": 0},
        "agents": agents,
        "algorithm": algorithm,
        "topology": "ring",
    } | keys


@pytest.mark.parametrize(
    ("word", "x"),
    [
        ("parameters.t=3", 5),
        ("agents.a.objective=(x + 9)^2", 0),  # b shares its entry with a.
        ("agents.a.parameters.t=6", 5),
        ("agents.*.priorities={c: 2, others: 1}", 4.5),
        ("constraints=[x <= 1]", 1),
        ("topology.kind=line", 3),
    ],
)
def test_set_replaces_any_key(word, x, moma, saved):
    assert moma("simulate", saved(document()), "--set", word, "--json").json["x"] == pytest.approx(
        [x], abs=1e-6
    )


def test_python_sets_the_same_keys_and_leaves_the_original_alone():
    scenario = moma_ros.build(
        **document(network={"events": [{"at": 1, "change": "a", "parameters": {"t": 3}}]})
    )
    changed = scenario.with_settings({"network.events.0.parameters.t": 9, "network.loss": 0.3})
    assert simulate(changed).x == pytest.approx([6]) and simulate(scenario).x == pytest.approx([4])
    assert simulate(changed.with_settings({"network": None})).x == pytest.approx([3])


@pytest.mark.parametrize(
    ("word", "words"),
    [
        ("network.los=0.3", "did you mean 'loss'"),
        ("network.loss=2", "override of loss"),
        ("parameters.tt=1", "no such parameter; did you mean 't'"),
        ("agents.d.initial=1", "lists no agent 'd'"),
        ("variables.3=y", "variables is a list of 1"),
        ("algorithm.law.name=x", "algorithm.law has no keys of its own"),
        ("loss", "write KEY=VALUE"),
        ("network.loss=[", "not YAML"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(word, words, moma, saved):
    outcome = moma("simulate", saved(document()), "--set", word)
    assert outcome.status == 2 and words in outcome.err


def test_the_nodes_of_a_run_get_the_settings(start, saved):
    program = start("run", saved(document()), "--set", "parameters.t=3", "--processes", 1, "--json")
    assert program.json()["x"] == pytest.approx([5])


@pytest.fixture
def with_law(saved, tmp_path):
    (tmp_path / "halting.py").write_text(LAW)
    return lambda **keys: saved(
        document(algorithm={"law": "halting:halt", "iterations": 2, **keys})
    )


def test_a_law_gets_its_defaults_or_the_files_settings(with_law, moma):
    assert simulate(moma_ros.load(with_law())).x.tolist() == [1]
    scenario = moma_ros.load(with_law(at="2.5", twice="yes"))
    assert simulate(scenario).x.tolist() == [5]
    assert simulate(other := scenario.with_algorithm(at=4)).x.tolist() == [8]
    assert other.fingerprint != scenario.fingerprint
    assert moma("simulate", with_law(at=4), "--law", "exact", "--iterations", 99, "--json").json[
        "x"
    ] == pytest.approx([3])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"twise": True}, "twise: unknown key; did you mean 'twice'"),
        ({"at": "far"}, "algorithm.at: "),
        ({"tolerence": 1}, "did you mean 'tolerance'"),
    ],
)
def test_a_setting_that_the_law_does_not_take_is_refused(keys, words, with_law):
    with pytest.raises(InputError, match=words):
        moma_ros.load(with_law(**keys))


def test_admm_alone_reaches_the_optimum_in_more_rounds():
    scenario = moma_ros.build(**document())
    newton, admm = (
        simulate(scenario),
        simulate(scenario.with_algorithm(method="admm"), history=True),
    )
    assert admm.status == "optimal" and admm.x == pytest.approx([3], abs=1e-8)
    assert admm.history["error"][newton.iterations] > 1e-6
    with pytest.raises(InputError, match="ADMM alone cannot take binary"):
        moma_ros.load("tasks", method="admm")


def test_a_cut_link_carries_nothing_until_it_is_healed():
    def result(topology, *events):
        algorithm = {"law": "exact", "mode": "async", "tolerance": 1e-8}
        network = {"events": [{"at": 1, "cut": ["c", "b"]}, *events]}
        return simulate(
            moma_ros.build(**document(algorithm=algorithm, network=network, topology=topology))
        )

    assert [sorted(part.decisions) for part in result("line").parts] == [["a", "b"], ["c"]]
    assert result("ring").status == result("line", {"at": 6, "heal": True}).status == "optimal"
    with pytest.raises(InputError, match="two ends of one link"):
        result("star")


def test_metropolis_weights_of_a_line():
    scenario = moma_ros.build(**document(topology="line"))
    rows = [scenario.metropolis_weights(index) for index in range(3)]
    assert np.array(rows) == pytest.approx(np.array([[2, 1, 0], [1, 1, 1], [0, 1, 2]]) / 3)
