"""A whole team and its monitor on this machine, as `moma run` starts them."""

from launch import LaunchDescription

from moma_ros import launching


def generate_launch_description() -> LaunchDescription:
    simulation = ("loopback", "gazebo", "gazebo_world", "gazebo_gui", "network")
    names = (*simulation, "processes", "out", "rviz", "rqt")
    return launching.description(__file__, launching.team, names)
