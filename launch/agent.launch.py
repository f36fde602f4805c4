"""One robot's agent, as `moma agent` starts it."""

from launch import LaunchDescription

from moma_ros import launching


def generate_launch_description() -> LaunchDescription:
    names = ("name", "loopback", "join", "state_dir")
    return launching.description(__file__, launching.agent, names)
