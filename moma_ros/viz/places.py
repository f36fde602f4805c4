"""Where things are on the floor, for markers and plots."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moma_ros.expr.symbols import Symbol, scalar_names
from moma_ros.motion.settings import PointIndices
from moma_ros.scenario.loader import Scenario

TEAM = -1
_SPRING_LAYOUT_UP_TO = 120  # A line of 300 would take half a minute.


class Spot(NamedTuple):
    """A point that is decided, or a route of several."""

    owner: int  # An agent's index, or TEAM.
    points: tuple[PointIndices, ...]  # The places of each x and y in the problem's variables.


def decided_spots(scenario: Scenario) -> list[Spot]:
    """What a decision stands for, seen from above; nothing if the problem is not spatial.

    Robots' outputs tell. Failing that, the team and each agent have one at most: variables called
    x and y, or else the first that has the shape of a point or of a route.
    """
    if scenario.workers:  # Their goals are their tasks' stops, which are drawn as such.
        return []
    users = defaultdict(list)
    for name, robot in scenario.robots.items():
        output = robot.goal or robot.setpoint or robot.cmd_vel
        index = scenario.index(name)
        if points := robot.path.points if robot.path else output and (output.point,):
            holds = scenario.agents[index].holds.tolist()
            users[tuple((holds[point[0]], holds[point[1]]) for point in points)].append(index)
    spots = []
    for points, indices in users.items():
        is_own = len(indices) == 1 and len(users) > 1
        spots.append(Spot(indices[0] if is_own else int(scenario.owners[points[0][0]]), points))
    covered = {int(scenario.owners[spot.points[0][0]]) for spot in spots}
    declared: dict[int, dict[str, Symbol]] = defaultdict(dict)
    for symbol in scenario.symbols:
        declared[scenario.index(symbol.owner) if symbol.owner else TEAM][symbol.name] = symbol
    for owner, symbols in declared.items():
        if owner not in covered and (shaped := next(_shaped(symbols), None)):
            spots.append(Spot(owner, shaped))
    return spots


def _shaped(symbols: dict[str, Symbol]) -> Iterator[tuple[PointIndices, ...]]:
    if all(axis in symbols and not symbols[axis].shape for axis in "xy"):
        yield ((symbols["x"].start, symbols["y"].start),)
    for symbol in symbols.values():
        if symbol.shape[-1:] == (2,) and not symbol.is_binary:
            yield tuple((start, start + 1) for start in symbol.places[::2])


def decision_points(scenario: Scenario) -> tuple[PointIndices, ...]:
    return tuple(point for spot in decided_spots(scenario) for point in spot.points)


class Tasks(NamedTuple):
    """An agent's binary vector, and its parameter that has a place for each entry."""

    takes: range  # In the problem's variables.
    sites: list[str]  # The scalars of that parameter.


def tasks_of(scenario: Scenario) -> dict[int, Tasks]:
    found: dict[int, Tasks] = {}
    for symbol in scenario.symbols:
        if symbol.is_binary and symbol.owner:
            index = scenario.index(symbol.owner)
            for name, shape in scenario.agents[index].shapes.items():
                if shape == (len(symbol.places), 2):
                    found.setdefault(index, Tasks(symbol.places, scalar_names(name, shape)))
    return found


def graph_layout(scenario: Scenario) -> np.ndarray:
    """A row of x and y for each agent, within 1 of the origin."""
    import networkx as nx

    graph = scenario.topology.graph
    size = len(scenario.agents)
    fits = 2 < size <= _SPRING_LAYOUT_UP_TO
    places = nx.kamada_kawai_layout(graph) if fits else nx.circular_layout(graph)
    return np.array([places[index] for index in range(size)], float)
