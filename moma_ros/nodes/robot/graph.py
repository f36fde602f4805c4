"""Why a topic is silent, or nobody hears it. DDS leaves such ends unmatched, and says nothing."""

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from moma_ros.errors import listing

DISCOVERY_TIME = 3.0
_ENDLESS = 10**18  # Nanoseconds.
_WHY_NOT_PUBLISHED = {
    "PoseWithCovarianceStamped": "AMCL needs an initial pose first",
    "TFMessage": "AMCL needs an initial pose first",
    "LaserScan": "see that the lidar spins",
}


def is_latched(publisher: Any) -> bool:
    qos = publisher.qos_profile
    return bool(
        qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
        and qos.reliability == ReliabilityPolicy.RELIABLE
    )


def is_of(endpoint: Any, kind: type) -> bool:
    return bool(endpoint.topic_type.rsplit("/")[-1] == kind.__name__)


def other_type(endpoints: Iterable[Any], ours: type) -> str:
    return next((end.topic_type for end in endpoints if not is_of(end, ours)), "")


def why_silent(node: Node, topic: str, kind: type) -> str:
    publishers = node.get_publishers_info_by_topic(topic)
    if theirs := other_type(publishers, kind):
        return f"it carries {theirs}, but the scenario expects {kind.__name__}"
    if publishers:
        cause = _WHY_NOT_PUBLISHED.get(kind.__name__, "see that its driver or simulator is running")
        return f"nothing has come, though it has a publisher; {cause}"
    hint = "start the robot, or simulate it with loopback"
    return f"nothing has come; {_elsewhere(node, topic, node.count_publishers) or hint}"


def why_unheard(node: Node, topic: str, kind: type, qos: Any) -> str:
    """Empty if somebody listens, and all who try can hear."""
    listeners = node.get_subscriptions_info_by_topic(topic)
    if theirs := other_type(listeners, kind):
        hint = f"send {kind.__name__} to another topic"
        if "Twist" in theirs and "Twist" in kind.__name__:
            hint = f"set stamped: {str('Stamped' in theirs).lower()} under cmd_vel"
        return f"the robot expects {theirs}; {hint}"
    if unmet := next(filter(None, (_unmet(qos, end.qos_profile) for end in listeners)), ""):
        return (
            f"a listener's QoS asks for {unmet}; make its subscription volatile, with no deadline"
        )
    if listeners or qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:  # That can wait.
        return ""
    hint = "start the robot's driver or Nav2"
    return f"nobody listens; {_elsewhere(node, topic, node.count_subscribers) or hint}"


def _unmet(ours: Any, theirs: Any) -> str:
    """rclpy's own check takes the endless deadline that discovery reports for a real one."""
    if theirs.durability == DurabilityPolicy.TRANSIENT_LOCAL != ours.durability:
        return "a latched topic"
    return "a deadline" if 0 < theirs.deadline.nanoseconds < _ENDLESS else ""


def status_topic(action: str) -> str:
    """Only the action's server publishes there."""
    return f"{action}/_action/status"


def sibling(name: str, other: str) -> str:
    """`other`, in the namespace of `name`."""
    return f"{name.rpartition('/')[0]}/{other}"


def has_known_node(endpoint: Any) -> bool:
    """An endpoint is discovered before its node, and has a placeholder for it until then."""
    return bool(endpoint.node_namespace.startswith("/"))


def node_of(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def why_unserved(node: Node, action: str) -> str:
    status = status_topic(action)
    if node.count_publishers(status):
        return ""
    hint = _elsewhere(node, status, node.count_publishers, 3).replace(status_topic(""), "")
    return f"nobody serves this action; {hint or 'start Nav2'}"


def namesakes(node: Node, topic: str, count: Callable[[str], int], parts: int = 1) -> list[str]:
    """Other topics whose last `parts` are the same, and that have ends to `count`."""
    ending = "/" + "/".join(topic.split("/")[-parts:])
    names = (name for name, _ in node.get_topic_names_and_types())
    return sorted(name for name in names if name.endswith(ending) and name != topic and count(name))


def _elsewhere(node: Node, topic: str, count: Callable[[str], int], parts: int = 1) -> str:
    """The same name in another namespace is the usual reason."""
    others = listing(namesakes(node, topic, count, parts), 3)
    return others and f"start the robot or, if it uses {others}, set its `namespace`"
