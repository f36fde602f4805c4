import inspect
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


def rows_under(heading):
    table = PAGE.read_text().split(heading)[1].split("\n\n#")[0]
    rows = re.findall(r"^\| `(.*?)` \| `(.*?)` \| (.+) \|$", table, re.MULTILINE)
    return {member.partition("(")[0]: (member, kind) for member, kind, _ in rows}


def call_of(function):
    """Its signature as the page writes it, with no annotations."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{function.__name__}{inspect.Signature(bare)}"


def is_of(value, kind):
    name, _, inner = kind.removesuffix(" or None").removesuffix("]").partition("[")
    if name == "Any" or (value is None and kind.endswith(" or None")):
        return True
    items = value.values() if name == "dict" else value
    last = inner.removesuffix(", ...").rpartition(", ")[2]
    is_right = name in [each.__name__ for each in type(value).__mro__]
    return is_right and (not inner or all(is_of(item, last) for item in items))


def test_the_page_lists_exactly_the_public_names_and_their_signatures():
    functions = rows_under("## The public surface")
    classes = PAGE.read_text().split("| class | what it is |")[1].split("\n\n")[0]
    cells = "".join(row.split("|")[1] for row in classes.strip().splitlines())
    assert sorted([*functions, *re.findall(r"`(\w+)", cells)]) == sorted(moma_ros.__all__)
    assert [getattr(moma_ros, name).__name__ for name in moma_ros.__all__] == moma_ros.__all__
    assert not hasattr(moma_ros, "simulator")
    for name, (call, kind) in functions.items():
        function = getattr(moma_ros, name)
        returned = inspect.formatannotation(inspect.signature(function).return_annotation)
        assert (call, kind) == (call_of(function), re.sub(r"\w+\.|'", "", returned))


def test_a_whole_use_with_callables_and_the_type_of_every_member(tmp_path):
    scenario = moma_ros.build(
        variables=1,
        algorithm={"law": "exact"},
        topology={"kind": "line"},
        agents={
            "a": {"objective": lambda x: x[0] ** 2},
            "b": {"objective": lambda x: (x[0] - 4) ** 2},
        },
    )
    seen = []
    weighted = scenario.with_priorities([1, 3])
    result = moma_ros.simulate(weighted, out=tmp_path / "run", history=True, callback=seen.append)
    assert result.settled and result.x == pytest.approx([3])
    front = moma_ros.explore(scenario, 3, out=str(tmp_path / "front"))
    assert front.knee().x == pytest.approx([2], abs=1e-4)
    assert moma_ros.plot(tmp_path / "front", formats="svg") == [tmp_path / "front/front.svg"]

    arguments = {"with_settings": [{}], "with_priorities": [[1, 2]], "metropolis_weights": [0]}
    for value in (scenario, result, seen[0], moma_ros.sweep(scenario, {}), front, front.points[0]):
        rows = rows_under(f"### {type(value).__name__}\n")
        for name, (member, kind) in rows.items():
            found = getattr(value, name)
            if "(" in member:
                assert member == call_of(found)
                found = found(*arguments.get(name, ()))
            assert is_of(found, kind), member
    properties = {
        name for name, each in vars(moma_ros.Result).items() if isinstance(each, property)
    }
    assert properties <= rows_under("### Result\n").keys()
    assert tuple(rows_under("### Progress\n")) == moma_ros.Progress._fields


def test_the_comparison_is_under_forty_lines():
    script = re.search("```python\n(.*?)```", PAGE.with_name("research.md").read_text(), re.DOTALL)
    assert len(script[1].splitlines()) < 40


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
        (
            lambda: moma_ros.plot(moma_ros.load("rendezvous")),
            "plot takes a folder, or what simulate",
        ),
        (lambda: moma_ros.plot("folder", formats=["bmp"]), "choose from png, svg"),
    ],
)
def test_likely_slips_get_a_hint(call, words):
    with pytest.raises(moma_ros.InputError, match=words):
        call()
