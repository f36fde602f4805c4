"""The plan as launch actions, for the files in launch/. Only they import this."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, RegisterEventHandler, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.event_handlers import OnProcessIO
from launch.logging import launch_config
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from moma_ros.cli.options import OVERRIDES
from moma_ros.errors import InputError, RunError
from moma_ros.plan import Command, Plan, environment
from moma_ros.scenario.names import team_namespace
from moma_ros.scenario.shipped import config_folder

_ARGUMENTS = {  # The default, if there is one, and the description.
    "scenario": (None, "A path, or a shipped scenario's name"),
    "name": (None, "The agent that this robot runs"),
    "namespace": ("", "The team's ROS namespace, to keep two teams apart"),
    "use_sim_time": ("false", "Take stamps from /clock"),
    "loopback": ("false", "Simulate the robots, in place of real ones"),
    "processes": ("", "Pack the agents into this many processes"),
    "out": ("", "Save the results in this new or empty folder"),
    "rviz": ("false", "Open rviz on the team's markers"),
    "rqt": ("false", "Open rqt with plots, parameters and diagnostics"),
    **{key: ("", f"Overrides the scenario: {meaning}") for key, meaning in OVERRIDES.items()},
}


def declared(*names: str) -> list[DeclareLaunchArgument]:
    """These, and the arguments that every launch file has."""
    return [
        DeclareLaunchArgument(
            name, default_value=_ARGUMENTS[name][0], description=_ARGUMENTS[name][1]
        )
        for name in ("scenario", *names, "namespace", "use_sim_time", *OVERRIDES)
    ]


def text(context: LaunchContext, name: str) -> str:
    """Never through launch's typing, which would turn an agent called `no` into false."""
    return str(LaunchConfiguration(name, default="").perform(context))


def flag(context: LaunchContext, name: str) -> bool:
    return bool(
        evaluate_condition_expression(context, [LaunchConfiguration(name, default="false")])
    )


def plan_from(context: LaunchContext) -> Plan:
    overrides = {key: value for key in OVERRIDES if (value := text(context, key))}
    namespace = text(context, "namespace")
    team_namespace(namespace)
    return Plan(text(context, "scenario"), overrides, namespace, flag(context, "loopback"))


def processes(context: LaunchContext, commands: Iterable[Command], **options: Any) -> list[Node]:
    return [
        Node(
            executable=sys.executable,
            exec_name=command.label,
            arguments=command.arguments,
            ros_arguments=["-p", "use_sim_time:=true"] if flag(context, "use_sim_time") else [],
            additional_env=environment() | {"PYTHONUNBUFFERED": "1"},
            output="screen",
            # Fifty nodes can take longer to leave ROS than the 5 s that launch allows.
            sigterm_timeout=LaunchConfiguration("sigterm_timeout", default="15"),
            **options,
        )
        for command in commands
    ]


def fail_with_it(event: Any, context: LaunchContext) -> None:
    """For on_exit. Launch's own exit status is 0 unless something raises."""
    if event.returncode and not context.is_shutdown:
        raise RunError(f"{event.process_name} failed; its message is above")


def monitor_and_viewers(context: LaunchContext, plan: Plan, frame: str) -> list[Any]:
    """The launch ends with the monitor, which stays for as long as there is a viewer to feed."""
    pushed = "" if plan.namespace.startswith("/") else text(context, "ros_namespace").rstrip("/")
    team, rviz, rqt = (
        pushed + team_namespace(plan.namespace),
        flag(context, "rviz"),
        flag(context, "rqt"),
    )

    def end(event: Any, context: LaunchContext) -> Shutdown | None:
        fail_with_it(event, context)
        return None if context.is_shutdown else Shutdown(reason="the team has finished")

    (monitor,) = processes(context, [plan.monitor(text(context, "out"), rviz or rqt)], on_exit=end)
    return [*([_rqt(team, monitor)] if rqt else []), monitor, *(_rviz(team, frame) if rviz else [])]


def _rqt(team: str, monitor: Node) -> RegisterEventHandler:
    """rqt_plot drops a topic that does not exist yet, so rqt waits for the monitor's first word."""
    for package in ("rqt_plot", "rqt_reconfigure", "rqt_runtime_monitor"):
        if package not in get_packages_with_prefixes():  # rqt would open with every plot empty.
            raise InputError(f"rqt:=true needs the package {package}; install it")
    arguments = ["--force-discover", "--perspective-file", _settings_for(team, "moma.perspective")]
    waiting = [Node(package="rqt_gui", executable="rqt_gui", arguments=arguments)]

    def start(event: Any) -> Node | None:
        return waiting.pop() if waiting and b"watching" in event.text else None

    return RegisterEventHandler(
        OnProcessIO(target_action=monitor, on_stdout=start, on_stderr=start)
    )


def _rviz(team: str, frame: str) -> list[Node]:
    """A frame exists once a transform names it. A leaf of our own disturbs no robot's tree."""
    leaf = f"{team}/moma_view".lstrip("/")
    return [
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", frame, "--child-frame-id", leaf],
        ),
        Node(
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
