"""`moma` as the shell runs it when Tab is pressed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import moma_ros

ENV = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join([str(Path(moma_ros.__path__[0]).parent), *sys.path]),
}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("moma t", {"task"}),
        ("moma check office --js", {"--json"}),
        ("moma check t", {"team.yaml", "tasks", "twenty_functions", "two_quadratics"}),
        ("moma init t", {"team.yaml"}),
    ],
)
def test_tab_offers_commands_options_files_and_shipped_scenarios(line, expected, tmp_path):
    (tmp_path / "team.yaml").touch()
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line))}
    # argcomplete answers on descriptor 8.
    command = ["sh", "-c", '"$0" -m moma_ros 8>&1', sys.executable]
    answer = subprocess.check_output(command, env=ENV | asked, cwd=tmp_path, text=True)
    assert set(answer.split()) == expected


def test_a_command_does_not_import_argcomplete(moma, monkeypatch):
    monkeypatch.setitem(sys.modules, "argcomplete", None)
    assert moma("check", "--help").status == 0
    assert "moma_ros.cli.completion" not in sys.modules
