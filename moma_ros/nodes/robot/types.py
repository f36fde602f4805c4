"""The message types that a `robot` block chooses among."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

POSE_MESSAGES = {
    "odometry": Odometry,
    "pose_stamped": PoseStamped,
    "pose_with_covariance_stamped": PoseWithCovarianceStamped,
}


def pose_in(message: Any) -> Any:
    """The geometry_msgs/Pose in any of those."""
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose


def other_type(endpoints: Iterable[Any], ours: type) -> str:
    """DDS leaves ends of different types unmatched, and says nothing."""
    names = (endpoint.topic_type for endpoint in endpoints)
    return next((name for name in names if name.rsplit("/")[-1] != ours.__name__), "")
