"""moma monitor"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic

from moma_ros.analysis.roster import Roster
from moma_ros.cli import ros
from moma_ros.cli.follower import Follower, following
from moma_ros.cli.imports import lasting_imports
from moma_ros.cli.options import add_out, load_scenario
from moma_ros.errors import InputError, RunError, listing
from moma_ros.plan import VIEWS_READY
from moma_ros.results.folder import cause
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import MONITOR_NAMESPACE


def add_arguments(parser: ArgumentParser) -> None:
    ros.add_node_arguments(parser)
    add_out(parser)
    parser.add_argument(
        "--views", type=Path, metavar="DIR", help="write rviz and rqt settings that fit the team"
    )
    parser.add_argument(
        "--stay", action="store_true", help="go on publishing after the end, until Ctrl-C"
    )


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    stop = ros.StopRequest(options.starter)
    ros.team_of(options)
    make_views_folder(options)
    ros.require_ros()
    # To stop watching is no failure, even in the middle of a run.
    with suppress(KeyboardInterrupt), following(scenario, options) as follower:
        watch(scenario, options, follower, stop, partial(_check, scenario))


def make_views_folder(options: Namespace) -> None:
    try:
        if options.views:
            options.views.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{options.views}: cannot write there ({cause(error)}); give --views a folder"
        ) from error


def _check(scenario: Scenario, roster: Roster) -> None:
    if unheard := roster.left_unheard(monotonic()):
        raise RunError(
            "the team has finished and gone, and the last round of "
            f"{listing(scenario.names[index] for index in unheard)} never came here; ROS can take "
            "seconds to find a node, so give a short run to `moma run` or scenario.launch.py"
        )


def watch(
    scenario: Scenario,
    options: Namespace,
    follower: Follower,
    stop: ros.StopRequest,
    supervise: Callable[[Roster], None],
) -> None:
    """Runs the monitor node until the team has finished, and concludes the run."""
    with lasting_imports():
        from moma_ros.nodes.common import create_node
        from moma_ros.nodes.monitor import Monitor
        from moma_ros.nodes.process import ros_process

    team = ros.team_of(options)
    began = 0.0
    finished = False
    with ros_process(options.ros_args) as process:
        node = process.add(create_node(team, MONITOR_NAMESPACE, "monitor"))
        monitor = Monitor(node, team, scenario, bool(options.out), options.views)
        is_announced = False
        while not (stop or finished):
            process.spin(monitor.period)
            finished = monitor.roster.finished(monotonic())
            for result, moment in monitor.look():
                began = began or moment
                follower.show(result, moment - began)
            if monitor.viewer.has_written and not is_announced:
                is_announced = True
                follower.bar.write(f"{VIEWS_READY} {options.views}", file=sys.stderr)
            if not stop:
                supervise(monitor.roster)
        monitor.stop()
        if options.views and not is_announced:
            follower.bar.write(f"{VIEWS_READY} {options.views}", file=sys.stderr)
        if monitor.roster.failure:
            raise RunError(monitor.roster.failure)
        if monitor.result is None:
            raise KeyboardInterrupt
        follower.conclude(monitor.result, not finished and not ros.runs_until_stopped(scenario))
        while options.stay and not stop:
            process.spin(monitor.period)
            monitor.look()
