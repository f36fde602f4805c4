"""An agent `b` and a dashboard that announce the message types of an earlier release.

Building that release would take a minute, so its type hashes are written over those in this
process's copy of the generated library. The middleware then announces them as it would its own.
"""

import ctypes
from importlib.util import find_spec

import pytest

HASHES = {  # From share/moma_ros/msg/*.json, in a build of commit 15366cf.
    "AgentState": "b8181d2b2bb40217a697bf93b36d02acf0fec76967e31405656cf674edda2e69",
    "TeamStatus": "9996d844bccb0b6ee3ea03553910a7be4444944fc17d6a1346b6456a9ca0a27e",
}
needs_type_hashes = pytest.mark.skipif(
    not find_spec("rclpy.type_hash"), reason="Humble has no type hashes"
)


class TypeHash(ctypes.Structure):
    _fields_ = (("version", ctypes.c_uint8), ("value", ctypes.c_uint8 * 32))


def main():
    import rclpy

    from moma_ros.msg import AgentState, TeamStatus

    library = ctypes.CDLL("libmoma_ros__rosidl_generator_c.so")
    for name, digits in HASHES.items():
        get_type_hash = getattr(library, f"moma_ros__msg__{name}__get_type_hash")
        get_type_hash.restype = ctypes.POINTER(TypeHash)
        get_type_hash(None).contents.value[:] = bytes.fromhex(digits)
    rclpy.init()
    agent = rclpy.create_node("agent", namespace="b")
    agent.create_publisher(AgentState, "state", 1)
    dashboard = rclpy.create_node("dashboard")
    dashboard.create_subscription(TeamStatus, "/moma/status", lambda status: None, 1)
    print("ready", flush=True)
    rclpy.spin(dashboard)


if __name__ == "__main__":
    main()
