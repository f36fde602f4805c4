"""The team and its settings, as validated values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector, largest
from moma_ros.errors import InputError, quote, suggest
from moma_ros.expr.symbols import Layout, Shape, Symbol, describe, flattened, named, scalar_names
from moma_ros.fingerprint import digest
from moma_ros.floor.building import Building
from moma_ros.floor.cells import Cells
from moma_ros.model.binary_costs import BinaryCosts
from moma_ros.model.constraints import Region
from moma_ros.model.map_objective import MapObjective
from moma_ros.model.objectives import Cost, Objective
from moma_ros.model.relations import Relations, Total
from moma_ros.model.trips import Trips
from moma_ros.model.user_code import PythonObjective, reference_to
from moma_ros.solvers.feasibility import point_in
from moma_ros.team.routes import routes
from moma_ros.team.separators import front_sizes
from moma_ros.team.topology import Topology

DEFAULT_RATE = 50.0
DEFAULT_TOLERANCE = 1e-8  # The square root of the precision, as is usual for a minimiser.
# A parameter that follows its agent's priority. What is divided by it counts the same for all.
OWN_PRIORITY = "worker_priority"
OWN_TASKS = "worker_held"  # One that follows its binary variables.


def why_closed(law: str, mode: str) -> str:
    if law != "exact":
        return f"law: {law} cannot take a change of roster; use law: exact and mode: async"
    if mode != "async":
        return "mode: lockstep cannot take a change of roster; use mode: async"
    return ""


@dataclass(frozen=True)
class Algorithm:
    """The scenario's `algorithm` block, with its defaults filled in."""

    law: str | Callable[..., Any]
    step_size: float
    step_decay: float
    consensus_gain: float
    iterations: int | None
    tolerance: float | None
    keep_running: bool
    rate: float
    mode: str
    timeout: float
    start_timeout: float
    gradient_bound: float | None
    curvature: str
    compromise: str
    needs_majority: bool
    method: str
    settings: tuple[tuple[str, Any], ...] = ()  # Those of a user's law that the block gives.

    @property
    def law_name(self) -> str:
        return self.law if isinstance(self.law, str) else getattr(self.law, "__name__", "custom")

    @property
    def why_closed(self) -> str:
        """Why its roster cannot change; empty if it can."""
        return why_closed(self.law_name, self.mode)

    @property
    def period(self) -> float:
        """Of the timer. At rate 0 it only resends and keeps watch."""
        return 1 / (self.rate or DEFAULT_RATE)

    def step_at(self, completed_rounds: Any) -> Any:
        """For one round or an array of them."""
        return self.step_size / (completed_rounds + 1) ** self.step_decay


@dataclass(frozen=True, eq=False)
class Agent:
    name: str
    objective: Objective
    parameters: Mapping[str, float]  # A number for each scalar, such as home[0].
    priorities: Vector
    initial: Vector
    region: Region | None  # Under the scenario's parameters.
    couples: bool  # Its objective or its constraints tie one variable to another.
    holds: np.ndarray  # The places of its decision's entries in the problem's `variables`.
    layout: Layout  # Each name that it can use, and its start in those.
    shapes: Mapping[str, Shape]  # Of its parameters.
    relations: Relations
    is_binary: np.ndarray  # For each entry of its decision.
    ideal: float = 0.0  # From which `compromise: worst` measures its objective.
    trips: Trips | None = None  # For travel() in its expressions.
    on_map: MapObjective | None = None  # What its objective means, if the variable is on the map.
    is_worker: bool = False  # It has OWN_PRIORITY and OWN_TASKS, and its costs have no noise.

    @cached_property
    def cost(self) -> Cost:
        """Under the scenario's parameters."""
        return self.cost_with(self.parameters, self.initial)

    @cached_property
    def binary_costs(self) -> BinaryCosts:
        return BinaryCosts(self.objective, self.relations, self.is_binary, self.trips)

    def with_priorities(self, priorities: Vector) -> Agent:
        twin = replace(self, priorities=priorities)
        vars(twin)["cost"] = self.cost  # The cache, so that a sweep binds each objective once.
        return twin

    def values(self, decision: Vector) -> dict[str, Any]:
        """The team's variables and its own, each as a number, a list or rows."""
        own = ((name, *place) for name, place in self.layout.items() if "." not in name)
        return named(decision, own)

    def scalars_of(self, parameters: Mapping[str, Any]) -> dict[str, float]:
        """Takes vectors and matrices by their names, and scalars by theirs."""
        scalars: dict[str, float] = {}
        for name, value in parameters.items():
            shape, given = self.shapes.get(name, ()), np.shape(value)
            if name not in self.shapes and name not in self.parameters:
                hint = suggest(name, self.shapes)
                raise InputError(f"{self.name} has no parameter {quote(name)}; {hint}")
            if given not in (shape, (math.prod(shape),)):  # ROS sends a matrix row after row.
                raise InputError(f"{name} is {describe(shape)}, but this is {describe(given)}")
            scalars |= flattened({name: np.reshape(value, shape)}) if given else {name: value}
        return scalars

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        parameters, constraints = self.binary_costs.bind(parameters)
        if self.on_map:
            return self.on_map.bind(parameters, constraints)
        return self.objective.bind(parameters)._replace(
            constraints=constraints, parameters=parameters
        )

    def cost_for(self, values: tuple[float, ...]) -> Cost:
        """Under the parameters that a report holds."""
        if values == tuple(self.parameters.values()):
            return self.cost
        return self.bind(dict(zip(self.parameters, values, strict=True)))

    def cost_with(self, parameters: Mapping[str, float], x: Vector) -> Cost:
        """Refuses parameters that leave no point in the region, or no gradient at x."""
        unchecked = {} if parameters is self.parameters else parameters
        for name, value in unchecked.items():
            if name not in self.parameters:
                hint = suggest(name, self.parameters)
                raise InputError(f"{self.name} has no parameter {quote(name)}; {hint}")
            if not (abs(value) <= limits.MAGNITUDE or math.isinf(value)):  # `bind` checks inf.
                raise InputError(f"{name} must be a number within 1e100 of zero, not {value}")
        with np.errstate(all="ignore"):
            cost = self.bind(parameters)
            if (region := cost.constraints.region) is not self.relations.fixed and region:
                point_in(region, x, self.layout)
            if self.on_map:  # The search passes over the cells at which it is undefined.
                return cost
            if math.isfinite(cost.value(x)) and math.isfinite(largest(cost.gradient(x))):
                return cost
        raise InputError(
            "the objective or its gradient is undefined or not finite at "
            f"{np.array2string(x, threshold=8)}; check its numbers and parameters, or set "
            "`initial` inside its domain"
        )


