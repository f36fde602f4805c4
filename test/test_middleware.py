import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from moma_ros import middleware

FAST, CYCLONE = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"


@pytest.fixture
def added(monkeypatch, tmp_path):
    """The files that `limit_datagrams` adds to an environment."""
    monkeypatch.chdir(tmp_path)

    def limit(name, **settings):
        before = {"RMW_IMPLEMENTATION": name, **settings}
        monkeypatch.setattr(os, "environ", dict(before))
        middleware.limit_datagrams()
        assert before.items() <= os.environ.items()
        return {Path(os.environ[key]) for key in os.environ.keys() - before.keys()}

    return limit


@pytest.mark.parametrize(
    ("name", "setting"), [(FAST, "fastdds.max_message_size"), (CYCLONE, "MaxMessageSize")]
)
def test_each_middleware_gets_its_own_limit(added, name, setting):
    (path,) = added(name)
    assert setting in ElementTree.tostring(ElementTree.parse(path).getroot(), "unicode")


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        (FAST, "FASTRTPS_DEFAULT_PROFILES_FILE"),
        (FAST, "FASTDDS_DEFAULT_PROFILES_FILE"),
        (CYCLONE, "CYCLONEDDS_URI"),
        ("rmw_zenoh_cpp", "ZENOH_SESSION_CONFIG_URI"),
    ],
)
def test_a_users_profile_is_left_alone(added, name, variable):
    assert not added(name, **{variable: "own.xml"})


@pytest.mark.parametrize("file", ["DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"])
def test_so_is_one_in_the_current_folder_unless_it_is_skipped(added, file):
    Path(file).touch()
    assert not added(FAST)
    assert added(FAST, SKIP_DEFAULT_XML_FILE="1")
