"""A file as people really save or type it gives the clean file's result."""

import codecs
import math

import pytest
from small_team import TEXT

from moma_ros.scenario import load
from moma_ros.scenario.text import parse_number

COMMENTED = "# Caf\u00e9 team\n" + TEXT
FORMS = {
    "byte-order mark": COMMENTED.encode("utf-8-sig"),
    "UTF-16": COMMENTED.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + COMMENTED.encode("utf-16-be"),
    "UTF-16, no mark": COMMENTED.encode("utf-16-le"),
    "UTF-32": COMMENTED.encode("utf-32"),
    "code page": COMMENTED.replace("-", "\u2013").encode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "exponent": TEXT.replace("0.00002", "2e-5").replace(": 10", ": 1E1").encode(),
    "leading zero": TEXT.replace("10", "010").encode(),
    "PDF": TEXT.replace("0.00002", "2e-5").replace("-", "\u2212").replace("^2", "\u00b2").encode(),
    "no-break spaces": TEXT.replace(" ", "\u00a0").encode(),
    "curly quotes": TEXT.replace("paper", "\u201cpaper\u201d").encode(),
    "full-width signs": TEXT.replace("(", "\uff08").replace(",", "\uff0c").encode(),
    "Markdown fence": f"```yaml\n{TEXT}```\n".encode(),
    "capital": TEXT.replace("paper", "Paper").encode(),
    "document marks": f"%YAML 1.1\n---\n{TEXT}...\n".encode(),
    "end-of-file mark": TEXT.encode() + b"\x1a",
}


def meaning(path, data):
    path.write_bytes(data)
    scenario = load(path)
    own = [(a.parameters, a.priorities.tolist(), a.initial.tolist()) for a in scenario.agents]
    return scenario.fingerprint, scenario.algorithm, own


@pytest.mark.parametrize("form", FORMS)
def test_each_form_means_the_same(form, tmp_path):
    path = tmp_path / "team.yaml"
    assert meaning(path, FORMS[form]) == meaning(path, TEXT.encode())


def test_names_that_yaml_takes_for_truth_or_nothing(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(TEXT.replace("scout", "no").replace("hauler", "on").replace("relay", "null"))
    scenario = load(path)
    assert scenario.names == ("no", "on", "null")
    assert scenario.topology.edges == [(0, 1), (1, 2)]


def test_a_bare_value_is_a_list_of_one(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(
        "variables: y\nalgorithm: {law: exact}\n"
        "agents:\n  a: {objective: y^2, initial: 485, priorities: 2}"
    )
    (agent,) = load(path).agents
    assert (agent.initial.tolist(), agent.priorities.tolist()) == ([485], [1])


@pytest.mark.parametrize(
    ("text", "number"),
    [("1_000", 1000), ("1 / 4", 0.25), ("-3*pi/2", -1.5 * math.pi), ("-.inf", -math.inf)],
)
def test_numbers(text, number):
    assert parse_number(text) == number
