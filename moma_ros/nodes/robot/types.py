"""The message types that a `robot` block chooses among."""

from importlib import import_module
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from moma_ros.errors import RunError

POSE_MESSAGES = {
    "odometry": Odometry,
    "pose_stamped": PoseStamped,
    "pose_with_covariance_stamped": PoseWithCovarianceStamped,
}


def pose_in(message: Any) -> Any:
    """The geometry_msgs/Pose in any of those."""
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def twist_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def transforms_type() -> Any:
    return optional("tf2_msgs.msg", "a pose of type: tf", "take the pose from a topic").TFMessage


def navigation_type() -> Any:
    return optional("nav2_msgs.action", "a goal's `action`", "use its `topic`").NavigateToPose


def optional(module: str, user: str, otherwise: str) -> Any:
    """These are slow to import, and the ROS from pip has none of them."""
    try:
        return import_module(module)
    except ImportError as error:
        raise RunError(
            f"{user} needs {module.split('.')[0]}, which cannot be imported ({error}); install it "
            f"in a ROS workspace, since pip has none, or {otherwise}"
        ) from error
