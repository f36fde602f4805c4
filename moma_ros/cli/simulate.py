"""moma simulate"""

from argparse import ArgumentParser, Namespace

from moma_ros.analysis.result import Results
from moma_ros.arrays import Vector
from moma_ros.cli.follower import following
from moma_ros.cli.interrupt import DeferredInterrupt
from moma_ros.cli.options import (
    add_json,
    add_out,
    add_reference,
    add_scenario,
    load_scenario,
    reference_of,
)
from moma_ros.cli.output import print_notice
from moma_ros.errors import InputError
from moma_ros.experiments.reference import read_reference
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.simulation import driven, runner
from moma_ros.simulation.base import why_starts_overlap


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    add_out(parser)
    add_reference(parser)
    parser.add_argument(
        "--drive",
        action="store_true",
        help="also drive the robots that have cmd_vel, which workers always do",
    )
    parser.add_argument(
        "--seconds",
        metavar="VALUE",
        help=f"the most simulated time of a drive; default {driven.USUAL_SECONDS:g}, or a day for "
        "workers",
    )


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    reference = read_reference(reference_of(options), scenario)
    if options.drive or scenario.workers:
        return _drive(scenario, reference, options)
    if options.seconds is not None:
        raise InputError("--seconds limits a drive; add --drive, or give --iterations")
    result_of = Results(runner.with_an_end(scenario), given=reference)
    interrupt = DeferredInterrupt()
    with following(scenario, options) as follower:

        def observe(team: runner.Team) -> None:
            follower.glance(lambda: result_of.preview(team.snapshot()))
            interrupt.stop_if_asked()

        team = runner.start(scenario)
        with interrupt:
            runner.run(team, observe)
        result = result_of(team.snapshot())
        return follower.conclude(result, interrupt.has_come, result_of.rewound())


def _drive(scenario: Scenario, reference: Vector | None, options: Namespace) -> None:
    team = driven.DrivenTeam(scenario, reference=reference)
    seconds = Field(options.seconds, "--seconds").number(team.usual_seconds, above=0, most=1e6)
    if reason := why_starts_overlap(scenario):
        print_notice(f"warning: {reason}")
    interrupt = DeferredInterrupt()
    with following(scenario, options) as follower:

        def observe() -> None:
            if follower.recorder:
                follower.show(team.result(is_last=False), team.now)
            else:
                follower.glance(lambda: team.result(is_last=False))
            interrupt.stop_if_asked()

        with interrupt:
            team.run(seconds, observe)
        follower.show(result := team.result(), team.now)
        follower.conclude(result, interrupt.has_come, team.results.rewound())
