"""moma status"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.cli import operate
from moma_ros.cli.output import print_json, print_notice
from moma_ros.errors import counted
from moma_ros.wording import array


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
    print("; ".join(filter(None, [head, _values(status["parameters"])])))
    name_width = max(map(len, agents))
    state_width = max(len(agent["state"]) for agent in agents.values())
    for name, agent in agents.items():
        details = "; ".join(filter(None, [_values(agent["values"]), agent["why"]]))
        line = f"{name:<{name_width}}  {agent['state']:<{state_width}}  {details}"
        print("".join(letter if letter.isprintable() else " " for letter in line).rstrip())


def _values(values: Mapping[str, Any]) -> str:
    """Rounded to a micro-unit, below which a solver's result is only noise."""
    arrays = {name: np.array(value, float) for name, value in values.items()}
    shown = {
        name: np.where(np.isnan(each), np.inf, each.round(6) + 0.0) for name, each in arrays.items()
    }
    return ", ".join(f"{name} = {array(each)}" for name, each in shown.items())
