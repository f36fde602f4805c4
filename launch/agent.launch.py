"""One robot's agent, as `moma agent` starts it."""

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch.actions import OpaqueFunction

from moma_ros import launching


def start(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    plan, names = launching.plan_from(context), [launching.text(context, "name")]
    plan.load(names)
    return launching.processes(context, [plan.agents(names)], on_exit=launching.fail_with_it)


def generate_launch_description() -> LaunchDescription:
    arguments = launching.declared("name", "loopback")
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
