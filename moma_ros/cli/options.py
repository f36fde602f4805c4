"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.loader import Scenario, load_for
from moma_ros.scenario.overrides import read_assignments

OVERRIDES = {
    "iterations": "rounds to run",
    "rate": "timer ticks per second; 0 steps as soon as the neighbours answer",
    "law": "paper, exact, or module:attribute",
    "step_size": "the step of the paper's law",
    "tolerance": "stop once the whole team has settled to within this",
    "mode": "lockstep or async",
    "start_timeout": "seconds to wait for a neighbour that has not started",
}
_METAVARS = {
    "iterations": "N",
    "rate": "HZ",
    "law": "LAW",
    "mode": "MODE",
    "start_timeout": "SECONDS",
}


def add_scenario(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a path, or a shipped scenario's name")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        dest="settings",
        help="replace any key of the scenario, as in network.loss=0.3; it may be repeated",
    )
    group = parser.add_argument_group("overrides of the scenario's algorithm block")
    for key, meaning in OVERRIDES.items():
        flag = f"--{key.replace('_', '-')}"
        group.add_argument(flag, metavar=_METAVARS.get(key, "VALUE"), help=meaning)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def add_out(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="save the results in this new or empty folder"
    )


def add_reference(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--reference",
        metavar="POINT",
        help="compare with this point, as in '[1, 2]', or with `none`; default the central optimum",
    )


def reference_of(options: Namespace) -> Any:
    """As `simulate` takes it."""
    if options.reference is None:
        return True
    return options.reference.lower() != "none" and parse_yaml(options.reference, "--reference")


def add_namespace(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", default="", help="the team's ROS namespace, to keep two teams apart"
    )


def overrides(options: Namespace) -> dict[str, str]:
    return {key: value for key in OVERRIDES if (value := getattr(options, key)) is not None}


def load_scenario(options: Namespace, evaluated: Collection[str] | None = None) -> Scenario:
    """`evaluated` names the agents whose objectives this process needs; None is all."""
    settings = read_assignments(options.settings, "--set")
    return load_for(options.scenario, evaluated, overrides(options), settings)
