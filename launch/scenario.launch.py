"""A whole team and its monitor on this machine, as `moma run` starts them."""

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch.actions import OpaqueFunction

from moma_ros import launching
from moma_ros.scenario.fields import Field


def start(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    plan = launching.plan_from(context)
    scenario, count = plan.load(), Field(launching.text(context, "processes"), "processes")
    agents = plan.team(scenario, count.whole(least=1) if count else None)
    return [
        *launching.monitor_and_viewers(context, plan, scenario.frame),
        *launching.processes(context, agents),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = launching.declared("loopback", "processes", "out", "rviz", "rqt")
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
