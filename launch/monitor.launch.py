"""The monitor and its viewers, for a laptop beside a team of robots."""

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch.actions import OpaqueFunction

from moma_ros import launching


def start(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    plan = launching.plan_from(context)
    return launching.monitor_and_viewers(context, plan, plan.load().frame)


def generate_launch_description() -> LaunchDescription:
    arguments = launching.declared("out", "rviz", "rqt")
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
