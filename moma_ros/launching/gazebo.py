"""Gazebo and its bridge, on a world that is written for the scenario."""

import os
import shutil
from pathlib import Path
from typing import Any

from launch.logging import get_logger
from launch_ros.parameter_descriptions import ParameterValue

from moma_ros.errors import InputError
from moma_ros.gazebo.files import write_gazebo_files
from moma_ros.launching.arguments import LaunchArguments
from moma_ros.launching.process_group import ProcessGroup
from moma_ros.launching.viewers import require, settings_folder
from moma_ros.plan import RunPlan
from moma_ros.scenario import Scenario


def gazebo(
    arguments: LaunchArguments, group: ProcessGroup, plan: RunPlan, scenario: Scenario
) -> list[Any]:
    if plan.loopback:
        raise InputError("gazebo:=true and loopback:=true both simulate the robots; remove one")
    require("gazebo", "ros_gz_bridge")
    program = _program()
    has_window = arguments.flag("gazebo_gui")
    server = [*program, "-r", "-s", *([] if has_window else ["--headless-rendering"])]
    team = arguments.team()
    files = write_gazebo_files(scenario, settings_folder("gazebo", team), team)
    for warning in files.warnings:
        get_logger("moma_ros").warning(warning)
    world = _own_world(arguments.text("gazebo_world")) or files.world

    group.use_sim_time = True
    actions = [
        group.simulator("gazebo", [*server, str(world)]),
        group.tool(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": ParameterValue(str(files.bridge), value_type=str)}],
            ros_arguments=["--log-level", "warn"],
            output="screen",
            is_needed=True,
        ),
    ]
    if has_window:
        # A server that starts its own window can wait for it for ever, and leaves it behind.
        actions.append(group.simulator("gazebo_gui", [*program, "-g"]))
    if files.needs_sensors:
        actions.append(group.leader(plan.sensors()))
    return actions


def _program() -> list[str]:
    """Humble comes with Gazebo Fortress, which has the older command."""
    if os.environ.get("ROS_DISTRO") == "humble" and shutil.which("ign"):
        return ["ign", "gazebo"]
    if not shutil.which("gz"):
        raise InputError("gazebo:=true needs the program gz; install the package ros_gz")
    return ["gz", "sim"]


def _own_world(text: str) -> Path | None:
    if not text:
        return None
    path = Path(text).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"gazebo_world: {path} is not a file; name the world.sdf of `moma gazebo`")
    return path
