"""moma agent"""

import sys
import time
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from moma_ros.cli import ros
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.options import load_scenario
from moma_ros.cli.output import print_json, print_notice, print_rows
from moma_ros.errors import InputError, RunError
from moma_ros.laws.status import run_status
from moma_ros.protocol.message import RUNNING, Report
from moma_ros.record.state_file import open_state
from moma_ros.scenario import Scenario
from moma_ros.scenario.loader import own_namespaces
from moma_ros.scenario.robot.domains import confined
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
    parser.add_argument(
        "--join", action="store_true", help="join a running team whose file does not name it"
    )
    parser.add_argument(
        "--state", type=Path, metavar="DIR", help="keep the team's record in this folder"
    )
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
    newcomers = _newcomers(scenario, options)
    team = ros.team_of(options, own_namespaces(scenario, names[0]) if len(names) == 1 else ())
    if not options.supervisor:
        for warning in scenario.warnings:
            print(f"moma: warning: {warning}", file=sys.stderr)
    if options.loopback:
        scenario = _without_watchdogs(scenario)
    ros.require_ros()
    if options.loopback or options.free_domain:  # Neither may command a real robot.
        scenario = confined(scenario, None if options.free_domain else ros.team_domain())
    with lasting_imports():
        from moma_ros.nodes.agent import Agent
        from moma_ros.nodes.common import create_node
        from moma_ros.nodes.operator import Operator, operator_topic
        from moma_ros.nodes.process import ros_process
        from moma_ros.nodes.record_topic import RecordTopic

        if newcomers and scenario.robots.keys() & set(names):  # It is slow to import.
            import_module("moma_ros.nodes.robot.link")

    with ros_process(options.ros_args) as process:
        agents: dict[str, Agent] = {}
        topic = None
        if newcomers:
            topic = operator_topic(process, team)
            operator = Operator(process, topic, scenario, stop.__bool__)
            for name in newcomers:
                operator.check_newcomer(name)
            operator.stop()
        robots = _simulate_robots(process, scenario, team, names) if options.loopback else []
        if robots and not options.free_domain:
            _listen_for_real_robots(robots, scenario, stop)
        try:
            for name in names:
                if not stop:
                    node = process.add(create_node(team, name, "agent"))
                    topic = topic or RecordTopic(node, team)
                    agents[name] = Agent(
                        node,
                        scenario,
                        name,
                        _resend_period(scenario, options),
                        join=options.join,
                        state=options.state,
                        record_topic=topic,
                    )
            found_by = time.monotonic() + _DISCOVERY_TIME
            while not stop and not _are_done(agents.values(), options.supervisor):
                process.spin(0.1)
                for robot in robots:
                    robot.sensors.check_alone()
            if stop and not options.supervisor:  # A supervisor stops the whole team.
                _leave(process, agents, stop)
            _wait_for_observers(process, agents.values(), found_by, stop)
        finally:
            for agent in agents.values():
                agent.stop(patience=0.5 / len(agents))
        reports = {name: agent.report() for name, agent in agents.items()}
    for name, agent in agents.items():
        if agent.refusal:
            raise InputError(agent.refusal)
        if agent.failure and not options.supervisor:
            raise RunError(agent.failure)
        if agent.retired:
            print_notice(f"{name} was retired from the team; it can come back with --join")
    if not options.supervisor:
        is_cut_short = not all(agent.retired for agent in agents.values())
        _conclude(scenario, reports, options.json, is_cut_short)


def _newcomers(scenario: Scenario, options: Namespace) -> list[str]:
    """Those that must ask the team first. One that has its record on disk needs nobody."""
    if options.join and (reason := scenario.algorithm.why_closed):
        raise InputError(f"--join: {reason}")
    newcomers = []
    for name in options.names:
        saved = None
        if options.state:  # Before ROS starts, so that a bad file is refused at once.
            with closing(open_state(options.state, scenario, name, options.join)) as state:
                saved = state.saved
        newcomers += [name] if options.join and not saved else []
    return newcomers


def _are_done(agents: Collection["Agent"], supervisor: int | None) -> bool:
    """Under a supervisor they stay after their last round, unless they are retired."""
    return all(agent.done and (agent.retired or not supervisor) for agent in agents)


def _leave(process: "Process", agents: Mapping[str, "Agent"], stop: ros.StopRequest) -> None:
    """Unless they are the whole team."""
    if all(agents.keys() >= set(agent.team) for agent in agents.values()):
        return
    for agent in agents.values():
        agent.leave()
    while not (stop.is_repeated or all(agent.done for agent in agents.values())):
        process.spin(0.02)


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
        if all(agent.failure or agent.retired or agent.is_observed() for agent in agents):
            return
        process.spin(0.05)


def _decided(scenario: Scenario, name: str, report: Report) -> str:
    if scenario.workers:  # Its variables would say nothing to an operator.
        return "it has stopped work"
    holds = scenario.agents[scenario.index(name)].holds
    return named([scenario.variables[place] for place in holds], report.decision)


def _resend_period(scenario: Scenario, options: Namespace) -> float:
    """A crowded process or machine takes long over a round, and resending within one slows it."""
    on_one_machine = options.supervisor and scenario.algorithm.mode == "lockstep"
    return max(0.1 if on_one_machine else 0.02, 0.002 * len(options.names))


def _conclude(
    scenario: Scenario, reports: Mapping[str, Report], as_json: bool, is_cut_short: bool
) -> None:
    from moma_ros.analysis.result import VERSION, agent_json, is_confirmed
    from moma_ros.analysis.snapshot import Snapshot

    if not reports:
        raise KeyboardInterrupt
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
            (name, f"{_decided(scenario, name, report)} after {report.round:,} rounds")
            for name, report in reports.items()
        )
    is_running = any(report.phase == RUNNING for report in reports.values())
    if is_cut_short and is_running and not ros.runs_until_stopped(scenario):
        raise KeyboardInterrupt
