"""docs/keys.md, and the schema that is made from it, against the reader."""

import copy
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from jsonschema import Draft7Validator

from moma_ros import InputError, build
from moma_ros.scenario.fields import Field
from moma_ros.scenario.schema import scenario_schema

ROOT = Path(__file__).parents[2]
SCHEMA = scenario_schema()
BLOCKS = {"scenario": SCHEMA, **SCHEMA["definitions"]}
VALIDATOR = Draft7Validator(SCHEMA)
FILES = [
    path
    for path in sorted([*ROOT.glob("config/*.yaml"), *ROOT.glob("test/**/*.yaml")])
    if re.search(r"^(agents|fleet):", path.read_text(), re.MULTILINE)
]

# Between them these hold every block, with as few keys as it allows. A default is tried in the
# first place that takes its key, so the usual form of a block comes first.
SAMPLES = """
variables: [x, y]
algorithm: {law: exact, mode: async}
topology: line
traffic: {radius: 0.2, obstacles: [{center: [5, 5], radius: 1}],
          bounds: {lower: [-9, -9], upper: [9, 9]}}
agents:
  a:
    objective: (x - px)^2 + (y - py)^2 + w
    parameters: {px: 0, py: 0, w: 0}
    robot:
      pose: {start: {x: px, y: py}}
      origin: {frame: odom}
      scalars: [{topic: wind, into: w}]
      battery: {}
      scan: {mount: [0, 0, 0]}
      goal: {from: {x: x, y: y}}
      path: {}
      cmd_vel: {}
      loopback: {}
  b: {objective: x^2, robot: {pose: {type: tf}, setpoint: {}}}
network: {events: [{at: 1, retire: b}, {at: 2, join: {c: {objective: x^2}}}]}
---
variables: {x: {}, y: 1}
algorithm: {law: exact}
topology: {kind: random}
constraints: {linear: [{a: [1, 1], b: 4}], balls: [{center: [0, 0], radius: 9}]}
agents:
  a: {objective: {quadratic: {Q: [1, 1]}}}
  b: {objective: {least_squares: {A: [[1, 0]], b: [1]}}}
fleet: {table: fleet.csv, template: {objective: x^2}}
---
map: {file: MAP, clearance: 0.3}
tasks: [{name: look, via: [[1, 1]]}]
agents:
  a:
    worker: {dock: [1, 1], charge: {}}
    robot: {pose: {}, origin: [1, 1, 0], cmd_vel: {}}
"""


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    (folder / "fleet.csv").write_text("name\nc\nd\ne\nf\n")
    text = SAMPLES.replace("fleet.csv", str(folder / "fleet.csv"))
    return list(yaml.safe_load_all(text.replace("MAP", str(ROOT / "config/maps/office.yaml"))))


@pytest.fixture(scope="module")
def sections(samples):
    """For each sample, the keys that the reader allows, by the path of their block."""
    recorded = []
    section = Field.section

    def recording(field, *keys):
        recorded[-1][field.path].update(keys)
        return section(field, *keys)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Field, "section", recording)
        for sample in samples:
            recorded.append(defaultdict(set))
            build(**sample)
    return recorded


def blocks_in(value, schema=SCHEMA, path=""):
    """The name, the path and the mapping of each block that the schema sees in a document."""
    if isinstance(value, list):
        for index, item in enumerate(value):
            yield from blocks_in(item, schema["items"], f"{path}[{index}]")
    elif isinstance(value, dict):
        name = schema["allOf"][0]["$ref"].rpartition("/")[2] if "allOf" in schema else None
        if name := name if path else "scenario":
            yield name, path, value
        for key, item in value.items():
            inner = BLOCKS[name]["properties"][key] if name else schema["additionalProperties"]
            yield from blocks_in(item, inner, f"{path}.{key}".lstrip("."))


def meaning(document):
    """All that a default could change."""
    scenario = build(**document)
    costs = [(a.ideal, a.cost.value(np.ones(len(a.holds)))) for a in scenario.agents]
    parts = ("algorithm", "frame", "robots", "network", "tasks", "workers", "fingerprint")
    traffic = scenario.traffic and scenario.traffic._replace(building=None)
    return [costs, traffic, scenario.topology.edges, *(getattr(scenario, part) for part in parts)]


def errors(document):
    return [error.message for error in VALIDATOR.iter_errors(document)]


def test_the_command_prints_a_valid_schema(moma):
    assert moma("schema").json == SCHEMA
    Draft7Validator.check_schema(SCHEMA)


def test_the_page_has_the_keys_that_the_reader_takes(samples, sections):
    taken = defaultdict(set)
    for sample, allowed in zip(samples, sections, strict=True):
        for name, path, _ in blocks_in(sample):
            taken[name] |= allowed[path]
    assert taken.keys() == BLOCKS.keys(), "each table needs a block in SAMPLES"
    for name, block in BLOCKS.items():
        assert taken[name] == set(block["properties"]), name


def test_a_misspelt_key_is_refused_wherever_the_reader_refuses_it(samples, sections):
    for sample, allowed in zip(copy.deepcopy(samples), sections, strict=True):
        assert not errors(sample)
        for _, path, block in list(blocks_in(sample)):
            assert allowed[path]
            block["radios"] = 1
            assert any("'radios' was unexpected" in error for error in errors(sample)), path
            del block["radios"]


def test_writing_a_default_changes_nothing(samples):
    untried = {
        (name, key): each["default"]
        for name, block in BLOCKS.items()
        for key, each in block["properties"].items()
        if "default" in each
    }
    for sample in copy.deepcopy(samples):
        expected = meaning(sample)
        for name, path, block in list(blocks_in(sample)):
            for key in [key for owner, key in untried if owner == name and key not in block]:
                block[key] = untried[name, key]
                try:
                    assert meaning(sample) == expected, f"{path}.{key}"
                    del untried[name, key]
                except InputError:
                    pass  # The key belongs to another form of this block.
                del block[key]
    assert not untried


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_shipped_and_frozen_scenario_is_accepted(path):
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    assert not errors(yaml.load(path.read_text(), loader))


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        ("algorithm: {law: 'mine:Law', momentum: 0.9}", True),
        ("algorithm: {law: exact, momentum: 0.9}", False),
        ("algorithm: {momentum: 0.9}", False),
        ("algorithm: {law: exakt}", False),
        ("algorithm: {mode: asink}", False),
        ("algorithm: {rate: 1_000, timeout: inf, tolerance: 1e-3, step_size: -2*pi/3}", True),
        ("algorithm: {rate: fast}", False),
        ("algorithm: {rate: '0,5'}", False),
        ("algorithm: {keep_running: 'yes', needs_majority: no}", True),
        ("algorithm: {keep_running: maybe}", False),
        ("{templates: {a: &a {ideal: 1}}, agents: {b: {<<: *a}}}", True),
        ("{templates: {a: &a {idael: 1}}, agents: {b: {<<: *a}}}", False),
        ("{traffic: null, topology: [[0, 1], [1, 0]], variables: 3, tasks: day.csv}", True),
        ("tasks: [{name: 7, via: [stores, [4, 7]], needs: lift}]", True),
        ("tasks: [{name: linen}]", False),
    ],
)
def test_the_forms_of_a_value(text, is_valid):
    assert (not errors(yaml.safe_load(text))) == is_valid
