"""moma set"""

from argparse import ArgumentParser, Namespace

from moma_ros.cli import operate
from moma_ros.record.commands import read_command
from moma_ros.record.model import team_parameters
from moma_ros.scenario.network import read_team_values


def add_arguments(parser: ArgumentParser) -> None:
    operate.add_arguments(parser)
    parser.add_argument(
        "values", nargs="+", metavar="NAME=VALUE", help="such as supply=14 or 'spot=[1, 2]'"
    )


def run(options: Namespace) -> None:
    scenario = operate.team_file(options)
    command = read_command("set", options.values)
    read_team_values(command.values, team_parameters(scenario))  # Before it looks for the team.
    operate.execute(scenario, command, options)
