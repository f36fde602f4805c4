"""The processes that one launch file starts, and how they end."""

import shutil
import sys
from collections.abc import Mapping
from typing import Any

from launch import LaunchContext
from launch.actions import EmitEvent, ExecuteProcess, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from moma_ros.errors import RunError
from moma_ros.plan import Command, environment

_RESPAWN_DELAY = 2.0


class ProcessGroup:
    """All end with their leader, and with launch. Nothing else ends with them."""

    def __init__(self) -> None:
        self.use_sim_time = False
        self._processes: list[ExecuteProcess] = []
        self._failure = ""
        self._is_ending = False
        self.environment: Mapping[str, str] | None = None  # In place of launch's own.

    def tool(self, executable: str, is_needed: bool = False, **options: Any) -> Node:
        """Another package's node. If it is needed, all end with it."""
        return self._node(
            executable=executable,
            exec_name=executable,
            prefix=_ending_with_launch(),
            on_exit=self._dismiss if is_needed else None,
            **options,
        )

    def simulator(self, name: str, command: list[str]) -> ExecuteProcess:
        """All end with it, as when its window is closed."""
        process = ExecuteProcess(
            cmd=command,
            name=name,
            prefix=_ending_with_launch(),
            output="screen",
            on_exit=self._dismiss,
        )
        self._processes.append(process)
        return process

    def _node(self, **options: Any) -> Node:
        node = Node(env=self.environment, **options)
        self._processes.append(node)
        return node

    def member(self, command: Command, **options: Any) -> Node:
        return self._node(
            executable=sys.executable,
            exec_name=command.label,
            arguments=command.arguments,
            ros_arguments=["-p", "use_sim_time:=true"] if self.use_sim_time else [],
            additional_env=environment() | {"PYTHONUNBUFFERED": "1"},
            output="screen",
            # Fifty nodes can take longer to leave ROS than the 5 s that launch allows.
            sigterm_timeout=LaunchConfiguration("sigterm_timeout", default="15"),
            **options,
        )

    def leader(self, command: Command, respawn: bool = False) -> Node:
        if respawn:
            return self.member(command, respawn=True, respawn_delay=_RESPAWN_DELAY)
        return self.member(command, on_exit=self._dismiss)

    def fail(self, reason: str) -> None:
        self._failure = reason
        get_logger("moma_ros").error(reason)

    def exit_handler(self) -> RegisterEventHandler:
        """Launch's exit status is 0 unless something raises, and raising ends all that runs.

        So a failure is raised only once launch has nothing left to do.
        """

        def conclude(event: Any, context: LaunchContext) -> None:
            if self._failure and event.reason == "idle":
                raise RunError(self._failure)

        return RegisterEventHandler(OnShutdown(on_shutdown=conclude))

    def _dismiss(self, event: Any, context: LaunchContext) -> list[EmitEvent]:
        if context.is_shutdown or self._is_ending:
            return []
        self._is_ending = True
        if event.returncode:
            self._failure = f"{event.process_name} failed; its message is above"
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(process)))
            for process in self._processes
            if process is not event.action and process.return_code is None
        ]


def _ending_with_launch() -> str | None:
    """SIGTERM ends launch alone. Our own processes watch for that, and others must be told."""
    return "setpriv --pdeathsig TERM" if shutil.which("setpriv") else None
