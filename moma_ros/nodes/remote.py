"""Changing a running team from outside."""

import os
from collections.abc import Mapping
from time import monotonic
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter

from moma_ros.errors import RunError, listing
from moma_ros.nodes.common import create_node, topic_of
from moma_ros.nodes.process import Process, ros_process
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import MONITOR_NAMESPACE, team_namespace

_PATIENCE = 10.0
_ASK_AGAIN_AFTER = 1.0


def send_priorities(scenario: Scenario, namespace: str = "") -> None:
    """Gives each running agent its priorities in `scenario`. Nothing is sent unless all are up."""
    team = team_namespace(namespace)
    with ros_process() as process:
        node = process.add(create_node(team, MONITOR_NAMESPACE, f"sender_{os.getpid()}"))
        clients = {
            name: node.create_client(
                SetParametersAtomically, topic_of(team, name, "agent/set_parameters_atomically")
            )
            for name in scenario.names
        }
        _await_agents(process, clients)
        refusals = [
            f"{agent.name}: {reason}"
            for agent in scenario.agents
            if (reason := _set(process, clients[agent.name], agent.priorities.tolist()))
        ]
    if refusals:
        raise RunError(f"not every agent took the new priorities; {listing(refusals, 3)}")


def _await_agents(process: Process, clients: Mapping[str, Any]) -> None:
    deadline = monotonic() + _PATIENCE + len(clients) / 10
    while absent := [name for name, client in clients.items() if not client.service_is_ready()]:
        if monotonic() > deadline:
            raise RunError(
                f"cannot reach {listing(absent)}, so nothing was sent; check that the team runs, "
                "and give its --namespace and ROS_DOMAIN_ID (`moma run` prints its own)"
            )
        process.spin(0.05)


def _set(process: Process, client: Any, priorities: list[float]) -> str:
    """Why it failed, if it did. An answer can be lost while discovery is still one-sided."""
    parameter = Parameter("priorities", value=priorities).to_parameter_msg()
    deadline = monotonic() + _PATIENCE
    while monotonic() < deadline:
        answer = client.call_async(SetParametersAtomically.Request(parameters=[parameter]))
        if process.wait_for(answer, monotonic() + _ASK_AGAIN_AFTER):
            result = answer.result().result
            return "" if result.successful else result.reason or "refused"
    return "no answer"
