"""moma agent"""

import sys
import time
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from moma_ros.cli import ros
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.options import load_scenario
from moma_ros.cli.output import print_json, print_rows
from moma_ros.errors import InputError, RunError
from moma_ros.laws.status import run_status
from moma_ros.protocol.message import RUNNING, Report
from moma_ros.scenario import Scenario
from moma_ros.scenario.loader import own_namespaces
from moma_ros.wording import named

if TYPE_CHECKING:
    from moma_ros.nodes.agent import Agent
    from moma_ros.nodes.process import Process
    from moma_ros.nodes.robot.loopback import LoopbackRobot

# Fast DDS announces itself for half a second, and then only every 3 s.
_DISCOVERY_TIME = 4.0


def add_arguments(parser: ArgumentParser) -> None:
    ros.add_node_arguments(parser)
    parser.add_argument("names", nargs="+", metavar="NAME", help="several share one process")
    ros.add_loopback(parser)
    # The process that prints the result, and says when to go.
    parser.add_argument("--supervisor", type=int, help=SUPPRESS)
    # No other node uses the domain, so there is no real robot to listen for.
    parser.add_argument("--free-domain", action="store_true", help=SUPPRESS)


def run(options: Namespace) -> None:
    names = options.names
    stop = ros.StopRequest(options.supervisor or options.starter)
    if len(set(names)) < len(names):
        raise InputError("an agent is named twice; remove one")
    scenario = load_scenario(options, names)
    team = ros.team_of(options, own_namespaces(scenario, names[0]) if len(names) == 1 else ())
    if not options.supervisor:
        for warning in scenario.warnings:
            print(f"moma: warning: {warning}", file=sys.stderr)
    if options.loopback:
        scenario = _without_watchdogs(scenario)
    ros.require_ros()
    with lasting_imports():
        from moma_ros.nodes.agent import Agent
        from moma_ros.nodes.common import create_node
        from moma_ros.nodes.process import ros_process

    with ros_process(options.ros_args) as process:
        agents: dict[str, Agent] = {}
        robots = _simulate_robots(process, scenario, team, names) if options.loopback else []
        if robots and not options.free_domain:
            _listen_for_real_robots(robots, scenario, stop)
        try:
            for name in names:
                if not stop:
                    node = process.add(create_node(team, name, "agent"))
                    agents[name] = Agent(node, scenario, name, _resend_period(scenario, options))
            found_by = time.monotonic() + _DISCOVERY_TIME
            while not stop and (options.supervisor or not all(a.done for a in agents.values())):
                process.spin(0.1)
                for robot in robots:
                    robot.sensors.check_alone()
            _wait_for_observers(process, agents.values(), found_by, stop)
        finally:
            for agent in agents.values():
                agent.stop(patience=0.5 / len(agents))
        reports = {name: agent.report() for name, agent in agents.items()}
    if not options.supervisor:
        _conclude(scenario, reports, options.json)


def _without_watchdogs(scenario: Scenario) -> Scenario:
    """A loopback robot shares its agent's process, and so it dies or hangs with it."""
    robots = {
        name: robot._replace(cmd_vel=robot.cmd_vel and robot.cmd_vel._replace(watchdog=False))
        for name, robot in scenario.robots.items()
    }
    return replace(scenario, robots=robots)


def _simulate_robots(
    process: "Process", scenario: Scenario, team: str, names: Sequence[str]
) -> list["LoopbackRobot"]:
    from moma_ros.nodes.common import create_node
    from moma_ros.nodes.robot.loopback import LoopbackRobot

    return [
        LoopbackRobot(process.add(create_node(team, name, "robot")), team, scenario, name)
        for name in names
        if name in scenario.robots
    ]


def _listen_for_real_robots(
    robots: Sequence["LoopbackRobot"], scenario: Scenario, stop: ros.StopRequest
) -> None:
    """Discovery may find a real base's cmd_vel before its pose, so nothing is sent meanwhile."""
    deadline = time.monotonic() + min(_DISCOVERY_TIME, scenario.algorithm.start_timeout / 2)
    while not stop and time.monotonic() < deadline:
        time.sleep(0.1)  # Discovery has a thread of its own, and a spin would publish poses.
        for robot in robots:
            robot.sensors.check_alone()


def _wait_for_observers(
    process: "Process", agents: Collection["Agent"], deadline: float, stop: ros.StopRequest
) -> None:
    """A short run can end before a monitor that is already up has found these agents."""
    while not stop and time.monotonic() < deadline:
        if all(agent.failure or agent.is_observed() for agent in agents):
            return
        process.spin(0.05)


def _resend_period(scenario: Scenario, options: Namespace) -> float:
    """A crowded process or machine takes long over a round, and resending within one slows it."""
    on_one_machine = options.supervisor and scenario.algorithm.mode == "lockstep"
    return max(0.1 if on_one_machine else 0.02, 0.002 * len(options.names))


def _conclude(scenario: Scenario, reports: Mapping[str, Report], as_json: bool) -> None:
    from moma_ros.analysis.result import VERSION, agent_json, is_confirmed
    from moma_ros.analysis.snapshot import Snapshot

    if not reports:
        raise KeyboardInterrupt
    for report in reports.values():
        if report.failure:
            raise RunError(report.failure)
    snapshot = Snapshot({scenario.index(name): report for name, report in reports.items()})
    warnings = snapshot.why_unsettled(scenario.algorithm.tolerance)
    for warning in warnings:
        print(f"moma: warning: {warning}", file=sys.stderr)
    if as_json:
        agents = {
            name: agent_json(scenario.agents[scenario.index(name)], report)
            for name, report in reports.items()
        }
        status = run_status(
            settled=snapshot.settled,
            impasse=snapshot.impasse,
            is_verified=is_confirmed(scenario.algorithm.law_name, None),
        )
        print_json(
            {
                "version": VERSION,
                "iterations": snapshot.round,
                "settled": snapshot.settled,
                "status": status.value,
                "age": snapshot.age,
                "warnings": warnings,
                "agents": agents,
            }
        )
    else:
        print_rows(
            (name, f"{named(scenario.variables, report.decision)} after {report.round:,} rounds")
            for name, report in reports.items()
        )
    if any(r.phase == RUNNING for r in reports.values()) and not ros.runs_until_stopped(scenario):
        raise KeyboardInterrupt
