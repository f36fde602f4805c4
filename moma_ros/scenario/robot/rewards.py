"""Whether a low battery can make a robot take on more.

The boost raises the robot's priority, and the team then lowers that robot's cost. So the robot
gets more of whatever lowers its cost. That is right for a need, and wrong for rewarded work.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector, dense, largest
from moma_ros.errors import RunError
from moma_ros.expr.form import variables_in
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost
from moma_ros.motion.settings import Robot
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot.readings import telling_costs
from moma_ros.team.problem import Agent

# The mathematics of -load and of -power are the same. Only the name can tell them apart.
_NEED = re.compile(r"power|energy|(re)?charg\w*|current|amps?|watts?|kwh?|fuel|plug|dock|socket")
_WORK = re.compile(r"(work|pay)?loads?|work|tasks?|jobs?|cargo|carry|effort|duty|trips?")
_ROUNDING = 1e-6


class _Amount(NamedTuple):
    """A variable of which the team decides how much an agent gets."""

    name: str
    places: np.ndarray  # In the agent's decision.


@lru_cache(maxsize=4)
def battery_warnings(scenario: Scenario) -> tuple[str, ...]:
    return tuple(
        f"{name}: {text}" for name in scenario.robots for text in reward_warnings(scenario, name)
    )


def reward_warnings(scenario: Scenario, name: str) -> list[str]:
    robot = scenario.robots[name]
    if not robot.battery or robot.battery.boost == 1 or len(scenario.agents) == 1:
        return []
    if scenario.cells or scenario.workers:  # A place is no amount, and a worker's cost is positive.
        return []
    agent = scenario.agents[scenario.index(name)]
    is_worst = scenario.algorithm.compromise == "worst"
    with np.errstate(all="ignore"):
        amounts = _amounts(scenario, agent, robot)
        found = [_warning(agent, robot, amount, is_worst) for amount in amounts]
    return list(dict.fromkeys(filter(None, found)))


def _amounts(scenario: Scenario, agent: Agent, robot: Robot) -> Iterator[_Amount]:
    """Those in a total or held by others too, but for coordinates and for what the robot needs."""
    shares = agent.relations.shares
    is_shared = scenario.holders[agent.holds] > 1
    for tree in shares.trees if shares else ():
        is_shared[list(variables_in(tree))] = True
    is_shared[_coordinates(robot)] = False
    needs = robot.battery.needs if robot.battery else None
    for name, (shape, start) in agent.layout.items():
        places = np.arange(start, start + math.prod(shape))
        is_need = _is_called(name, _NEED) if needs is None else name in needs
        if is_shared[places].any() and not (is_need or "." in name):
            is_of_team = scenario.owners[agent.holds[start]] < 0
            yield _Amount(name, _own_part(agent, places) if is_of_team else places)


def _coordinates(robot: Robot) -> list[int]:
    """The variables that say where it goes. A shorter way is no reward, so they are left out."""
    points = [output.point for output in (robot.goal, robot.setpoint, robot.cmd_vel) if output]
    points += robot.path.points if robot.path else ()
    return [place for point in points for place in point]


def _own_part(agent: Agent, places: np.ndarray) -> np.ndarray:
    """A variable of the team's may have an entry for each robot. Its own are those in its cost."""
    written = agent.cost.written
    own = places[np.isin(places, list(variables_in(written[0]) if written else ()))]
    return own if len(own) else places


def _warning(agent: Agent, robot: Robot, amount: _Amount, is_worst: bool) -> str:
    name, places = amount
    coordinates = _coordinates(robot)

    @lru_cache(maxsize=1)
    def setting(whole: Region | None) -> tuple[Region, Vector]:
        region = _without(whole, coordinates, len(agent.initial))
        return region, _idle(agent, region, places)

    for cost in telling_costs(agent, robot):
        with suppress(RunError):  # A user's code may fail here, or the region be empty.
            region, idle = setting(cost.constraints.region)
            busier = _downhill(cost, region, idle, places, coordinates)
            gains = (busier - idle)[places].sum() > _ROUNDING
            # Below its ideal, a higher priority is a looser bound on its cost.
            is_reversed = is_worst and cost.value(idle) <= agent.ideal
            if gains and not is_reversed and _is_reward(agent, robot, amount, cost, idle, busier):
                return _rewarded(name, bool(agent.is_binary[places].any()))
            if not gains and is_worst and cost.value(idle) < agent.ideal - _ROUNDING:
                return _below_ideal(name)
    return ""


def _without(region: Region | None, coordinates: list[int], size: int) -> Region:
    """Less the planes that tie those to the rest, as that from a task to its place does."""
    if not region:
        return Region.box(np.full(size, -np.inf), np.full(size, np.inf))
    is_kept = ~region.normals[:, coordinates].any(axis=1)
    return replace(region, normals=region.normals[is_kept], offsets=region.offsets[is_kept])


def _idle(agent: Agent, region: Region, places: np.ndarray) -> Vector:
    """A decision in the region, with as little at `places` as it allows."""
    x = agent.initial.copy()
    x[places] = 0.0
    x = x.clip(region.lower, region.upper)
    if not region.holds(x):
        curvature = np.full(len(x), _ROUNDING)
        curvature[places] = 1.0
        nearest = region.project(x)
        x = region.minimise(nearest, curvature, curvature * (nearest - x))
    return x if np.isfinite(agent.cost.gradient(x)).all() else agent.initial


def _downhill(
    cost: Cost, region: Region, x: Vector, places: np.ndarray, coordinates: list[int]
) -> Vector:
    """One step of the projected gradient, which also finds a reward that a constraint passes on."""
    gradient = cost.gradient(x).copy()
    gradient[coordinates] = 0.0
    # A great cost that a bound holds back must not dwarf a small reward beside it.
    is_blocked = np.where(gradient > 0, x - region.lower, region.upper - x) < _ROUNDING
    free = np.where(is_blocked, 0.0, gradient)
    if not 0 < largest(free) < math.inf:
        return x
    # The other variables go as far as they would, and so meet the constraints that tie them.
    curvature = np.fmax(dense(cost.hessian(x)).diagonal() / largest(free), _ROUNDING)
    curvature[places] = 1.0
    return region.minimise(x, curvature, gradient / largest(free))


def _is_reward(
    agent: Agent, robot: Robot, amount: _Amount, cost: Cost, idle: Vector, busier: Vector
) -> bool:
    """Unless the file says otherwise, a cost that levels off above zero is that of a need."""
    has_named_needs = robot.battery and robot.battery.needs is not None
    if has_named_needs or _is_called(amount.name, _WORK) or agent.is_binary[amount.places].any():
        return True
    slopes = [cost.gradient(x)[amount.places] for x in (idle, busier)]
    return np.array_equal(*slopes) or cost.value(idle) <= 0 or cost.value(busier) < -_ROUNDING


def _is_called(name: str, words: re.Pattern[str]) -> bool:
    return any(map(words.fullmatch, re.split(r"[\d_]+", name.lower())))


def _rewarded(name: str, is_binary: bool) -> str:
    work = "1" if is_binary else "the demand"
    return (
        f"more of {name} can lower its cost, so the priority of a low battery can win it more of "
        f"{name}; if {name} is work, remove the reward from the cost, and require the work with "
        f"total({name}) == {work}; if it is something that the robot needs, such as power, write "
        f"needs: [{name}] under battery"
    )


def _below_ideal(name: str) -> str:
    return (
        "its cost can be below its ideal, where a higher priority counts against it under "
        f"compromise: worst, so a low battery can give it more of {name}; set `ideal` to the least "
        "that its cost can be"
    )
