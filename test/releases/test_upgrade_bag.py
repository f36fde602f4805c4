"""scripts/upgrade_bag.py, on bags with the definitions that are frozen beside this file."""

import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rosbags")
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

HERE = Path(__file__).parent
TOPICS = {
    "/red/scout/state": "moma_ros/msg/AgentState",
    "/red/scout/report": "moma_ros/msg/AgentReport",
    "/red/moma/status": "moma_ros/msg/TeamStatus",
    "/red/moma/gap": "std_msgs/msg/Float64",
    "/red/scout/bumper": "vendor/msg/Bumper",
}
RECORDED = 1_700_000_000_250_000_000


def definitions(release):
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("uint8 side", "vendor/msg/Bumper"))
    for path in (HERE / release).glob("*.msg"):
        store.register(get_types_from_msg(path.read_text(), f"moma_ros/msg/{path.stem}"))
    return store


def filled(store, kind):
    """A message whose fields differ from each other, and from their defaults."""

    def value(number, node, detail):
        if node == Nodetype.NAME:
            return filled(store, detail)
        if node == Nodetype.BASE:
            return {"string": f"text {number}", "bool": True}.get(detail[0], number)
        items = [value(number + k, *detail[0]) for k in range(3)]
        return np.array(items, detail[0][1][0]) if isinstance(items[0], int) else items

    fields = enumerate(store.fielddefs[kind][1], 1)
    return store.types[kind](*(value(number, *field) for number, (_, field) in fields))


def record(folder, release, form="sqlite3", cut=0):
    store = definitions(release)
    plugin = StoragePlugin.MCAP if form == "mcap" else StoragePlugin.SQLITE3
    with Writer(folder, version=8, storage_plugin=plugin) as writer:
        for topic, kind in TOPICS.items():
            data = bytes(store.serialize_cdr(filled(store, kind), kind))
            padded = data + bytes(-len(data) % 4)  # As DDS sends it.
            connection = writer.add_connection(topic, kind, typestore=store)
            writer.write(connection, RECORDED, padded[: len(padded) - cut])
    if form == "humble":  # It records neither definitions nor hashes.
        with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database:
            database.executescript(
                "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
                "ALTER TABLE topics DROP COLUMN type_description_hash;"
            )
        metadata = folder / "metadata.yaml"
        lines = metadata.read_text().replace("version: 8", "version: 5").splitlines(keepends=True)
        kept = (line for line in lines if "type_description_hash" not in line)
        metadata.write_text("".join(line for line in kept if "RIHS01" not in line))
    return folder


def upgrade(old, new):
    script = HERE.parents[1] / "scripts/upgrade_bag.py"
    return subprocess.run([sys.executable, script, old, new], capture_output=True, text=True)


def messages(folder):
    with Reader(folder) as reader:
        return {source.topic: (time, bytes(data)) for source, time, data in reader.messages()}


@pytest.mark.parametrize("form", ["sqlite3", "mcap", "humble"])
def test_ros_reads_the_converted_messages(form, tmp_path):
    serialization = pytest.importorskip("rclpy.serialization")
    from moma_ros import msg

    old, new = record(tmp_path / "old", "15366cf", form), tmp_path / "new"
    done = upgrade(old, new)
    assert (done.stdout, done.stderr) == (f"{new}: converted 3 of 5 messages\n", "")
    assert any(new.glob("*.mcap")) == (form == "mcap")
    before, after, store, read = messages(old), messages(new), definitions("15366cf"), []
    for topic, kind in TOPICS.items():
        if not kind.startswith("moma_ros"):
            assert after[topic] == before[topic]
            continue
        time, data = after[topic]
        read.append(serialization.deserialize_message(data, getattr(msg, Path(kind).name)))
        assert time == RECORDED
        for name, _ in store.fielddefs[kind][1]:
            assert np.array_equal(getattr(read[-1], name), getattr(filled(store, kind), name))
    state, report, status = read
    assert (state.waiting, report.name, status.parts) == ("", "scout", [])
    assert math.isnan(report.battery) and math.isnan(report.heading)
    for stamp in (report.header.stamp, status.header.stamp):
        assert (stamp.sec, stamp.nanosec) == (1_700_000_000, 250_000_000)


def test_a_bag_of_today_is_copied_as_it_is(tmp_path):
    old = record(tmp_path / "old", "f68bd63", "humble")
    assert "converted 0 of 5" in upgrade(old, tmp_path / "new").stdout
    assert messages(tmp_path / "new") == messages(old)


def test_a_damaged_message_leaves_no_half_bag(tmp_path):
    done = upgrade(record(tmp_path / "old", "15366cf", cut=8), tmp_path / "new")
    assert done.returncode == 1 and "is damaged" in done.stderr
    assert not (tmp_path / "new").exists()


def test_no_bag_is_overwritten(tmp_path):
    old = record(tmp_path / "old", "15366cf")
    before, done = messages(old), upgrade(old, old)
    assert done.returncode == 1 and "exists already" in done.stderr
    assert messages(old) == before
