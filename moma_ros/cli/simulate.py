"""moma simulate"""

from argparse import ArgumentParser, Namespace

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.result import Result
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.cli.follower import following
from moma_ros.cli.options import add_json, add_out, add_scenario, load_scenario
from moma_ros.simulation import runner


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    add_out(parser)


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    assess = Assessor(runner.with_an_end(scenario))

    def result_of(snapshot: Snapshot) -> Result:
        return Result(runner.with_an_end(scenario), snapshot, assess(snapshot))

    with following(scenario, options) as follower:

        def observe(team: runner.Team) -> None:
            follower.glance(lambda: result_of(team.snapshot()))

        follower.conclude(result_of(runner.run(runner.start(scenario), observe)))
