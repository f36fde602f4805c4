"""What a simulated robot publishes."""

from array import array
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Float64

from moma_ros.errors import RunError
from moma_ros.motion.frames import Frame, Pose, known_frame
from moma_ros.motion.planar import seen_from
from moma_ros.nodes.robot.planar import write_pose, write_transform
from moma_ros.nodes.robot.types import POSE_MESSAGES, pose_in, transforms_type
from moma_ros.scenario import Scenario
from moma_ros.simulation.lidar import lidar_of


class Sensors:
    def __init__(self, node: Node, team: str, scenario: Scenario, name: str):
        self._node = node
        self._robot = scenario.robots[name]
        robot = self._robot
        resolve = partial(self._robot.resolve, team)
        self._frame = team_frame = Frame(scenario.frame)
        self._poses = self._transforms = None
        if source := robot.pose:
            self._frame = known_frame(source.frame, team_frame, robot.origin) or team_frame
            if source.world:
                self._frame = Frame(self._frame.name)
            if source.type == "tf":
                self._open_tf(resolve(source.topic), self._frame, source.child_frame)
            else:
                kind = POSE_MESSAGES[source.type]
                self._poses = node.create_publisher(kind, resolve(source.topic), 1)
                with suppress(RunError):  # Only viewers would miss it.
                    self._open_tf("/tf", team_frame, f"{team}/{name}/base_link".lstrip("/"))
        if robot.battery:
            self._battery = node.create_publisher(BatteryState, resolve(robot.battery.topic), 1)
        self._lidar = lidar_of(scenario, name)
        if robot.scan:
            self._scans = node.create_publisher(LaserScan, resolve(robot.scan.topic), 1)
        parameters = scenario.agents[scenario.index(name)].parameters
        self._scalars = [
            (node.create_publisher(Float64, resolve(scalar.topic), 1), parameters[scalar.into])
            for scalar in robot.scalars
        ]

    def check_alone(self) -> None:
        """A real robot on the same topics would obey what is meant for the simulated one."""
        if self._poses and self._node.count_publishers(topic := self._poses.topic_name) > 1:
            raise RunError(
                f"another node publishes {topic}, so a real robot may be listening; leave out "
                "loopback, or simulate in another ROS_DOMAIN_ID"
            )

    def publish(self, pose: Pose, charge: float, stamp: Any) -> None:
        """`pose` is in the team's frame."""
        if self._poses:
            message = self._poses.msg_type()
            message.header.stamp, message.header.frame_id = stamp, self._frame.name
            own = seen_from(self._frame.origin, pose)
            # Exact zeros would pass for a hidden body's.
            write_pose(own if any(own.place) else own._replace(x=1e-12), pose_in(message))
            if isinstance(message, Odometry):
                message.child_frame_id = "base_link"
            self._poses.publish(message)
        if self._transforms:
            self._publish_transform(self._transforms, pose, stamp)
        if battery := self._robot.battery:
            state = BatteryState(percentage=charge * (battery.scale or 1), present=True)
            state.header.stamp = stamp
            self._battery.publish(state)
        for publisher, value in self._scalars:
            publisher.publish(Float64(data=value))

    def publish_scan(self, pose: Pose, stamp: Any) -> None:
        """From the robot's true pose. It does not know where the other robots are."""
        if not self._lidar:
            return
        scan = self._lidar.scan(pose, (), 0.0)
        message = LaserScan(
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
            angle_increment=scan.angle_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
        )
        message.ranges.extend(array("f", scan.ranges))  # The setter's checks may refuse inf.
        message.header.stamp = stamp
        message.header.frame_id = "laser"
        self._scans.publish(message)

    def _open_tf(self, topic: str, parent: Frame, child: str) -> None:
        self._transforms = self._node.create_publisher(transforms_type(), topic, 100)
        self._parent = parent
        self._child = child

    def _publish_transform(self, publisher: Any, pose: Pose, stamp: Any) -> None:
        message = TransformStamped(child_frame_id=self._child)
        message.header.stamp, message.header.frame_id = stamp, self._parent.name
        write_transform(seen_from(self._parent.origin, pose), message.transform)
        publisher.publish(publisher.msg_type(transforms=[message]))
