"""moma run: the agents are child processes, and this process is the monitor."""

import os
import sys
from argparse import ArgumentParser, Namespace
from functools import partial

from moma_ros import middleware
from moma_ros.analysis.roster import Roster
from moma_ros.cli import monitor, ros
from moma_ros.cli.children import Children
from moma_ros.cli.follower import following
from moma_ros.cli.isolation import chosen_domain, isolated
from moma_ros.cli.options import load_scenario, overrides
from moma_ros.cli.output import print_notice
from moma_ros.errors import InputError, RunError, counted, listing
from moma_ros.plan import RunPlan
from moma_ros.scenario import Scenario
from moma_ros.simulation.base import why_starts_overlap


def add_arguments(parser: ArgumentParser) -> None:
    monitor.add_arguments(parser)
    ros.add_loopback(parser)
    parser.add_argument(
        "--processes", type=int, metavar="N", help="pack the agents into N processes"
    )
    parser.add_argument(
        "--domain", metavar="ID", help="the ROS domain (default: ROS_DOMAIN_ID, or else a free one)"
    )
    parser.add_argument(
        "--network", action="store_true", help="let other machines see and reach the nodes"
    )


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    plan = RunPlan(
        options.scenario,
        overrides(options),
        ros.team_of(options),
        options.loopback,
        options.settings,
    )
    domain = chosen_domain(options.domain, options.network)
    commands = plan.team(scenario, options.processes, free_domain=not domain)
    most = plan.most_processes(scenario)
    if len(commands) > most and not options.network:
        raise InputError(
            f"discovery on one machine cannot find {len(commands)} processes; give at most "
            f"--processes {most}, or --network"
        )
    if options.domain is not None:
        ros.check_domain(options.domain, "--domain")
    monitor.make_views_folder(options)
    stop = ros.StopRequest(options.starter)
    ros.require_ros()
    if scenario.network:
        print_notice("only `moma simulate` plays the network block's faults")
    if options.loopback and (reason := why_starts_overlap(scenario)):
        print_notice(f"warning: {reason}")
    names_domains = any(robot.domain is not None for robot in scenario.robots.values())
    if names_domains and not (domain or options.loopback):
        print_notice(
            "without --domain, this run stays out of the robots' domains; give --loopback to "
            "simulate the robots, or --domain to reach them"
        )
    with isolated(domain, options.network), following(scenario, options) as follower:
        settings = [f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}"]
        settings += [] if options.network else middleware.tool_settings()
        follower.bar.write(
            f"{counted(len(scenario.agents), 'agent')} in {counted(len(commands), 'process')}, "
            f"on {' '.join(settings)}"
            + (", until Ctrl-C" if ros.runs_until_stopped(scenario) else ""),
            file=sys.stderr,
        )
        os.environ.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", _log_format())
        options.ros_args = ["--ros-args", "--log-level", "warn", *options.ros_args]
        with Children(commands, options.ros_args) as team:
            monitor.watch(scenario, options, follower, stop, partial(_check, scenario, team))


def _log_format() -> str:
    """On a terminal a line takes the place of the progress line, which is then drawn below."""
    return "\r\x1b[K" * sys.stderr.isatty() + "[{severity}] {name}: {message}"


def _check(scenario: Scenario, team: Children, roster: Roster) -> None:
    """An async team goes on without an agent that it once had."""
    if roster.failure:
        raise RunError(roster.failure)
    for command, cause in team.newly_ended():
        text = f"the process of {listing(command.agents)} {cause}"
        came = roster.have_come.issuperset(command.agents)
        if scenario.algorithm.mode == "lockstep" or not came or not team.any_running():
            raise RunError(text)
        print_notice(f"{text}; the others go on")