@dataclass(frozen=True, eq=False)
class Problem:
    variables: tuple[str, ...]  # Every scalar of the whole team, such as scout.p[1].
    agents: tuple[Agent, ...]
    topology: Topology
    algorithm: Algorithm
    folder: Path | None  # Where users' modules are looked for.
    symbols: tuple[Symbol, ...]  # The same variables as they were declared, the team's first.
    common: int  # How many of the scalars, from the first, every agent holds.
    totals: tuple[Total, ...]
    absent: frozenset[int]  # Agents that have left. Nobody waits for them, or counts their votes.
    building: Building | None
    clearances: Mapping[str, float]  # With a building: what each agent's robot keeps from walls.

    @property
    def present_count(self) -> int:
        return len(self.agents) - len(self.absent)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(agent.name for agent in self.agents)

    def index(self, name: str) -> int:
        if name not in self._indices:
            raise InputError(f"no agent is called {quote(name)}; {suggest(name, self.names)}")
        return self._indices[name]

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def mean_priorities(self) -> Vector:
        return sum((agent.priorities for agent in self.agents), np.zeros(1)) / len(self.agents)

    def metropolis_weights(self, index: int) -> Vector:
        """That agent's row of a symmetric matrix whose rows sum to 1, with zeros off the links."""
        neighbours = self.topology.neighbours
        weights = np.zeros(len(neighbours))
        for other in neighbours[index]:
            weights[other] = 1 / (1 + max(len(neighbours[index]), len(neighbours[other])))
        weights[index] = 1 - weights.sum()
        return weights

    @cached_property
    def has_python_objective(self) -> bool:
        return any(isinstance(agent.objective, PythonObjective) for agent in self.agents)

    @cached_property
    def least_priority(self) -> float:
        return min(float(agent.priorities.min()) for agent in self.agents)

    @cached_property
    def is_binary(self) -> np.ndarray:
        flags = [symbol.is_binary for symbol in self.symbols]
        return np.repeat(flags, [len(symbol.places) for symbol in self.symbols])

    @property
    def cells(self) -> Cells | None:
        """If its variable is on the map: the places among which the team chooses."""
        on_map = self.agents[0].on_map
        return on_map.cells if on_map else None

    @cached_property
    def owners(self) -> np.ndarray:
        """An agent's index for each scalar, or -1 for the team's."""
        owners = [self._indices.get(symbol.owner, -1) for symbol in self.symbols]
        return np.repeat(owners, [len(symbol.places) for symbol in self.symbols])

    @cached_property
    def routes(self) -> list[list[tuple[int, int]]]:
        holds = [agent.holds[self.common :].tolist() for agent in self.agents]
        return routes(self.topology, holds, self.owners.tolist())

    @cached_property
    def is_equality(self) -> np.ndarray:
        """For each row of the totals."""
        return self._by_row([total.is_equality for total in self.totals])

    @cached_property
    def rises(self) -> np.ndarray:
        """For each row of the totals."""
        return self._by_row([total.rises for total in self.totals])

    def _by_row(self, flags: Sequence[bool]) -> np.ndarray:
        return np.repeat(np.array(flags, bool), [math.prod(total.shape) for total in self.totals])

    @cached_property
    def has_grants(self) -> bool:
        """A robot may act on a decision only once the team has checked it."""
        return bool(self.totals or self.is_binary.any())

    @cached_property
    def quorum(self) -> int:
        """The fewest agents that may grant shares and tasks among themselves."""
        if self.algorithm.needs_majority and self.has_grants:
            return self.present_count // 2 + 1
        # Half may go on, or the survivor of a pair could never take over.
        return (self.present_count + 1) // 2 if self.is_binary.any() else 0

    def shared(self, cost: Cost, agents: float) -> Cost:
        """An agent's cost, when so many agents share the limits of the totals."""
        constraints = cost.constraints.shared_among(agents)
        if constraints.shares is None:
            return cost
        shares = constraints.bounded(constraints.shares)._replace(is_equality=self.is_equality)
        return cost._replace(constraints=constraints._replace(shares=shares))

    def total_at(self, row: int) -> str:
        """The words for one row of the totals. There are none for any other number."""
        for total in self.totals:
            if total.rows.start <= row < total.rows.stop:
                entry = scalar_names("", total.shape)[row - total.rows.start]
                return f"{total.text}, at {entry}" if entry else total.text
        return ""

    @cached_property
    def is_consensus(self) -> bool:
        """Every agent holds every variable, and there are no totals and no binary variables."""
        return self.common == len(self.variables) and not self.has_grants

    @cached_property
    def holders(self) -> np.ndarray:
        """For each scalar, the number of agents whose decision has it."""
        places = np.concatenate([agent.holds for agent in self.agents]).astype(int)
        return np.bincount(places, minlength=len(self.variables))

    @cached_property
    def fronts(self) -> list[int] | None:
        """The variables that each agent works on in a Newton step, if the team can take one."""
        holds = [agent.holds for agent in self.agents]
        if self.is_consensus:
            return [self.common] * len(holds)
        return front_sizes(self.topology, holds, self.holders, len(self.is_equality))

    @property
    def can_eliminate(self) -> bool:
        """Newton's method can run over a tree of the whole team, in messages of a bounded size."""
        return self.algorithm.method != "admm" and self.fronts is not None

    @property
    def tolerance(self) -> float:
        """What the exact law solves to, also in a run that does not stop there."""
        return self.algorithm.tolerance or DEFAULT_TOLERANCE

    def values(self, x: Vector) -> dict[str, Any]:
        """A vector over `variables` by their names, such as depot and scout.p."""
        return named(x, ((each.full_name, each.shape, each.start) for each in self.symbols))

    @cached_property
    def is_separable(self) -> bool:
        """Every Hessian is diagonal, and every region a box."""
        return not any(agent.couples for agent in self.agents)

    @cached_property
    def escape_radius(self) -> float:
        """A decision this far out has diverged."""
        return 1e15 * max(1.0, *(largest(agent.initial) for agent in self.agents))

    @property
    def far(self) -> float:
        """A decision this far out is too near to divergence for a law to step there."""
        return 1e-3 * self.escape_radius

    @cached_property
    def fingerprint(self) -> int:
        """Covers what all agents must have in common, and nothing that may change live."""
        settings = self.algorithm
        shared: list[object] = [
            self.variables,
            self.topology.neighbours,
            (reference_to(settings.law), settings.mode, settings.tolerance, settings.curvature),
            (settings.step_size, settings.step_decay + 0.0, settings.consensus_gain),
            settings.mode == "lockstep" and (settings.iterations, settings.keep_running),
        ]
        digests = {each: each.identity for each in {agent.relations for agent in self.agents}}
        own = [
            (agent.name, agent.objective.identity, list(agent.parameters), digests[agent.relations])
            for agent in self.agents
        ]
        if settings.compromise != "sum":
            shared += [settings.compromise, [agent.ideal for agent in self.agents]]
        if settings.needs_majority and self.has_grants:
            shared.append("majority")
        if settings.method != "auto" or settings.settings:
            shared += [settings.method, repr(settings.settings)]
        if self.building:
            shared += [self.building.identity, [self.clearances[name] for name in self.names]]
        if self.cells:
            shared.append("on_map")
        if self.absent or self.topology.radius:
            shared += [sorted(self.absent), self.topology.radius]
        if not self.is_consensus:
            shared += [self.is_binary, self.is_equality, [agent.holds for agent in self.agents]]
        return int(digest(shared, own), 16)


def normalised_priorities(values: Sequence[float] | Vector, names: Sequence[str]) -> Vector:
    """Relative priorities, scaled to sum to 1."""
    if len(values) != len(names):
        raise InputError(
            f"{len(values)} priorities for {len(names)} agents; give one for each, in the "
            "order of `agents`"
        )
    weights = np.array(values, float)
    for index in np.flatnonzero(~((weights > 0) & (weights < np.inf))).tolist():
        raise InputError(
            f"the priority of {names[index]} is {weights[index]:g}; every priority must be a "
            "finite number above zero, so use a small one such as 0.001 for 'hardly matters'"
        )
    if weights.min() < weights.max() / limits.MAGNITUDE:
        raise InputError("the priorities differ by more than a factor of 1e100; bring them closer")
    weights /= weights.max()
    return weights / weights.sum()
