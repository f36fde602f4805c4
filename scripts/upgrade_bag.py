"""Copy a bag that holds the messages of commit 15366cf to one that holds today's.

It needs `pip install rosbags`, and no ROS. docs/upgrading.md says what the added fields get.
"""

import argparse
import math
import shutil
import sys
from pathlib import Path
from typing import Any

from rosbags.convert.converter import default_message
from rosbags.interfaces import Connection
from rosbags.rosbag2 import Reader, ReaderError, StoragePlugin, Writer, WriterError
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

REPORT = "moma_ros/msg/AgentReport"
# Humble's bags hold no definitions, so the old ones are taken to be today's less these fields.
ADDED = {
    "moma_ros/msg/AgentState": "waiting",
    REPORT: "header name heading goal battery impasse troubles prices caution",
    "moma_ros/msg/TeamStatus": "header variables warnings parts totals prices excesses",
}
# The oldest that rosbags writes. Version 9 changed how QoS is written.
BAG_VERSION = 8


class Upgrade:
    def __init__(self) -> None:
        types = {}
        for path in (Path(__file__).resolve().parents[1] / "msg").glob("*.msg"):
            types |= get_types_from_msg(path.read_text(), f"moma_ros/msg/{path.stem}")
        self.today: Typestore = get_typestore(Stores.ROS2_HUMBLE)
        self.today.register(types)
        self._old = get_typestore(Stores.EMPTY)
        for name, added in ADDED.items():
            constants, fields = types[name]
            kept = [field for field in fields if field[0] not in added.split()]
            self._old.register({name: (constants, kept)})

    def converted(self, source: Connection, nanoseconds: int, data: bytes) -> bytes | None:
        """None if the message needs no change."""
        kind = source.msgtype
        if kind not in ADDED:
            return None
        try:
            old = self._old.deserialize_cdr(data, kind)
        except SerdeError:
            self.today.deserialize_cdr(data, kind)  # Raises, if it is of neither release.
            return None
        new: Any = default_message(self.today, kind)
        for name, _ in self._old.fielddefs[kind][1]:
            setattr(new, name, getattr(old, name))
        if hasattr(new, "header"):
            new.header.stamp.sec, new.header.stamp.nanosec = divmod(nanoseconds, 10**9)
        if kind == REPORT:
            new.name = source.topic.split("/")[-2]
            new.heading = new.battery = math.nan  # Zero would mean an empty battery.
        return bytes(self.today.serialize_cdr(new, kind))


def add_topic(writer: Writer, source: Connection, today: Typestore) -> Connection:
    if source.msgtype in ADDED or (not source.msgdef.data and source.msgtype in today.types):
        definition: dict[str, Any] = {"typestore": today}
    else:
        # rosbags insists on a hash, which Humble does not record. Its version 0 means unset.
        definition = {"msgdef": source.msgdef.data, "rihs01": source.digest or "RIHS00_" + 64 * "0"}
    qos = source.ext.offered_qos_profiles
    return writer.add_connection(
        source.topic, source.msgtype, offered_qos_profiles=qos, **definition
    )


def copy(reader: Reader, writer: Writer) -> int:
    """Returns how many messages were converted."""
    upgrade, count = Upgrade(), 0
    topics = {source.id: add_topic(writer, source, upgrade.today) for source in reader.connections}
    for source, nanoseconds, data in reader.messages():
        converted = upgrade.converted(source, nanoseconds, data)
        writer.write(topics[source.id], nanoseconds, converted or data)
        count += converted is not None
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="the bag's folder, which is left as it is")
    parser.add_argument("new", type=Path, help="a folder that does not exist yet")
    options = parser.parse_args()
    storage = StoragePlugin.MCAP if any(options.old.glob("*.mcap*")) else StoragePlugin.SQLITE3
    try:
        with (
            Reader(options.old) as reader,
            Writer(options.new, version=BAG_VERSION, storage_plugin=storage) as writer,
        ):
            count = copy(reader, writer)
            print(f"{options.new}: converted {count} of {reader.message_count} messages")
    except SerdeError as error:
        shutil.rmtree(options.new)
        sys.exit(f"{options.old}: a message is damaged, or of no release: {error}")
    except (OSError, ReaderError, WriterError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
