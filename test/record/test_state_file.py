import shutil
from pathlib import Path

import pytest
from open_teams import team

from moma_ros import InputError, build, load
from moma_ros.record.model import first_record
from moma_ros.record.record import Change
from moma_ros.record.replica import Durable
from moma_ros.record.state_file import StateFile, open_state
from moma_ros.record.votes import Votes

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture
def written(tmp_path):
    record = first_record(build(**team(2))).after(Change("pause", 7))
    state = StateFile(tmp_path, "a0")
    state.write(Durable(record, Votes((2, 9), change=Change("resume", 8)), 0, True))
    state.close()
    return state


def test_it_comes_back_as_it_was(written, tmp_path):
    assert open_state(tmp_path, build(**team(2)), "a0", False).saved == written.saved


def test_a_record_of_version_1_opens(tmp_path):
    shutil.copytree(VERSION_1, tmp_path / "saved")
    record = open_state(
        tmp_path / "saved", load(VERSION_1 / "team.yaml"), "scout", False
    ).saved.record
    assert (record.voters, record.paused) == (["scout", "crane"], True)
    assert record.parameters == {"supply": 14}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace('"paused":true', '"paused":false'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version '2'"),
        (lambda text: text.replace('"agent": "a0"', '"agent": "a1"'), "the votes of 'a1'"),
        (lambda text: '{"notes": 1}', "not a team's record"),
        (lambda text: "\0" * 4096, "damaged"),
    ],
)
def test_a_bad_file_is_reported_and_left_as_it_is(written, saved, moma, spoil, words):
    text = spoil(written.path.read_text())
    written.path.write_text(text)
    outcome = moma("agent", saved(team(2)), "a0", "--state", written.path.parent)
    assert outcome.status == 2
    assert str(written.path) in outcome.err
    assert words in outcome.err
    assert written.path.read_text() == text


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (team(3), "began from another file"),
        (team(2, constraints=["total(take) == 1"]), "constraints is"),
    ],
)
def test_the_record_of_another_team(written, tmp_path, document, words):
    with pytest.raises(InputError, match=words):
        open_state(tmp_path, build(**document), "a0", False)


def test_two_processes_cannot_share_one(tmp_path):
    first = StateFile(tmp_path, "a0")
    with pytest.raises(InputError, match="another process of a0"):
        StateFile(tmp_path, "a0")
    first.close()


def test_a_file_in_the_place_of_the_folder(written):
    with pytest.raises(InputError, match="give --state a folder"):
        StateFile(written.path, "a0")
