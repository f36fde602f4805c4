"""An objective of a place on the map. It has a value at each cell, and no derivatives."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.expr.batch import Batch
from moma_ros.expr.travel import Place
from moma_ros.floor.cells import Cells
from moma_ros.model.constraints import Region
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Cost
from moma_ros.model.relations import Constraints
from moma_ros.model.trips import Trips


@dataclass(frozen=True, eq=False)
class MapObjective:
    expression: Expression
    cells: Cells
    trips: Trips
    starts: Mapping[str, Place]  # Of each trip that ends at the variable.
    here: Place | None  # Where its robot is, if that is known.

    def bind(self, parameters: Mapping[str, float], constraints: Constraints) -> Cost:
        """The cells' costs are worked out when they are first asked for. Most poses need none."""
        ends = self.trips.ends(parameters)
        starts = {name: ends[place] for name, place in self.starts.items()}
        here = ends[self.here][0] if self.here else None

        def value(x: Vector) -> float:
            building, clearance = self.trips.building, self.trips.clearance
            if not np.isfinite(x).all():
                return math.nan
            lengths = {
                name: strayed + building.travel_to(start, complex(*x), clearance)
                for name, (start, strayed) in starts.items()
            }
            if not math.isfinite(sum(lengths.values())):
                return math.nan
            return self.expression.bind({**parameters, **lengths}).value(x)

        @cache
        def at_cells() -> Vector:
            return self._at_cells(parameters, starts, here, constraints.region)

        return Cost(
            value,
            np.zeros_like,
            np.zeros_like,
            constraints=constraints,
            parameters=parameters,
            at_cells=at_cells,
        )

    def _at_cells(
        self,
        parameters: Mapping[str, float],
        starts: Mapping[str, tuple[complex, float]],
        here: complex | None,
        region: Region | None,
    ) -> Vector:
        cells, clearance = self.cells, self.trips.clearance
        travels = [strayed + cells.travels(start, clearance) for start, strayed in starts.values()]
        points = np.column_stack([cells.places.real, cells.places.imag, *travels])
        is_allowed = cells.fits(clearance).copy()
        for lengths in travels:
            is_allowed &= np.isfinite(lengths)
        if here is not None and self.here not in self.starts.values():
            is_allowed &= np.isfinite(cells.travels(here, clearance))
        if region:
            is_allowed &= _within(region, points[:, :2])
        costs = self._batch.values(points, parameters)
        return np.where(is_allowed & (abs(costs) <= limits.MAGNITUDE), costs, np.inf)

    @cached_property
    def _batch(self) -> Batch:
        return Batch(self.expression.tree, 2, list(self.starts))


def _within(region: Region, points: np.ndarray) -> np.ndarray:
    is_within = ((region.lower <= points) & (points <= region.upper)).all(axis=1)
    is_within &= (points @ region.normals.T <= region.offsets).all(axis=1)
    for ball in region.balls:
        is_within &= np.linalg.norm(points[:, ball.axes] - ball.center, axis=1) <= ball.radius
    return np.asarray(is_within)
