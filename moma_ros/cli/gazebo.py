"""moma gazebo: write a world for the scenario, and the settings of its bridge."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from moma_ros.cli.options import add_json, add_namespace, add_scenario, load_scenario
from moma_ros.cli.output import print_json
from moma_ros.gazebo.files import write_gazebo_files
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import team_namespace


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    add_namespace(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="a new or empty folder for the files"
    )
    parser.add_argument(
        "--real-time-factor",
        default="1",
        metavar="VALUE",
        help="simulated seconds for each real second (1)",
    )


def run(options: Namespace) -> None:
    factor = Field(options.real_time_factor, "--real-time-factor").number(above=0)
    scenario = load_scenario(options, evaluated=())
    files = write_gazebo_files(scenario, options.out, team_namespace(options.namespace), factor)
    warnings = [*scenario.warnings, *files.warnings]
    for warning in warnings:
        print(f"moma: warning: {warning}", file=sys.stderr)
    if options.json:
        print_json(
            {
                "world": str(files.world),
                "bridge": str(files.bridge),
                "needs_sensors": files.needs_sensors,
                "warnings": warnings,
            }
        )
        return
    print(f"Wrote the world {files.world}, and the bridge's settings {files.bridge}.")
    print("To run the team in it, give scenario.launch.py gazebo:=true and gazebo_world:=WORLD.")
    if files.needs_sensors:
        print(
            "If you start Gazebo yourself, also run `moma sensors` with this scenario, because "
            "its agents read inputs that Gazebo does not publish."
        )
