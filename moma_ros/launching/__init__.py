"""The plan as launch actions, for the files in launch/. Only they import this.

Any of them may be included in a robot's own launch, and so none ends more than it started.
"""

from collections.abc import Callable, Sequence
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, OpaqueFunction

from moma_ros import middleware
from moma_ros.errors import InputError, RunError
from moma_ros.launching.arguments import LaunchArguments, declared
from moma_ros.launching.gazebo import gazebo
from moma_ros.launching.process_group import ProcessGroup
from moma_ros.launching.viewers import settings_folder, viewers
from moma_ros.plan import RunPlan
from moma_ros.scenario.fields import Field
from moma_ros.scenario.loader import own_namespaces
from moma_ros.scenario.names import without_ending

Starter = Callable[[LaunchArguments, ProcessGroup], list[Any]]


def description(
    file: str, start: Starter, names: Sequence[str], prefix: str = ""
) -> LaunchDescription:
    """`names` are the arguments of the launch file `file`, beyond those that all have."""

    def run(context: LaunchContext) -> list[Any]:
        arguments = LaunchArguments(context, file, names, prefix)
        group = ProcessGroup()
        try:
            group.use_sim_time = arguments.flag("use_sim_time")
            return [group.exit_handler(), *start(arguments, group)]
        except (InputError, RunError) as error:
            if not arguments.is_included:
                raise
            group.fail(str(error))
            return [group.exit_handler()]

    # In a group, so that our defaults do not become the including file's.
    return LaunchDescription(
        [GroupAction([*declared(names, prefix), OpaqueFunction(function=run)])]
    )


def agent(arguments: LaunchArguments, group: ProcessGroup) -> list[Any]:
    plan = arguments.plan()
    name = arguments.text("name")
    own = own_namespaces(plan.load([name]), name)
    if not arguments.prefix:  # In a bring-up such as Nav2's, `namespace` names the robot.
        plan = plan._replace(namespace=without_ending(plan.namespace, own))
    command = plan.agent(name, arguments.flag("join"), arguments.text("state_dir"))
    return [group.leader(command, arguments.flag("respawn"))]


def monitor(arguments: LaunchArguments, group: ProcessGroup) -> list[Any]:
    plan = arguments.plan()
    plan.load()
    return _monitor(arguments, group, plan)


def team(arguments: LaunchArguments, group: ProcessGroup) -> list[Any]:
    plan = arguments.plan()
    count = Field(arguments.text("processes"), "processes")
    scenario = plan.load()
    commands = plan.team(scenario, count.whole(least=1) if count else None)
    is_in_gazebo = arguments.flag("gazebo")
    if arguments.text("gazebo_world") and not is_in_gazebo:
        raise InputError("gazebo_world is for gazebo:=true; add that, or remove this")
    if (plan.loopback or is_in_gazebo) and not arguments.flag("network"):
        group.environment = middleware.local_only(arguments.environment, "network:=true")
    simulator = gazebo(arguments, group, plan, scenario) if is_in_gazebo else []
    return [*simulator, *_monitor(arguments, group, plan), *map(group.member, commands)]


def _monitor(arguments: LaunchArguments, group: ProcessGroup, plan: RunPlan) -> list[Any]:
    """The rest end with the monitor, which stays for as long as there is a viewer to feed."""
    rviz = arguments.flag("rviz")
    rqt = arguments.flag("rqt")
    folder = settings_folder("views", arguments.team())
    node = group.leader(plan.monitor(arguments.text("out"), folder if rviz or rqt else None))
    return [viewers(group, node, folder, rviz, rqt), node]
