"""`moma schema`: the JSON Schema of a scenario file."""

import json
from argparse import ArgumentParser, Namespace

from moma_ros.scenario.schema import scenario_schema


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Save it beside your scenario with `moma schema > moma.schema.json`. Then begin the "
        "scenario with the line `# yaml-language-server: $schema=moma.schema.json`."
    )


def run(options: Namespace) -> None:
    print(json.dumps(scenario_schema(), indent=2))
