"""One robot's agent, to include in the robot's own launch: no argument's name can clash."""

from launch import LaunchDescription

from moma_ros import launching


def generate_launch_description() -> LaunchDescription:
    names = ("name", "loopback", "respawn", "join", "state_dir")
    return launching.description(__file__, launching.agent, names, prefix="moma_")
