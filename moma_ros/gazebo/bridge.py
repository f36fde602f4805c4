"""The settings of ros_gz_bridge, which carries the robots' topics between Gazebo and ROS."""

from collections.abc import Collection, Iterator

import yaml

from moma_ros.gazebo.robots import GazeboRobot
from moma_ros.gazebo.world import WORLD_NAME

Entry = dict[str, str | bool]

_CLOCK = ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock")
_ODOMETRY = ("nav_msgs/msg/Odometry", "gz.msgs.Odometry")
_SCAN = ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan")
_TWIST = ("geometry_msgs/msg/Twist", "gz.msgs.Twist")
_STAMPED_TWIST = ("geometry_msgs/msg/TwistStamped", "gz.msgs.Twist")


def bridge_yaml(robots: list[GazeboRobot], team: str, followed: Collection[str]) -> str:
    """`followed` names the robots whose true poses `moma sensors` needs."""
    entries = [_entry("/clock", f"/world/{WORLD_NAME}/clock", _CLOCK)]
    for robot in robots:
        entries.extend(_robot_entries(robot, team))
        if robot.name in followed:
            odometry = robot.gazebo_topic("odometry")
            entries.append(_entry(robot.true_pose_topic(team), odometry, _ODOMETRY))
    return yaml.safe_dump(entries, sort_keys=False)


def _robot_entries(robot: GazeboRobot, team: str) -> Iterator[Entry]:
    """A topic that the agent does not use gets its usual name, unless another use has that."""
    settings = robot.settings
    named = {key: settings.resolve(team, topic) for key, topic in settings.topics()}

    def topic_for(key: str) -> str:
        usual = f"{team}/{robot.name}/{key}"
        return named.get(key, "" if usual in named.values() else usual)

    if robot.is_pose_bridged:
        yield _entry(named["pose"], robot.gazebo_topic("odometry"), _ODOMETRY)
    if topic := topic_for("cmd_vel"):
        types = _STAMPED_TWIST if settings.cmd_vel and settings.cmd_vel.stamped else _TWIST
        yield _entry(topic, robot.gazebo_topic("cmd_vel"), types, "ROS_TO_GZ")
    if topic := topic_for("scan"):
        # A lazy bridge subscribes only for a listener, so a lidar that nobody reads costs nothing.
        yield _entry(topic, robot.gazebo_topic("scan"), _SCAN) | {"lazy": not settings.scan}


def _entry(
    ros_topic: str, gazebo_topic: str, types: tuple[str, str], direction: str = "GZ_TO_ROS"
) -> Entry:
    return {
        "ros_topic_name": ros_topic,
        "gz_topic_name": gazebo_topic,
        "ros_type_name": types[0],
        "gz_type_name": types[1],
        "direction": direction,
    }
