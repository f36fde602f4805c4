"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path

from moma_ros.scenario.loader import Scenario, load_for

OVERRIDES = {
    "iterations": "rounds to run",
    "rate": "timer ticks per second; 0 steps as soon as the neighbours answer",
    "law": "paper, exact, or module:attribute",
    "step_size": "the step of the paper's law",
    "tolerance": "stop once the whole team has settled to within this",
    "mode": "lockstep or async",
    "start_timeout": "seconds to wait for a neighbour that has not started",
}


def add_scenario(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a path, or a shipped scenario's name")
    group = parser.add_argument_group("overrides of the scenario's algorithm block")
    for key, meaning in OVERRIDES.items():
        group.add_argument(f"--{key.replace('_', '-')}", metavar="VALUE", help=meaning)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no more")


def add_out(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="save the results in this new or empty folder"
    )


def add_namespace(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", default="", help="the team's ROS namespace, to keep two teams apart"
    )


def overrides(options: Namespace) -> dict[str, str]:
    return {key: value for key in OVERRIDES if (value := getattr(options, key)) is not None}


def load_scenario(options: Namespace, evaluated: Collection[str] | None = None) -> Scenario:
    """`evaluated` names the agents whose objectives this process needs; None is all."""
    return load_for(options.scenario, evaluated, overrides(options))
