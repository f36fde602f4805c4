"""Whatever the input, only a clear refusal or a clean run may come of it.

For a longer run: python test/scenario/test_fuzz.py FIRST_SEED LAST_SEED
"""

import contextlib
import copy
import io
import json
import random
import sys
import tempfile
import warnings
from pathlib import Path

import pytest

from moma_ros.cli import main
from moma_ros.errors import InputError, RunError
from moma_ros.expr.functions import FUNCTIONS
from moma_ros.scenario import load
from moma_ros.scenario.document import dump_yaml
from moma_ros.scenario.shipped import locate
from moma_ros.simulation import runner

EVERY_KEY = Path(__file__).parent / "version_1/every_key.yaml"
NUMBERS = ["0", "1", "2", "3", "-1", "0.5", "1e-9", "1e9", "1e100", "-1e100", "1e-100", "1e-320"]
WORDS = [
    *("", "null", "true", "nan", "inf", "-inf", "1e999", "1/0", "x", "y", "px", "scout", "others"),
    *("paper", "exact", "lockstep", "ring", "a:b", "..", "/", "\0", "\n", "\u00e9", "9" * 400),
    *("x >= 1e100", "x <= x", "1e-320*x <= 1", "log(0) <= x", "x*y <= 1", "x^2000 < 1"),
]
SCRAPS = [*"[]{}:,#&*!|>'\"%@-?\t\n\\ ()^\0\x85\u2212\u00b2", "<<: ", "*usual", "---\n", "!!int "]


def expression(rng, depth=3):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "y", "x", "y", "pi", rng.choice(NUMBERS)])
    if rng.random() < 0.3:
        name = rng.choice(list(FUNCTIONS))
        parts = [expression(rng, depth - 1) for _ in range(FUNCTIONS[name].arity)]
        return f"{name}({', '.join(parts)})"
    return f"({expression(rng, depth - 1)} {rng.choice('++-**/^')} {expression(rng, depth - 1)})"


def garbled(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *SCRAPS]) + text[at + rng.choice([0, 0, 1, 5]) :]
    return text


def places(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def odd_expressions(rng):
    def objective():
        text = expression(rng) + rng.choice(["", " + x^2 + y^2"])
        return garbled(rng, text) if rng.random() < 0.1 else text

    agents = {
        name: {"objective": objective(), "initial": rng.choices(NUMBERS[:7], k=2)}
        for name in "abc"[: rng.randint(1, 3)]
    }
    algorithm = {"law": rng.choice(["paper", "exact"]), "step_size": 0.01, "tolerance": 1e-6}
    team = {"variables": ["x", "y"], "algorithm": algorithm, "topology": "line", "agents": agents}
    team["constraints"] = rng.choice(
        [None, {"lower": 0, "upper": 3}, {"balls": {"center": [1, 1], "radius": 2}}]
    )
    return dump_yaml(team).encode()


def odd_values(rng):
    scenario = load(
        rng.choice([EVERY_KEY, "starter"]), law=rng.choice(["paper", "exact"]), step_size=0.01
    )
    document = json.loads(json.dumps({**scenario.document, "modules": str(scenario.folder)}))
    if rng.random() < 0.5:
        document.pop("network", None)
        document["algorithm"]["mode"] = "lockstep"
    for _ in range(rng.randint(1, 3)):
        everywhere = list(places(document))
        (owner, key), (donor, donor_key) = rng.choices(everywhere, k=2)
        if str(owner[key]).lstrip("-")[:1].isdigit() and rng.random() < 0.8:
            owner[key] = rng.choice(NUMBERS)
        elif rng.random() < 0.25:
            del owner[key]
        else:
            other = copy.deepcopy(donor[donor_key])
            owner[key] = rng.choice([rng.choice(WORDS), other, [], {}, [owner[key]], None])
    return dump_yaml(document).encode()


def odd_bytes(rng):
    data = garbled(rng, locate("starter").read_text()).encode(rng.choice(["utf-8", "utf-16"]))
    at = rng.randrange(len(data))
    return rng.choice([data, data, data[:at], data[:at] + rng.randbytes(2) + data[at:]])


MAKERS = (odd_expressions, odd_values, odd_bytes)


def loads_and_runs(path):
    """False if it is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            scenario = load(path)
        except InputError as error:
            assert "\n" not in str(error) and str(error).startswith(str(path.parent))
            return False
        with contextlib.redirect_stdout(io.StringIO()):
            assert main(["check", str(path), "--json"]) == main(["check", str(path)]) == 0
        path.with_name("saved.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
        assert load(path.with_name("saved.yaml")).fingerprint == scenario.fingerprint
        with contextlib.suppress(RunError):
            runner.run(runner.start(scenario.with_algorithm(iterations=8)))
    return True


@pytest.mark.slow
@pytest.mark.parametrize("make", MAKERS)
def test_input_is_refused_or_runs_cleanly(make, tmp_path):
    path, outcomes = tmp_path / "team.yaml", set()
    for seed in range(60):
        path.write_bytes(make(random.Random(seed)))
        outcomes.add(loads_and_runs(path))
    assert outcomes == {True, False}


if __name__ == "__main__":
    file = Path(tempfile.mkdtemp(), "team.yaml")
    print(f"A failure leaves its input in {file}")
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        file.write_bytes(MAKERS[number % len(MAKERS)](random.Random(number)))
        loads_and_runs(file)
