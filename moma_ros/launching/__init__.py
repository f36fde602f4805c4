"""The plan as launch actions, for the files in launch/. Only they import this.

Any of them may be included in a robot's own launch, and so none ends more than it started.
"""

from collections.abc import Callable, Sequence
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, OpaqueFunction

from moma_ros import middleware
from moma_ros.errors import InputError, RunError
from moma_ros.launching.arguments import Arguments, declared
from moma_ros.launching.crew import Crew
from moma_ros.launching.viewers import settings_folder, viewers
from moma_ros.plan import Plan
from moma_ros.scenario.fields import Field
from moma_ros.scenario.loader import own_namespaces
from moma_ros.scenario.names import without_ending

Starter = Callable[[Arguments, Crew], list[Any]]


def description(
    file: str, start: Starter, names: Sequence[str], prefix: str = ""
) -> LaunchDescription:
    """`names` are the arguments of the launch file `file`, beyond those that all have."""

    def run(context: LaunchContext) -> list[Any]:
        arguments = Arguments(context, file, names, prefix)
        crew = Crew()
        try:
            crew.use_sim_time = arguments.flag("use_sim_time")
            return [crew.verdict(), *start(arguments, crew)]
        except (InputError, RunError) as error:
            if not arguments.is_included:
                raise
            crew.fail(str(error))
            return [crew.verdict()]

    # In a group, so that our defaults do not become the including file's.
    return LaunchDescription(
        [GroupAction([*declared(names, prefix), OpaqueFunction(function=run)])]
    )


def agent(arguments: Arguments, crew: Crew) -> list[Any]:
    plan, name = arguments.plan(), arguments.text("name")
    own = own_namespaces(plan.load([name]), name)
    if not arguments.prefix:  # In a bring-up such as Nav2's, `namespace` names the robot.
        plan = plan._replace(namespace=without_ending(plan.namespace, own))
    return [crew.leader(plan.agent(name), arguments.flag("respawn"))]


def monitor(arguments: Arguments, crew: Crew) -> list[Any]:
    plan = arguments.plan()
    plan.load()
    return _monitor(arguments, crew, plan)


def team(arguments: Arguments, crew: Crew) -> list[Any]:
    plan, count = arguments.plan(), Field(arguments.text("processes"), "processes")
    scenario = plan.load()
    commands = plan.team(scenario, count.whole(least=1) if count else None)
    if plan.loopback and not arguments.flag("network"):
        crew.environment = middleware.local_only(arguments.environment, "network:=true")
    return [*_monitor(arguments, crew, plan), *map(crew.member, commands)]


def _monitor(arguments: Arguments, crew: Crew, plan: Plan) -> list[Any]:
    """The rest end with the monitor, which stays for as long as there is a viewer to feed."""
    rviz, rqt = arguments.flag("rviz"), arguments.flag("rqt")
    folder = settings_folder(arguments.team())
    node = crew.leader(plan.monitor(arguments.text("out"), folder if rviz or rqt else None))
    return [viewers(crew, node, folder, rviz, rqt), node]
