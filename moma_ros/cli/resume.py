"""moma resume"""

from argparse import ArgumentParser, Namespace

from moma_ros.cli import operate
from moma_ros.record.commands import Command


def add_arguments(parser: ArgumentParser) -> None:
    operate.add_arguments(parser)


def run(options: Namespace) -> None:
    operate.execute(operate.team_file(options), Command("resume"), options)
