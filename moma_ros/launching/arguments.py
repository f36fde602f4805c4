"""The launch files' arguments. An included file sees all those of the file that includes it."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration

from moma_ros.cli.options import OVERRIDES
from moma_ros.errors import InputError
from moma_ros.plan import RunPlan
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import team_namespace

_ARGUMENTS = {  # The default, if there is one, and the description.
    "scenario": (None, "A path, or a shipped scenario's name"),
    "name": (None, "The agent that this robot runs"),
    "namespace": ("", "The team's ROS namespace, to keep two teams apart"),
    "use_sim_time": ("false", "Drive by the time on /clock"),
    "loopback": ("false", "Simulate the robots, in place of real ones"),
    "gazebo": ("false", "Simulate the robots in Gazebo, in a world that fits the scenario"),
    "gazebo_world": ("", "With gazebo, use this world, which `moma gazebo` has written"),
    "gazebo_gui": ("true", "With gazebo, open its window"),
    "network": ("false", "With loopback or gazebo, let other machines see and reach the nodes"),
    "respawn": ("false", "Start the agent again whenever it ends"),
    "join": ("false", "Join a running team whose file does not name this agent"),
    "state_dir": ("", "Keep the team's record in this folder"),
    "processes": ("", "Pack the agents into this many processes"),
    "out": ("", "Save the results in this new or empty folder"),
    "rviz": ("false", "Open rviz on the team's markers"),
    "rqt": ("false", "Open rqt with plots, parameters and diagnostics"),
    **{key: ("", f"Overrides the scenario: {meaning}") for key, meaning in OVERRIDES.items()},
}
_HINT = "to inherit nothing, include robot.launch.py"


def _all(names: Sequence[str]) -> tuple[str, ...]:
    return ("scenario", *names, "namespace", "use_sim_time", *OVERRIDES)


def _spelt(name: str, prefix: str) -> str:
    """use_sim_time means the same in every launch file, and is meant to be inherited."""
    return name if name == "use_sim_time" else prefix + name


def declared(names: Sequence[str], prefix: str) -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(
            _spelt(name, prefix), default_value=_ARGUMENTS[name][0], description=_ARGUMENTS[name][1]
        )
        for name in _all(names)
    ]


class LaunchArguments:
    def __init__(self, context: LaunchContext, file: str, names: Sequence[str], prefix: str):
        self._context = context
        self._names = _all(names)
        self.prefix = prefix
        # `ros2 launch` includes the file that it is given, so only its command line tells.
        self.is_included = Path(file).name not in (Path(word).name for word in sys.argv)

    @property
    def environment(self) -> Mapping[str, str]:
        return getattr(self._context, "environment", os.environ)

    def text(self, name: str) -> str:
        """Never through launch's typing, which would turn an agent called `no` into false."""
        if name not in self._names:
            return ""
        return str(LaunchConfiguration(_spelt(name, self.prefix)).perform(self._context))

    def flag(self, name: str) -> bool:
        value = self.text(name)
        return Field({"1": "true", "0": "false"}.get(value, value), name).flag(False)

    def team(self) -> str:
        namespace = self._namespace()
        return ("" if namespace.startswith("/") else self._pushed()) + team_namespace(namespace)

    def _pushed(self) -> str:
        return str(self._context.launch_configurations.get("ros_namespace") or "").rstrip("/")

    def _namespace(self) -> str:
        given = self.text("namespace")
        path = team_namespace(given)
        if self.prefix:  # Absolute, so that not even a pushed namespace counts.
            return path or "/"
        # A bring-up pushes its `namespace`, and we inherit it too.
        is_pushed = not given.startswith("/") and self._pushed().endswith(path)
        return "" if is_pushed else given

    def plan(self) -> RunPlan:
        overrides = {key: value for key in OVERRIDES if (value := self.text(key))}
        plan = RunPlan(self.text("scenario"), overrides, self._namespace(), self.flag("loopback"))
        return _without_strangers(plan) if self.is_included and not self.prefix else plan


def _without_strangers(plan: RunPlan) -> RunPlan:
    """A bring-up's own `mode` or `rate` looks just like one that it passes on to us."""
    logger = get_logger("moma_ros")
    kept = {}
    for key, value in plan.overrides.items():
        if _is_to_blame(plan, key):
            logger.warning(f"ignoring {key}:={value}, which seems meant for another file; {_HINT}")
        else:
            logger.warning(f"{key}:={value} overrides the scenario; {_HINT}")
            kept[key] = value
    return plan._replace(overrides=kept)


def _is_to_blame(plan: RunPlan, key: str) -> bool:
    # The paper's law is valid only with a step size.
    alone = {"step_size": "1", key: plan.overrides[key]}
    try:
        plan._replace(overrides=alone).load(evaluated=())
    except InputError as error:
        return str(error).startswith(f"override of {key} ")
    return False
