# PYTHON_ARGCOMPLETE_OK
"""The `moma` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from moma_ros import __version__, teardown
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.output import only_json, print_notice
from moma_ros.errors import InputError, RunError

_COMMANDS = {
    "init": "write a commented starter scenario",
    "schema": "print the JSON Schema of a scenario, for an editor to complete and check it",
    "check": "validate a scenario and explain it",
    "simulate": "run the whole team in memory, with no ROS",
    "sweep": "simulate lists of values and seeds, and compare the runs",
    "run": "run the agents and the monitor as ROS nodes on this machine",
    "agent": "run one robot's node",
    "monitor": "run the monitor alone",
    "gazebo": "write a Gazebo world for the scenario, and the settings of its bridge",
    "sensors": "publish the batteries and other inputs that robots in Gazebo lack",
    "status": "say what each robot of a running team does, and what it waits for",
    "set": "give a running team new values for its parameters",
    "pause": "hold every robot of a running team; this is not an emergency stop",
    "resume": "let a paused team go on",
    "retire": "remove robots from the roster of a running team",
    "task": "add a task to a running team's board, or cancel one",
    "doctor": "listen to the robots, move nothing, and say what is wrong",
    "pareto": "explore the Pareto front, and choose a point on it",
    "plot": "draw a saved result",
}
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted."""
    # The matrices are small: BLAS's threads would only fight the other agents for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Parsing imports the command, and a KeyboardInterrupt inside an import can be swallowed.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        options = parse(sys.argv[1:] if arguments is None else list(arguments))
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
    status = _run(options)
    teardown.finish(status)
    return status


def _run(options: argparse.Namespace) -> int:
    try:
        with only_json() if getattr(options, "json", False) else nullcontext():
            options.run(options)
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print_notice(str(error))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Or else Python would flush again on its way out, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0


def parse(arguments: list[str]) -> argparse.Namespace:
    if "_ARGCOMPLETE" in os.environ:  # The shell asks what may follow the words in COMP_LINE.
        from moma_ros.cli.completion import complete

        typed = os.environ.get("COMP_LINE", "").split()
        complete(_parser([word for word in typed if word in _COMMANDS]))
    parser = _parser(arguments)
    split = arguments.index("--ros-args") if "--ros-args" in arguments else len(arguments)
    options = parser.parse_args(arguments[:split])
    if split < len(arguments) and not hasattr(options, "ros_args"):
        parser.error(f"--ros-args means nothing to moma {options.command}")
    options.ros_args = arguments[split:]
    return options


def _parser(arguments: list[str]) -> argparse.ArgumentParser:
    """It knows the options only of the command with which `arguments` begin."""
    parser = argparse.ArgumentParser(
        "moma", description="A team of robots agrees on one decision, with no central planner."
    )
    parser.add_argument("--version", action="version", version=f"moma_ros {__version__}")
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")
    for name, job in _COMMANDS.items():
        command = commands.add_parser(
            name, help=job, description=f"{job[0].upper()}{job[1:]}.", allow_abbrev=False
        )
        if name in arguments[:1]:  # A robot's agent does not pay for importing the rest.
            with lasting_imports():
                module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
