"""What differs between ROS's middlewares: how to keep one on this machine, and its limits."""

import os
from collections.abc import Mapping
from ctypes import CDLL
from pathlib import Path

from moma_ros.errors import InputError, RunError, listing, quote
from moma_ros.scenario.shipped import config_folder

_FAST_DDS, _CYCLONE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp"), "rmw_cyclonedds_cpp"
_FAST_DDS_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_FAST_DDS_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "ROS_LOCALHOST_ONLY",  # After Humble it means the LOCALHOST range, which opens a socket.
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    *_FAST_DDS_VARIABLES,
    "CYCLONEDDS_URI",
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
    local = {key: value for key, value in environment.items() if key not in _WAYS_OUT}
    local["SKIP_DEFAULT_XML_FILE"] = "1"  # The profile in the current folder.
    if _is_humble():
        return local | {"ROS_LOCALHOST_ONLY": "1"}  # There it does bind the sockets.
    local["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"  # Leaves all to the profile.
    return local | _profile_settings(name, "local")


def limit_datagrams() -> None:
    """Call it before any node is made. DDS then cuts long messages itself, and IP cuts none.

    A user's own profile is left in force, since Fast DDS takes only one default.
    """
    name = in_use()
    if name in (*_FAST_DDS, _CYCLONE) and not _has_profile(name):
        os.environ.update(_profile_settings(name, "mtu"))


def _has_profile(name: str) -> bool:
    if name == _CYCLONE:
        return bool(os.environ.get("CYCLONEDDS_URI"))
    if any(os.environ.get(variable) for variable in _FAST_DDS_VARIABLES):
        return True
    reads_folder = not os.environ.get("SKIP_DEFAULT_XML_FILE", "").startswith("1")
    return reads_folder and any(os.access(file, os.R_OK) for file in _FAST_DDS_FILES)


def _profile_settings(name: str, purpose: str) -> dict[str, str]:
    """The variables that make the middleware read our profile for that purpose."""
    if name == _CYCLONE:
        return {"CYCLONEDDS_URI": _profile(f"{purpose}_cyclonedds")}
    variables = _FAST_DDS_VARIABLES[1:] if _is_fast_dds_3(name) else _FAST_DDS_VARIABLES
    return dict.fromkeys(variables, _profile(f"{purpose}_fastdds"))


def tool_settings() -> list[str]:
    """What another process on this machine needs, beside the domain, to see such nodes."""
    if _is_humble():
        return ["ROS_LOCALHOST_ONLY=1"]
    return [f"CYCLONEDDS_URI={_profile('local_cyclonedds')}"] if in_use() == _CYCLONE else []


def _is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def _profile(stem: str) -> str:
    path = config_folder() / f"{stem}.xml"
    if not path.is_file():  # Fast DDS would only log that, and then use the whole network.
        raise RunError(f"{path} is missing; install moma_ros again")
    return str(path)


def _is_fast_dds_3(name: str) -> bool:
    """It warns of the variable that version 2 needs. Its library has a new name, too."""
    try:
        CDLL(f"lib{name}.so")
        return "libfastdds" in Path("/proc/self/maps").read_text()
    except OSError:
        return False


def local_processes() -> int:
    """How many processes of agents discovery on one machine finds, beside a monitor and a tool."""
    if _is_humble() and in_use() == _CYCLONE:
        return 7  # Of nine. Past that, a node cannot even start.
    return 30  # Of 32.


def discovery_server() -> str:
    """Empty if there is none."""
    return os.environ.get("ROS_DISCOVERY_SERVER", "")


def discover_everything() -> None:
    """Call it before any node is made. A server tells a plain client only of its own topics."""
    if discovery_server():
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"


def discovery_hint() -> str:
    """What to check when two nodes run, and do not find each other."""
    if server := discovery_server():
        return f"see that the discovery server at {server} runs, and is within reach"
    return "see that they have each other as static peers, or that multicast gets through"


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
