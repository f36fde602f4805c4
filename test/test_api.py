import re
import subprocess
import sys
from pathlib import Path

import pytest

import moma_ros

PAGE = Path(__file__).parents[1] / "docs/python.md"


def fresh_python(code):
    home = Path(moma_ros.__file__).parents[1]
    return subprocess.check_output([sys.executable, "-c", code], cwd=home, text=True).split()


def test_importing_the_package_loads_nothing_heavy_and_using_it_no_ros():
    loaded = "print(*(name in sys.modules for name in ('numpy', 'matplotlib', 'rclpy')))"
    code = f"import sys, moma_ros; {loaded}; from moma_ros import *; {loaded}"
    assert fresh_python(code) == ["False", "False", "False", "True", "False", "False"]


def test_the_page_lists_exactly_the_public_names():
    table = PAGE.read_text().split("| name | what it is |")[1].split("\n\n")[0]
    cells = "".join(row.split("|")[1] for row in table.strip().splitlines())
    assert sorted(re.findall(r"`(\w+)", cells)) == sorted(moma_ros.__all__)
    assert [getattr(moma_ros, name).__name__ for name in moma_ros.__all__] == moma_ros.__all__
    assert not hasattr(moma_ros, "simulator")


def test_a_whole_use_with_callables(tmp_path):
    scenario = moma_ros.build(
        variables=1,
        algorithm={"law": "exact"},
        topology={"kind": "line"},
        agents={
            "a": {"objective": lambda x: x[0] ** 2},
            "b": {"objective": lambda x: (x[0] - 4) ** 2},
        },
    )
    result = moma_ros.simulate(scenario.with_priorities([1, 3]), out=tmp_path / "run")
    assert result.settled and result.x == pytest.approx([3])
    front = moma_ros.explore(scenario, 3, out=str(tmp_path / "front"))
    assert front.knee().x == pytest.approx([2], abs=1e-4)
    assert moma_ros.plot(tmp_path / "front", formats="svg") == [tmp_path / "front/front.svg"]

    values = {"Scenario": scenario, "Result": result, "Front": front, "Point": front.points[0]}
    for kind, value in values.items():
        (members,) = re.findall(rf"^\| `{kind}` \|(.*)", PAGE.read_text(), re.MULTILINE)
        assert [name for name in re.findall(r"`(\w+)", members) if not hasattr(value, name)] == []


def test_the_pages_own_law_finds_the_front():
    scope = {}
    exec(re.search("```python tracking.py\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], scope)
    scenario = moma_ros.build(
        variables=["x"],
        algorithm={"law": scope["tracking"], "step_size": 0.05},
        topology={"kind": "line"},
        agents={"a": {"objective": "x^2", "priorities": [3, 1]}, "b": {"objective": "(x - 8)^2"}},
    )
    assert moma_ros.simulate(scenario).x == pytest.approx([3])
    assert [p.x[0] for p in moma_ros.explore(scenario, 3).points] == pytest.approx(
        [0, 4, 8], abs=1e-3
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: moma_ros.simulate("rendezvous"), "use load or build first"),
        (lambda: moma_ros.plot(moma_ros.load("rendezvous")), "plot takes a folder"),
        (lambda: moma_ros.plot("folder", formats=["bmp"]), "choose from png, svg"),
    ],
)
def test_likely_slips_get_a_hint(call, words):
    with pytest.raises(moma_ros.InputError, match=words):
        call()
