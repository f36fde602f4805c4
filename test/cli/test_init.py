import re

import pytest

from moma_ros.scenario import load


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_checks_and_settles_at_its_optimum(moma):
    assert "moma check team.yaml" in moma("init").out
    assert moma("check", "team.yaml", "--json").json["warnings"] == []
    result = moma("simulate", "team.yaml", "--json").json
    assert result["settled"] and result["x"] == pytest.approx([149 / 58, 142 / 58], abs=1e-5)


def test_what_the_starter_has_commented_out_is_valid(moma, tmp_path):
    moma("init")
    path = tmp_path / "team.yaml"
    path.write_text(re.sub(r"(?m)^( +)# ", r"\1", path.read_text()))
    scenario = load(path)
    assert scenario.robots["scout"].goal and scenario.agents[0].region.balls


def test_the_next_commands_can_be_pasted(moma):
    assert "moma run 'my $team.yaml'" in moma("init", "my $team.yaml").out


def test_the_printed_command_saves_the_schema_where_the_starter_looks(moma, tmp_path):
    (tmp_path / "teams").mkdir()
    printed = moma("init", "teams/red.yaml").out
    starter = (tmp_path / "teams/red.yaml").read_text()
    [name] = re.findall(r"(?m)^# yaml-language-server: \$schema=(.*)", starter)
    assert f"moma schema > teams/{name}\n" in printed


def test_nothing_is_overwritten(moma, tmp_path):
    (tmp_path / "team.yaml").write_text("mine")
    (tmp_path / "link.yaml").symlink_to("elsewhere.yaml")
    for name in ("team.yaml", "link.yaml", "."):
        outcome = moma("init", name)
        assert outcome.status == 2 and "exists already" in outcome.err
    assert (tmp_path / "team.yaml").read_text() == "mine"
    assert not (tmp_path / "elsewhere.yaml").exists()


def test_a_missing_folder_is_named(moma):
    outcome = moma("init", "absent/team.yaml")
    assert outcome.status == 2 and "absent/team.yaml: cannot write it" in outcome.err
