"""A robot whose topics are in another ROS domain than the team's.

A context is in one domain. So such a robot gets a second node, in a second context.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.context import Context
from rclpy.node import Node
from rclpy.parameter import Parameter

from moma_ros import middleware
from moma_ros.motion.settings import Robot
from moma_ros.nodes.common import steady_timer
from moma_ros.nodes.robot import graph

_JOIN_PERIOD = 0.1
_ACTION_TOPICS = ("feedback", "status")
_ACTION_SERVICES = ("send_goal", "cancel_goal", "get_result")


def robot_node(team_node: Node, team: str, robot: Robot) -> Node:
    """The node for the robot's topics, which is `team_node` if they are in its domain.

    Any other spins in the executor of `team_node`, and lasts until that node's context shuts down.
    """
    if robot.domain is None or robot.domain == team_node.context.get_domain_id():
        return team_node
    domain = _Domain.beside(team_node.context, robot.domain)
    try:
        node = _RobotNode(team_node, domain.context, list(_remap_rules(team_node, team, robot)))
    except RuntimeError as error:
        raise middleware.why_no_node(error) from error
    domain.nodes.append(node)
    return node


class _RobotNode(Node):
    """It has the name of the team's node. Parameters and /rosout stay with that one."""

    def __init__(self, team_node: Node, context: Context, rules: list[str]):
        self._team_node = team_node
        use_sim_time = bool(team_node.get_parameter("use_sim_time").value)
        super().__init__(
            team_node.get_name(),
            namespace=team_node.get_namespace(),
            context=context,
            cli_args=["--ros-args", *(word for rule in rules for word in ("-r", rule))],
            parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)],
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._join_executor()
        # An embedding program may give its node an executor later, or another one.
        steady_timer(team_node, _JOIN_PERIOD, self._join_executor)

    def create_timer(self, period: float, callback: Callable[[], None], clock: Any = None) -> Any:
        """On the team's node, so that no command goes out once that is destroyed or not spun."""
        return self._team_node.create_timer(period, callback, clock=clock or self.get_clock())

    def _join_executor(self) -> None:
        executor = self._team_node.executor
        if executor is not None and executor is not self.executor:
            executor.add_node(self)


class _Domain:
    """The robots of one domain share a context, since each context is a DDS participant."""

    def __init__(self, number: int):
        self.context = Context()
        self.context.init(args=[], initialize_logging=False, domain_id=number)
        self.nodes: list[Node] = []

    @classmethod
    def beside(cls, team_context: Context, number: int) -> "_Domain":
        key = (team_context, number)
        if key not in _domains:
            _domains[key] = cls(number)
            # No sooner: leaving ROS can hang, and every robot must have been halted before.
            team_context.on_shutdown(partial(_close, key))
        return _domains[key]


def _close(key: tuple[Context, int]) -> None:
    domain = _domains.pop(key)
    for node in domain.nodes:
        node.destroy_node()
    domain.context.try_shutdown()


def _remap_rules(team_node: Node, team: str, robot: Robot) -> Iterator[str]:
    """rclpy does not tell a node's rules, so the team's node is asked what each name becomes."""
    topics = ["/clock", *(robot.resolve(team, topic) for _, topic in robot.topics())]
    services = []
    if robot.pose and robot.pose.type == "tf":
        topics.append(f"{robot.resolve(team, robot.pose.topic)}_static")
    if robot.goal:
        action = robot.resolve(team, robot.goal.topic)
        if not robot.goal.is_action:
            action = graph.sibling(team_node.resolve_topic_name(action), "navigate_to_pose")
        topics += [f"{action}/_action/{part}" for part in _ACTION_TOPICS]
        services += [f"{action}/_action/{part}" for part in _ACTION_SERVICES]
    names = {name: team_node.resolve_topic_name(name) for name in topics}
    names |= {name: team_node.resolve_service_name(name) for name in services}
    return (f"{name}:={remapped}" for name, remapped in names.items() if remapped != name)


_domains: dict[tuple[Context, int], _Domain] = {}  # By the team's context, and the robot's domain.
