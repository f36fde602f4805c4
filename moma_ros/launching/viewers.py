"""rviz and rqt, with the topics of one team."""

from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.logging import launch_config
from launch_ros.actions import Node

from moma_ros.errors import InputError
from moma_ros.launching.crew import Crew
from moma_ros.scenario.shipped import config_folder


def viewers(crew: Crew, monitor: Node, team: str, frame: str, rviz: bool, rqt: bool) -> list[Any]:
    return [
        *([_rqt(crew, team, monitor)] if rqt else []),
        *(_rviz(crew, team, frame) if rviz else []),
    ]


def _rqt(crew: Crew, team: str, monitor: Node) -> RegisterEventHandler:
    """rqt_plot drops a topic that does not exist yet, so rqt waits for the monitor's first word."""
    for package in ("rqt_plot", "rqt_reconfigure", "rqt_runtime_monitor"):
        if package not in get_packages_with_prefixes():  # rqt would open with every plot empty.
            raise InputError(f"rqt:=true needs the package {package}; install it")
    arguments = ["--force-discover", "--perspective-file", _settings_for(team, "moma.perspective")]
    waiting = [crew.viewer(package="rqt_gui", executable="rqt_gui", arguments=arguments)]

    def start(event: Any) -> Node | None:
        return waiting.pop() if waiting and b"watching" in event.text else None

    return RegisterEventHandler(
        OnProcessIO(target_action=monitor, on_stdout=start, on_stderr=start)
    )


def _rviz(crew: Crew, team: str, frame: str) -> list[Node]:
    """A frame exists once a transform names it. A leaf of our own disturbs no robot's tree."""
    leaf = f"{team}/moma_view".lstrip("/")
    return [
        crew.viewer(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", frame, "--child-frame-id", leaf],
        ),
        crew.viewer(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", _settings_for(team, "moma.rviz"), "-f", frame],
        ),
    ]


def _settings_for(team: str, name: str) -> str:
    """A copy of a viewer's shipped settings, with the topics of this team."""
    settings = (config_folder() / name).read_text().replace("/moma/", f"{team}/moma/")
    copy = Path(launch_config.log_dir, team.replace("/", "-") + name).absolute()
    copy.write_text(settings)
    return str(copy)
