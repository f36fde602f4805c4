"""Where an agent is, by its report or its parameters."""

from moma_ros.protocol.message import Report
from moma_ros.scenario import places
from moma_ros.scenario.loader import Scenario


def place_parameters(scenario: Scenario, index: int) -> tuple[str, ...]:
    agent = scenario.agents[index]
    return places.place_parameters(agent, scenario.robots.get(agent.name))


def agent_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    if report.position:
        return report.position[0], report.position[1]
    if not (names := place_parameters(scenario, index)):
        return None
    values = dict(zip(scenario.agents[index].parameters, report.parameters, strict=True))
    return values[names[0]], values[names[1]]


def live_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    """Until a robot has told its pose, its parameters hold only the file's stand-in."""
    robot = scenario.robots.get(scenario.names[index])
    if robot and robot.pose and not report.position:
        return None
    return agent_place(scenario, index, report)
