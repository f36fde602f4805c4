"""Every example in the README and docs/, page by page.

```sh blocks are `moma` commands. A block that names a file is written to it, and an unnamed YAML
block is merged over the page's last scenario. ```bash is for what cannot run here.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from test_shipped import drive_flags

from moma_ros import build, load
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.shipped import shipped_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NEEDS_ROS = re.compile(r"^(moma (run|agent|monitor)|import rclpy)", re.MULTILINE)
SIMULATED_AND_DRAWN = re.compile(
    r"moma simulate (\w+) (.*)--out (\w+)\nmoma plot \3 --format png\n"
)


def is_run_by_test_shipped(text):
    """With the very same commands, so a second run would show nothing new."""
    match = SIMULATED_AND_DRAWN.fullmatch(text)
    return match and match[1] in shipped_names() and match[2].split() == drive_flags(match[1])


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] not in ("bash", "text")]


def merged(base, fragment):
    if not (isinstance(base, dict) and isinstance(fragment, dict)):
        return fragment
    return {**base, **{key: merged(base.get(key), value) for key, value in fragment.items()}}


def label(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=label)
def test_the_examples_run(page, request, moma, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    if "cp config/maps/office.yaml" in page.read_text():
        shutil.copy(ROOT / "config/maps/office.yaml", "floor.yaml")
        shutil.copy(ROOT / "config/maps/office.png", ".")
    scenario, names = {}, {"__name__": "__main__"}
    for language, file, text in blocks(page):
        start = NEEDS_ROS.search(text) and request.getfixturevalue("start")
        if file:
            Path(file).write_text(text)
            if language == "yaml" and {"agents", "fleet"} & set(document := parse_yaml(text, file)):
                scenario = document
                assert "day.csv" in text or load(file).agents  # A table may come after it.
        elif language == "yaml":
            assert build(**merged(scenario, parse_yaml(text, page.name))).agents
        elif language == "python" and start:
            program = start(command=[sys.executable, "-c", text])
            assert program.status() == 0, program.err
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh" and is_run_by_test_shipped(text):
            continue
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "moma"
                outcome = start(*arguments) if start else moma(*arguments)
                assert (outcome.status() if start else outcome.status) == 0, outcome.err
        else:
            assert language == "ini", "an example that no test runs must be marked bash or text"


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
