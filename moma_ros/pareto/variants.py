"""Copies of a scenario that differ in one key of each agent."""

from dataclasses import replace
from typing import Any

from moma_ros.arrays import Vector
from moma_ros.expr.symbols import named
from moma_ros.scenario import Scenario


def with_ideals(scenario: Scenario, ideals: Vector) -> Scenario:
    return _with(scenario, "ideal", ideals.tolist(), ideals.tolist())


def with_start(scenario: Scenario, x: Vector) -> Scenario:
    """x is over all the team's variables."""
    starts = []
    written = []
    for agent in scenario.agents:
        starts.append(agent.region.project(x[agent.holds]) if agent.region else x[agent.holds])
        written.append(named(starts[-1], ((name, *at) for name, at in agent.layout.items())))
    return _with(scenario, "initial", starts, written)


def _with(scenario: Scenario, key: str, values: list[Any], written: list[Any]) -> Scenario:
    agents = (replace(a, **{key: value}) for a, value in zip(scenario.agents, values, strict=True))
    entries = {
        name: {**scenario.document["agents"][name], key: entry}
        for name, entry in zip(scenario.names, written, strict=True)
    }
    document = {**scenario.document, "agents": entries}
    return replace(scenario, agents=tuple(agents), document=document)
