"""What the names in one agent's expressions stand for."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from moma_ros.errors import suggest
from moma_ros.expr.grids import Grid, transposed
from moma_ros.expr.parameters import LARGE_MATRIX, Entries, Scalars
from moma_ros.expr.symbols import Layout, Shape, scalar_names
from moma_ros.expr.travel import Place, Trip
from moma_ros.expr.trees import Parameter, Variable


@dataclass
class Scope:
    variables: Layout
    parameters: Mapping[str, Shape] = field(default_factory=dict)
    agent: str = ""
    elsewhere: Collection[str] = ()  # Every agent's own names, plain and as agent.name.
    known_to_all: Collection[str] = ()  # The team's parameters, used or not.
    warnings: list[str] = field(default_factory=list)  # The parser adds to these.
    trips: dict[str, Trip] | None = None  # It adds to these too. None stands for no map.
    on_map: Place | None = None  # The only variable that travel() takes.
    values: Scalars = field(default_factory=lambda: Scalars({}))  # As the scenario gives them.
    operations: int = 0  # In all that has been parsed,
    written: int = 0  # and on the way there.
    _grids: dict[str, Grid] = field(default_factory=dict)

    def find(self, name: str) -> Grid | None:
        if name in self._grids:
            return self._grids[name]
        if name in self.variables:
            shape, start = self.variables[name]
            grid = Grid([Variable(start + step) for step in range(math.prod(shape))], shape)
        elif name in self.parameters:
            grid = _parameter(name, self.parameters[name])
        elif name.endswith(".T") and name.count(".") < 3 and (plain := self.find(name[:-2])):
            grid = transposed(plain)
        else:
            return None
        self._grids[name] = grid
        return grid

    def lacks(self, names: Iterable[str]) -> bool:
        """Whether one of them is some other agent's alone."""
        return any(
            name.removesuffix(".T") in self.elsewhere and not self.find(name) for name in names
        )

    def cure_for(self, name: str) -> str:
        owners = [full for full in self.elsewhere if full.endswith(f".{name}")]
        if owners:
            return f"write another agent's variable as {min(owners)}"
        others = sorted(self.elsewhere) if "." in name else []
        return suggest(name, [*self.variables, *self.parameters, *self.known_to_all, *others])


def _parameter(name: str, shape: Shape) -> Grid:
    if len(shape) == 2 and math.prod(shape) >= LARGE_MATRIX:
        return Grid(Entries(name, shape, np.arange(math.prod(shape))), shape)
    return Grid([Parameter(scalar) for scalar in scalar_names(name, shape)], shape)
