"""What the commands that start nodes share. None of it imports ROS until it is asked to."""

import os
import platform
import re
import signal
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Sequence
from importlib import import_module
from types import FrameType

from moma_ros import middleware
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.options import add_json, add_namespace, add_scenario
from moma_ros.errors import InputError, RunError
from moma_ros.motion.settings import HIGHEST_DOMAIN
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import team_namespace, without_ending


def add_node_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    add_namespace(parser)
    parser.add_argument("--starter", type=int, help=SUPPRESS)  # A process not to outlive.
    parser.set_defaults(ros_args=[])
    parser.epilog = "ROS's own arguments may follow, after --ros-args."


def add_loopback(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--loopback", action="store_true", help="simulate the robots, in place of real ones"
    )


def require_ros() -> None:
    middleware.check_installed()
    for module in ("rclpy", "moma_ros.msg"):
        try:
            with lasting_imports():
                import_module(module)
        except ImportError as error:
            raise RunError(
                f"this command needs ROS 2, and {module} cannot be imported ({error}). pip brings "
                "ROS only on Linux x86-64 with Python 3.10 to 3.13, and this is "
                f"{platform.system()} {platform.machine()} with {platform.python_version()}. "
                "Elsewhere, install ROS 2 and build moma_ros with colcon; `moma simulate` needs "
                "no ROS"
            ) from error
    if domain := os.environ.get("ROS_DOMAIN_ID"):
        check_domain(domain, "ROS_DOMAIN_ID")


def check_domain(text: str, source: str) -> None:
    if not (re.fullmatch("[0-9]{1,3}", text) and int(text) <= HIGHEST_DOMAIN):
        raise InputError(f"{source} is {text!r}; give a number from 0 to {HIGHEST_DOMAIN}")


def team_domain() -> int:
    """Call `require_ros` first, which checks it."""
    return int(os.environ.get("ROS_DOMAIN_ID") or 0)


def team_of(options: Namespace, own: Sequence[str] = ()) -> str:
    """From --namespace, under whatever namespace launch has pushed.

    A robot's own launch file often pushes one of the robot's `own` names, which is not the team's.
    """
    remaps = (word.partition("__ns:=") for word in options.ros_args)
    pushed = next((path for node, found, path in remaps if found and not node), "")
    absolute = options.namespace.startswith("/")
    above = "" if absolute else team_namespace(without_ending(pushed, own))
    return above + team_namespace(options.namespace)


def runs_until_stopped(scenario: Scenario) -> bool:
    """Then Ctrl-C is its proper end, and no interruption."""
    settings = scenario.algorithm
    return not settings.iterations and (settings.keep_running or not settings.tolerance)


class StopRequest:
    """Turns Ctrl-C, SIGTERM and a closed terminal into a flag, so that there is time to tidy up.

    The end of the process `starter` sets it too.
    """

    def __init__(self, starter: int | None = None) -> None:
        self._count = 0
        self._starter = starter
        self._parent = os.getppid()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._note)

    def __bool__(self) -> bool:
        return self._count > 0 or self._is_orphan()

    @property
    def is_repeated(self) -> bool:
        """Launch passes on the Ctrl-C that a terminal has sent too, so two are still one."""
        return self._count > 2

    def _is_orphan(self) -> bool:
        if not self._starter:
            return False
        if self._parent == self._starter:  # This shows even before the dead one is waited for.
            return os.getppid() != self._starter
        try:
            os.kill(self._starter, 0)
        except OSError:
            return True
        return False

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._count += 1
        if self._count > 3:  # A user's objective may never return.
            os._exit(128 + number)
