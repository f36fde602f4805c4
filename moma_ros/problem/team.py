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
from moma_ros.errors import InputError, quote, suggest
from moma_ros.problem.arrays import Vector, largest
from moma_ros.problem.constraints import Region
from moma_ros.problem.fingerprint import digest, region_digest
from moma_ros.problem.objectives import Cost, Objective
from moma_ros.problem.topology import Topology
from moma_ros.problem.user_code import reference_to

DEFAULT_RATE = 50.0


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

    @property
    def law_name(self) -> str:
        return self.law if isinstance(self.law, str) else getattr(self.law, "__name__", "custom")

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
    parameters: Mapping[str, float]
    priorities: Vector
    initial: Vector
    region: Region | None
    couples: bool  # Its objective or its constraints tie one variable to another.

    @cached_property
    def cost(self) -> Cost:
        """Under the scenario's parameters."""
        return self.cost_with(self.parameters, self.initial)

    def with_priorities(self, priorities: Vector) -> Agent:
        twin = replace(self, priorities=priorities)
        vars(twin)["cost"] = self.cost  # The cache, so that a sweep binds each objective once.
        return twin

    def cost_with(self, parameters: Mapping[str, float], x: Vector) -> Cost:
        """Refuses parameters that leave the objective without a gradient at x."""
        for name, value in parameters.items():
            if name not in self.parameters:
                cure = suggest(name, self.parameters)
                raise InputError(f"{self.name} has no parameter {quote(name)}; {cure}")
            if not abs(value) <= limits.MAGNITUDE:
                raise InputError(f"{name} must be a number within 1e100 of zero, not {value}")
        with np.errstate(all="ignore"):
            cost = self.objective.bind(parameters)
            if math.isfinite(cost.value(x)) and math.isfinite(largest(cost.gradient(x))):
                return cost
        raise InputError(
            "the objective or its gradient is undefined or not finite at "
            f"{np.array2string(x, threshold=8)}; check its numbers and parameters, or set "
            "`initial` inside its domain"
        )


@dataclass(frozen=True, eq=False)
class Problem:
    variables: tuple[str, ...]
    agents: tuple[Agent, ...]
    topology: Topology
    algorithm: Algorithm
    folder: Path | None  # Where users' modules are looked for.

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

    @cached_property
    def least_priority(self) -> float:
        return min(float(agent.priorities.min()) for agent in self.agents)

    @cached_property
    def is_separable(self) -> bool:
        """Every Hessian is diagonal, and every region a box."""
        return not any(agent.couples for agent in self.agents)

    @cached_property
    def escape_radius(self) -> float:
        """A decision this far out has diverged."""
        return 1e15 * max(1.0, *(largest(agent.initial) for agent in self.agents))

    @cached_property
    def fingerprint(self) -> int:
        """Covers what all agents must have in common, and nothing that may change live."""
        settings = self.algorithm
        shared = [
            self.variables,
            self.topology.neighbours,
            (reference_to(settings.law), settings.mode, settings.tolerance, settings.curvature),
            (settings.step_size, settings.step_decay + 0.0, settings.consensus_gain),
            settings.mode == "lockstep" and (settings.iterations, settings.keep_running),
        ]
        regions = {agent.region for agent in self.agents}
        digests = {region: region and region_digest(region) for region in regions}
        own = [
            (agent.name, agent.objective.identity, list(agent.parameters), digests[agent.region])
            for agent in self.agents
        ]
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
