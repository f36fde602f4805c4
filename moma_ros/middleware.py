"""What differs between ROS's middlewares: how to keep one on this machine, and its limits."""

import os
from collections.abc import Mapping
from ctypes import CDLL
from pathlib import Path

from moma_ros.errors import InputError, RunError, listing, quote
from moma_ros.scenario.shipped import config_folder

_FAST_DDS, _CYCLONE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp"), "rmw_cyclonedds_cpp"
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "ROS_LOCALHOST_ONLY",  # After Humble it means the LOCALHOST range, which opens a socket.
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)
_CYCLONE_LOCAL_ONLY = (
    "<CycloneDDS><Domain><General>"
    '<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast><DontRoute>true</DontRoute>"
    "</General><Discovery>"
    "<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers>'
    "</Discovery></Domain></CycloneDDS>"
)


def check_installed() -> None:
    """Call it before importing rclpy, which would end the process with status 102."""
    if name := os.environ.get("RMW_IMPLEMENTATION"):
        try:
            CDLL(f"lib{name}.so")
        except OSError as error:
            if os.uname().sysname != "Linux":  # The library has another name there.
                return
            raise RunError(
                f"RMW_IMPLEMENTATION is {quote(name)}, which this ROS cannot load ({error}); "
                f"unset it, or install that package. The ROS from pip has only {_FAST_DDS[0]}"
            ) from error


def in_use() -> str:
    if name := os.environ.get("RMW_IMPLEMENTATION"):
        return name
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def local_only(environment: Mapping[str, str], way_out: str) -> dict[str, str]:
    """A copy of the environment, in which nodes neither reach other machines nor are reached.

    `way_out` is what the user would give to do without that.
    """
    name = in_use()
    if name not in (*_FAST_DDS, _CYCLONE):
        raise InputError(
            f"{name} cannot be kept to this machine, so this run could move real robots; set "
            f"RMW_IMPLEMENTATION={_FAST_DDS[0]}, or give {way_out} if no robot is within reach"
        )
    profile = config_folder() / "local_only.xml"
    if not profile.is_file():  # Fast DDS would only log that, and then use the whole network.
        raise RunError(f"{profile} is missing; install moma_ros again")
    return {key: value for key, value in environment.items() if key not in _WAYS_OUT} | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # Leaves all to the settings below.
        "FASTDDS_DEFAULT_PROFILES_FILE": str(profile),
        **({} if _is_fast_dds_3(name) else {"FASTRTPS_DEFAULT_PROFILES_FILE": str(profile)}),
        "SKIP_DEFAULT_XML_FILE": "1",  # The one in the current folder.
        "CYCLONEDDS_URI": _CYCLONE_LOCAL_ONLY,
    }


def _is_fast_dds_3(name: str) -> bool:
    """It warns of the variable that version 2 needs. Its library has a new name, too."""
    try:
        CDLL(f"lib{name}.so")
        return "libfastdds" in Path("/proc/self/maps").read_text()
    except OSError:
        return False


def local_processes() -> int:
    """How many processes of agents discovery on one machine finds, beside a monitor and a tool."""
    if os.environ.get("ROS_DISTRO") == "humble" and in_use() == _CYCLONE:
        return 7  # Of nine. Past that, a tool with ROS_LOCALHOST_ONLY=1 cannot even start.
    return 30  # Of 32.


def why_no_node(error: Exception) -> RunError:
    peers = os.environ.get("ROS_STATIC_PEERS", "").split(";")
    if unknown := [quote(peer) for peer in peers if peer and not _resolves(peer)]:
        return RunError(
            f"ROS_STATIC_PEERS names {listing(unknown)}, which does not resolve, so ROS cannot "
            "start a node; give IP addresses with ; between them, since a .local name resolves "
            "only while its machine is up"
        )
    return RunError(
        f"ROS cannot start a node ({str(error).strip()}); check the ROS_ variables and the DDS "
        "profile, and that the network is up"
    )


def _resolves(name: str) -> bool:
    import socket

    try:
        socket.gethostbyname(name)
    except (OSError, UnicodeError):
        return False
    return True
