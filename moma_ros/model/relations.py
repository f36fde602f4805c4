"""An agent's constraints, which take their shape from its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError
from moma_ros.expr.form import ball_in, degree, variables_in
from moma_ros.expr.rows import Formulas, Rows
from moma_ros.expr.symbols import Shape
from moma_ros.expr.trees import Tree, difference
from moma_ros.fingerprint import digest
from moma_ros.model.constraints import Ball, Region, intersection, region_digest
from moma_ros.model.trips import Trips

# The parameter by which an agent's term of a total takes its part of the limit.
SHARE = "1/n"


class Total(NamedTuple):
    """A constraint on the living team: its agents' terms sum to zero, or to no more."""

    text: str
    shape: Shape
    rows: slice  # Among those of all totals.
    is_equality: bool
    rises: bool  # Its rows rise with the total, as under `total(power) <= supply`.
    limit_parameters: frozenset[str]  # Those outside total(), on which all agents should agree.


class Constraints(NamedTuple):
    """Under one set of parameters."""

    region: Region | None = None
    curves: Rows | None = None  # Each at most zero.
    shares: Rows | None = None  # Its terms of the totals.

    def clip(self, x: Vector) -> Vector:
        """Within the bounds alone."""
        return x.clip(self.region.lower, self.region.upper) if self.region else x

    def bounded(self, rows: Rows) -> Rows:
        return rows.within(self.region.lower, self.region.upper) if self.region else rows

    def shared_among(self, agents: float) -> Constraints:
        if self.shares is None:
            return self
        parameters = {**self.shares.parameters, SHARE: 1 / agents}
        return self._replace(shares=self.shares.formulas.bind(parameters))


@dataclass(frozen=True, eq=False)
class Relations:
    fixed: Region | None  # Whatever the parameters are.
    planes: Formulas | None = None  # Linear, and each at most zero.
    ball_axes: Sequence[np.ndarray] = ()
    ball_numbers: Formulas | None = None  # For each, its centre and then its radius.
    curves: Formulas | None = None
    shares: Formulas | None = None
    trips: Trips | None = None  # Those that stand in them.

    @classmethod
    def sorted_from(
        cls, fixed: Region | None, excesses: Sequence[Tree], shares: Sequence[Tree], size: int
    ) -> Relations:
        """Each excess is at most zero. A plane or a ball can be kept to in every round."""
        planes, axes, numbers, curves = [], [], [], []
        for excess in excesses:
            if degree(excess) <= 1:
                planes.append(excess)
            elif ball := ball_in(excess):
                axes.append(np.array(ball[0]))
                numbers += ball[1]
            else:
                curves.append(excess)

        def formulas(trees: Sequence[Tree]) -> Formulas | None:
            return Formulas(tuple(trees), size) if trees else None

        return cls(
            fixed, formulas(planes), axes, formulas(numbers), formulas(curves), formulas(shares)
        )

    @property
    def identity(self) -> str | None:
        fixed = region_digest(self.fixed) if self.fixed else None
        parts = (self.planes, self.ball_numbers, self.curves, self.shares)
        if not any(parts):
            return fixed
        return digest(fixed, list(self.ball_axes), [part and part.identity for part in parts])

    @property
    def trees(self) -> list[Tree]:
        parts = (self.planes, self.ball_numbers, self.curves, self.shares)
        return [tree for part in parts if part for tree in part.trees]

    @property
    def couples(self) -> bool:
        """Whether one of its own constraints ties a variable to another."""
        if self.ball_axes or self.curves or (self.fixed and not self.fixed.is_box):
            return True
        return bool(self.planes and any(len(variables_in(row)) > 1 for row in self.planes.trees))

    def bind(self, parameters: Mapping[str, float]) -> Constraints:
        if self.trips and not self.trips.by_name.keys() <= parameters.keys():
            parameters = self.trips.added_to(parameters)
        regions = [self.fixed]
        if self.planes:
            regions.append(_polytope(*_at_origin(self.planes, parameters)))
        if self.ball_numbers:
            regions.append(self._balls(self.ball_numbers, parameters))
        return Constraints(
            intersection(regions),
            self.curves.bind(parameters) if self.curves else None,
            self.shares.bind({**parameters, SHARE: 1.0}) if self.shares else None,
        )

    def _balls(self, formulas: Formulas, parameters: Mapping[str, float]) -> Region:
        ends = np.cumsum([len(axes) + 1 for axes in self.ball_axes])
        numbers = np.split(_at_origin(formulas, parameters)[0], ends[:-1])
        lower, upper, balls = np.full(formulas.size, -np.inf), np.full(formulas.size, np.inf), []
        for axes, (*center, radius) in zip(self.ball_axes, numbers, strict=True):
            if radius > 0 and len(axes) > 1:
                balls.append(Ball(axes, np.array(center), radius))
            else:  # An interval, a point, or nothing.
                lower[axes] = np.maximum(lower[axes], np.array(center) - radius)
                upper[axes] = np.minimum(upper[axes], np.array(center) + radius)
        return Region(lower, upper, np.empty((0, len(lower))), np.empty(0), tuple(balls))


def both_ways(excess: Tree, sign: str) -> list[Tree]:
    """What must be at most zero, for an excess to be <, > or = zero."""
    return [excess] * (sign != ">") + [difference(0.0, excess)] * (sign != "<")


def _at_origin(formulas: Formulas, parameters: Mapping[str, float]) -> tuple[Vector, Matrix]:
    values, jacobian = formulas.bind(parameters).exact(np.zeros(formulas.size))
    if not (np.isfinite(values).all() and np.isfinite(jacobian).all()):
        raise InputError("a constraint is undefined or not finite; check its parameters")
    return values, jacobian


def _polytope(values: Vector, jacobian: Matrix) -> Region:
    """Where values + jacobian @ x <= 0. A row with one variable is a bound."""
    counts, size = np.count_nonzero(jacobian, axis=1), jacobian.shape[1]
    if (values[counts == 0] > 0).any():
        raise InputError("a constraint with no variable in it is false; check its parameters")
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    rows, columns = np.nonzero(jacobian * (counts == 1)[:, None])
    slopes = jacobian[rows, columns]
    bounds = 0.0 - values[rows] / slopes
    np.minimum.at(upper, columns[slopes > 0], bounds[slopes > 0])
    np.maximum.at(lower, columns[slopes < 0], bounds[slopes < 0])
    # Two spellings of one bound may cross by a rounding error.
    lower = np.where((lower > upper) & (lower - upper <= 1e-15 * abs(upper)), upper, lower)
    normals, lengths = jacobian[counts > 1], np.linalg.norm(jacobian[counts > 1], axis=1)
    return Region(lower, upper, normals / lengths[:, None], -values[counts > 1] / lengths)
