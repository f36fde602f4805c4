"""moma status"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.cli import operate
from moma_ros.cli.output import print_json, print_notice
from moma_ros.errors import counted
from moma_ros.wording import array, task_counts
from moma_ros.work.task import ASSIGNED, CANCELLED, DONE, FAILED, STARTED, WAITING, stop_name

_STATES = (FAILED, CANCELLED, STARTED, ASSIGNED, WAITING)


def add_arguments(parser: ArgumentParser) -> None:
    operate.add_arguments(parser)


def run(options: Namespace) -> None:
    with operate.operator(operate.team_file(options), options) as team:
        status = team.status()
    if options.json:
        print_json(status)
    else:
        _print(status)
    for warning in status["warnings"]:
        print_notice(f"warning: {warning}")


def _print(status: Mapping[str, Any]) -> None:
    """One line for each robot, however long, so that grep finds all of it."""
    agents = status["agents"]
    head = counted(len(agents), "robot") + ", paused" * status["paused"]
    has_board = "tasks" in status  # Its parameters are its places, which `--json` lists.
    figures = task_counts(status["totals"]) if has_board else _values(status["parameters"])
    print("; ".join(filter(None, [head, figures])))
    name_width = max(map(len, agents))
    state_width = max(len(agent["state"]) for agent in agents.values())
    for name, agent in agents.items():
        task = agent.get("task") and f"task {agent['task']}"
        battery = agent.get("battery")
        charge = f"battery {battery:.0%}" if isinstance(battery, float) else ""
        details = "; ".join(filter(None, [_values(agent["values"]), task, agent["why"], charge]))
        _print_as_text(f"{name:<{name_width}}  {agent['state']:<{state_width}}  {details}")
    _print_board(status.get("tasks", {}))


def _print_board(tasks: Mapping[str, Any]) -> None:
    """Those that are done are only counted."""
    shown = {name: task for name, task in tasks.items() if task["state"] != DONE}
    if shown:
        print()
    width = max(map(len, shown), default=0)
    for name, task in sorted(shown.items(), key=lambda pair: _STATES.index(pair[1]["state"])):
        stops = " > ".join(map(stop_name, task["via"]))
        urgency = f"urgency {task['urgency']:g}" if task["urgency"] != 1 else ""
        details = "; ".join(filter(None, [task["robot"], stops, urgency, task["why"]]))
        _print_as_text(f"{name:<{width}}  {task['state']:<9}  {details}")


def _print_as_text(line: str) -> None:
    """What robots have said must not steer the terminal."""
    print("".join(letter if letter.isprintable() else " " for letter in line).rstrip())


def _values(values: Mapping[str, Any]) -> str:
    """Rounded to a micro-unit, below which a solver's result is only noise."""
    arrays = {name: np.array(value, float) for name, value in values.items()}
    shown = {
        name: np.where(np.isnan(each), np.inf, each.round(6) + 0.0) for name, each in arrays.items()
    }
    return ", ".join(f"{name} = {array(each)}" for name, each in shown.items())
