"""What programs that were built on a release rely on. Never change the folders beside this file."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import moma_ros

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FROZEN = ["AgentReport", "AgentState", "TeamPart", "TeamStatus", "TrafficLoss", "TrafficPlan"]


def declarations(path):
    lines = (line.partition("#")[0].replace("=", " = ") for line in path.read_text().splitlines())
    return [line.split() for line in lines if line.strip()]


@pytest.mark.parametrize("name", FROZEN)
def test_a_released_message_keeps_its_fields_and_constants(name):
    now, released = (declarations(f / f"{name}.msg") for f in (ROOT / "msg", HERE / "f68bd63"))
    assert now == released, "older subscribers would hear nothing; add a new message instead"


def test_the_version_is_the_same_everywhere(moma):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert moma_ros.__version__ == version
    assert moma("--version").out == f"moma_ros {version}\n"
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    releases = re.findall(r"^\| (\d+\.\d+\.\d+)", (ROOT / "docs/upgrading.md").read_text(), re.M)
    assert releases[0] == version
