"""The monitor and its viewers, for a laptop beside a team of robots."""

from launch import LaunchDescription

from moma_ros import launching


def generate_launch_description() -> LaunchDescription:
    return launching.description(__file__, launching.monitor, ("out", "rviz", "rqt"))
