import pytest
from small_team import TEXT

EDGES = "edges: [[scout, hauler], [hauler, relay]]"
ROUNDS = "iterations: 10"


@pytest.mark.parametrize(
    ("old", "new", "place", "hint"),
    [
        ("step_size", "stepsize", "4: algorithm.stepsize", "did you mean 'step_size'?"),
        ("topology", "topolgy", "6: topolgy", "did you mean 'topology'?"),
        ("priorities", "priority", "12: agents.scout.priority", "did you mean 'priorities'?"),
        ("relay:", "scout:", "16: duplicate key 'scout'", "first on line 9; remove one"),
        (EDGES, "edges: [[scout, hauler]]", "6: topology", "relay cannot reach scout, hauler; add"),
        ("relay]]", "relai]]", "7: topology.edges[1][1]", "did you mean 'relay'?"),
        ("relay]]", "hauler]]", "7: topology.edges[1][1]", "its own neighbour; remove"),
        (EDGES, "edges: [scout, hauler]", "7: topology.edges[0]", "a pair of names"),
        ("(x - px)", "(x - pz)", "10: agents.scout.objective", "unknown symbol 'pz'"),
        ("(x - px)^2", "log(x)", "10: agents.scout.objective", "set `initial` inside its domain"),
        ("(x - px)^2", "x*log(px)", "10: agents.scout.objective", "check its numbers"),
        ("[-4, 10]", "[1, 2, 3]", "13: agents.scout.initial", "give 2, one for each variable"),
        ("[-4, 10]", "[1, nan]", "13: agents.scout.initial[1]", "not a number; write one such"),
        ("[-4, 10]", "[1 2, 3]", "13: agents.scout.initial[0]", "a list as [1, 2]"),
        ("[3, 1, 1]", "[3, 1]", "12: agents.scout.priorities", "give one for each"),
        ("[3, 1, 1]", "[3, 0, 1]", "12: agents.scout.priorities", "of hauler is 0; every"),
        ("[3, 1, 1]", "[3, 1, -1]", "12: agents.scout.priorities", "of relay is -1; every"),
        ("[3, 1, 1]", "{scout: 1}", "12: agents.scout.priorities", "add `others: 1`"),
        ("{px: -1}", "{px: -1, x: 0}", "11: agents.scout.parameters.x", "rename one"),
        (ROUNDS, "consensus_gain: 0.5", "5: algorithm.consensus_gain", "1 / max degree = 0.5"),
        (ROUNDS, "consensus_gain: 0", "5: algorithm.consensus_gain", "strictly between"),
        (ROUNDS, "iterations: 1.5", "5: algorithm.iterations", "not a whole number"),
        (ROUNDS, "iterations: 10,000", "5: algorithm.iterations", "no separator"),
        ("0.00002", "0,002", "4: algorithm.step_size", "decimals with a point"),
        ("0.00002", "-1", "4: algorithm.step_size", "must be above 0"),
        ("0.00002", "", "4: algorithm.step_size", "such as 1e-3"),
        ("paper", "papre", "3: algorithm.law", "did you mean 'paper'?"),
        ("paper", "math:sin", "3: algorithm.law", "must return a Law"),
        ("paper", "builtins:slice", "3: algorithm.law", "must return a Law"),
        ("relay", "tb-1", "16: agents.'tb-1'", "try 'tb_1'"),
        ("relay", "1", "16: agents.'1'", "try 'robot_1'"),
        ("relay", "r\u00e9lais", "16: agents.r\u00e9lais", "try 'relais'"),
        ("relay", "moma", "16: agents.moma", "another name"),
        ("[x, y]", "[x, y, x]", "1: variables[2]", "remove one"),
        ("[x, y]", "[x, y, exp]", "1: variables[2]", "choose another name"),
        ("[x, y]", "x, y", "1: variables", "in brackets"),
        ("variables", "version: 2\nvariables", "1: version", "upgrade moma_ros"),
        ("  law", "\tlaw", "3: not YAML", "indent with spaces"),
        ("[3, 1, 1]", "[3, 1, 1", "13: not YAML", "from line 12"),
        ("paper", "!!python/name:os.getcwd", "3: the tag", "remove it"),
        ("paper", "pa\x01per", "3: it holds a control character", "plain text"),
        ("paper", "*paper", "3: no anchor", "in quotes"),
        ("{px: -1}", "{px:-1}", "11: agents.scout.parameters.'px:-1'", "space after the colon"),
        (TEXT, "", " this is not a scenario", "moma init"),
    ],
)
def test_one_message_names_the_file_the_place_and_the_hint(old, new, place, hint, moma, tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    status, out, err = moma("check", path, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"moma: {path}:{place}") and hint in err


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("two_quadratic", "did you mean 'two_quadratics'?"),
        (".", "a folder"),
        ("a" * 5000, "no such"),
    ],
    ids=["misspelt", "folder", "long"],
)
def test_a_scenario_that_is_not_there(source, words, moma):
    outcome = moma("check", source)
    assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [("iterations", "abc", "'abc' is not a number"), ("law", "exat", "did you mean 'exact'?")],
)
def test_a_bad_override_is_not_blamed_on_the_file(option, value, words, moma):
    outcome = moma("check", "two_quadratics", f"--{option}", value)
    assert outcome.status == 2 and words in outcome.err
    assert outcome.err.startswith(f"moma: override of {option} (not from ")


def test_a_good_override_leaves_the_file_its_own_faults(moma, tmp_path):
    (tmp_path / "team.yaml").write_text(TEXT.replace("0.00002", "small"))
    outcome = moma("check", tmp_path / "team.yaml", "--iterations", "5")
    assert "team.yaml:4: algorithm.step_size" in outcome.err
