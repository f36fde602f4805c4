"""rviz and rqt, with the settings that the monitor fits to its team."""

from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.logging import launch_config
from launch_ros.actions import Node

from moma_ros.errors import InputError
from moma_ros.launching.process_group import ProcessGroup
from moma_ros.nodes.view.settings import RQT, RVIZ
from moma_ros.plan import VIEWS_READY

_RQT_PACKAGES = ("rqt_gui", "rqt_plot", "rqt_reconfigure", "rqt_runtime_monitor")


def settings_folder(purpose: str, team: str) -> Path:
    return Path(launch_config.log_dir, purpose + team.replace("/", "-")).absolute()


def viewers(
    group: ProcessGroup, monitor: Node, folder: Path, rviz: bool, rqt: bool
) -> RegisterEventHandler:
    """They start once the settings exist. So do the topics by then, which rqt_plot needs."""
    waiting = []
    if rviz:
        require("rviz", "rviz2")
        arguments = ["-d", str(folder / RVIZ)]
        waiting.append(group.tool(package="rviz2", executable="rviz2", arguments=arguments))
    if rqt:
        require("rqt", *_RQT_PACKAGES)
        arguments = ["--force-discover", "--perspective-file", str(folder / RQT)]
        waiting.append(group.tool(package="rqt_gui", executable="rqt_gui", arguments=arguments))

    def start(event: Any) -> list[Node]:
        return [waiting.pop() for _ in waiting[:]] if VIEWS_READY.encode() in event.text else []

    return RegisterEventHandler(OnProcessIO(target_action=monitor, on_stderr=start))


def require(argument: str, *packages: str) -> None:
    for package in packages:
        if package not in get_packages_with_prefixes():
            raise InputError(f"{argument}:=true needs the package {package}; install it")
