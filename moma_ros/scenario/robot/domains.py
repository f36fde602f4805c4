"""Keeping a simulated run out of the domains of real robots."""

from dataclasses import replace

from moma_ros.motion.settings import Robot
from moma_ros.scenario import Scenario


def confined(scenario: Scenario, team_domain: int | None) -> Scenario:
    """With every robot in the team's domain. None is a free one, which no file can have meant."""
    robots = {
        name: robot if robot.domain in (None, team_domain) else _moved(robot, name)
        for name, robot in scenario.robots.items()
    }
    return replace(scenario, robots=robots)


def _moved(robot: Robot, name: str) -> Robot:
    """Its domain kept its topics apart from the others', and now a namespace must."""

    def relative(topic: str) -> str:
        return robot.resolve("", topic).lstrip("/")

    ends = {
        key: getattr(robot, key)._replace(topic=relative(topic))
        for key, topic in robot.topics()
        if key != "scalars"
    }
    scalars = tuple(scalar._replace(topic=relative(scalar.topic)) for scalar in robot.scalars)
    return robot._replace(domain=None, namespace=f"{name}/robot", scalars=scalars, **ends)
