"""moma retire"""

from argparse import ArgumentParser, Namespace

from moma_ros.cli import operate
from moma_ros.errors import InputError
from moma_ros.record.commands import read_command


def add_arguments(parser: ArgumentParser) -> None:
    operate.add_arguments(parser)
    parser.add_argument("names", nargs="+", metavar="NAME", help="robots that are off the floor")
    parser.add_argument(
        "--force",
        action="store_true",
        help="retire them with no majority; if those robots still run, there are then two teams",
    )


def run(options: Namespace) -> None:
    scenario = operate.team_file(options)
    if reason := scenario.algorithm.why_closed:
        raise InputError(reason)
    operate.execute(scenario, read_command("retire", options.names, options.force), options)
