"""moma doctor"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from time import monotonic
from typing import TYPE_CHECKING

from moma_ros.cli import ros
from moma_ros.cli.options import load_scenario
from moma_ros.cli.output import print_json, print_rows
from moma_ros.errors import RunError, counted
from moma_ros.scenario.fields import Field
from moma_ros.scenario.robot.warnings import robot_warnings

if TYPE_CHECKING:
    from moma_ros.nodes.doctor import Diagnosis

_LEAST_SECONDS = 4.0  # Discovery can take three.


def add_arguments(parser: ArgumentParser) -> None:
    ros.add_node_arguments(parser)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these agents")
    parser.add_argument("--seconds", default="5", help="how long to listen (default: 5)")


def run(options: Namespace) -> None:
    scenario = load_scenario(options, evaluated=())
    stop = ros.StopRequest()
    seconds = Field(options.seconds, "--seconds").number(least=_LEAST_SECONDS, most=3600)
    names = list(dict.fromkeys(options.names)) or scenario.names
    team = ros.team_of(options)
    for name in names:
        scenario.index(name)
    ros.require_ros()
    from moma_ros.nodes.doctor import TeamCheckup, doctor_node
    from moma_ros.nodes.process import ros_process

    with ros_process(options.ros_args) as process:
        node = process.add(doctor_node(team))
        checkup = TeamCheckup(node, team, scenario, names)
        deadline = monotonic() + seconds
        while monotonic() < deadline:
            if stop:
                raise KeyboardInterrupt
            process.spin(0.05)
            checkup.poll(monotonic())
        findings, others = checkup.findings(monotonic())
    warnings = [*scenario.warnings, *robot_warnings(scenario, ros.team_domain())]
    _conclude(findings, others, warnings, options.json)


def _conclude(
    findings: Mapping[str, Sequence["Diagnosis"]],
    others: Sequence["Diagnosis"],
    warnings: list[str],
    json: bool,
) -> None:
    groups = {**findings, "other nodes": others}  # No agent's name has a space.
    problems = sum(not finding.ok for found in groups.values() for finding in found)
    if json:
        agents = {name: [item._asdict() for item in found] for name, found in findings.items()}
        print_json(
            {
                "version": 1,
                "ok": not problems,
                "agents": agents,
                "other_nodes": [item._asdict() for item in others],
                "warnings": warnings,
            }
        )
    else:
        print_rows([*_rows(groups), *(("warning", warning) for warning in warnings)])
    if problems:
        raise RunError(f"found {counted(problems, 'problem')}")


def _rows(findings: Mapping[str, Sequence["Diagnosis"]]) -> Iterator[tuple[str, str]]:
    for name, found in findings.items():
        for row, (subject, ok, text) in enumerate(found):
            yield "" if row else name, f"{'ok   ' if ok else 'WRONG'}  {subject}: {text}"
