"""A team of two, of which `a` has a robot that the test plays."""

from meeting import optimum, team

from moma_ros.nodes.robot.planar import write_pose
from moma_ros.nodes.robot.types import POSE_MESSAGES, pose_in
from moma_ros.scenario.robot import Pose

POSE = {"into": ["px", "py"]}
AMCL = POSE | {"topic": "amcl_pose", "type": "pose_with_covariance_stamped"}


def with_robot(robot, names="ab", **algorithm):
    document = team(names, **({"mode": "async", "tolerance": 1e-7} | algorithm))
    document["agents"]["a"]["robot"] = robot
    return document


def pose_message(x, y, frame="map", kind="odometry"):
    message = POSE_MESSAGES[kind]()
    message.header.frame_id = frame
    return put(message, x, y)


def put(message, x, y, yaw=0.0, z=0.0):
    write_pose(Pose(x, y, yaw, z), pose_in(message))
    return message


def place(message):
    return [pose_in(message).position.x, pose_in(message).position.y]


def moving(twist):
    return any((twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z))


def optimum_with(document, **parameters):
    document["agents"]["a"]["parameters"] |= parameters
    return optimum(document)
