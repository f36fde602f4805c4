"""What the commands that address a running team share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from moma_ros.cli import ros
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.options import load_scenario
from moma_ros.cli.output import print_json
from moma_ros.errors import InputError, RunError
from moma_ros.record.commands import DONE, REFUSED, Command
from moma_ros.scenario import Scenario

if TYPE_CHECKING:
    from moma_ros.nodes.operator import Operator


def add_arguments(parser: ArgumentParser) -> None:
    ros.add_node_arguments(parser)


def team_file(options: Namespace) -> Scenario:
    return load_scenario(options, evaluated=())


@contextmanager
def operator(scenario: Scenario, options: Namespace) -> Iterator["Operator"]:
    stop = ros.StopRequest()
    team = ros.team_of(options)
    ros.require_ros()
    with lasting_imports():
        from moma_ros.nodes.operator import Operator, operator_topic
        from moma_ros.nodes.process import ros_process

    with ros_process(options.ros_args) as process:
        yield Operator(process, operator_topic(process, team), scenario, stop.__bool__)


def execute(scenario: Scenario, command: Command, options: Namespace) -> None:
    with operator(scenario, options) as team:
        status, text = team.execute(command)
    if options.json and status != REFUSED:
        print_json({"version": 1, "stands": status == DONE, "message": text})
    if status != DONE:
        raise InputError(text) if status == REFUSED else RunError(text)
    if not options.json:
        print(text)
