"""The places that are given to travel(), and the robots' own, which must be on free floor."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moma_ros.errors import InputError, listing
from moma_ros.expr.form import parameters_in
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import Layout
from moma_ros.expr.travel import Place, Trip, names_in_place
from moma_ros.expr.trees import Parameter
from moma_ros.floor.building import Building
from moma_ros.floor.cells import Cells
from moma_ros.model.constraints import Region
from moma_ros.model.expression import Expression
from moma_ros.model.map_objective import MapObjective
from moma_ros.model.objectives import Objective
from moma_ros.model.relations import Relations
from moma_ros.model.trips import Places, Trips, described, why_blocked
from moma_ros.motion.fix import fed_values
from moma_ros.motion.settings import Robot
from moma_ros.scenario.fields import Field
from moma_ros.scenario.places import place_among
from moma_ros.solvers.feasibility import point_in


class Traveller(NamedTuple):
    """An agent on a map."""

    name: str
    root: Field
    building: Building
    clearance: float
    robot: Robot | None

    @property
    def entry(self) -> Field:
        return self.root.at("agents").at(self.name)

    def check_start(self, parameters: Mapping[str, float]) -> None:
        """Where its robot starts: at its origin, or else where the file's parameters say."""
        robot = self.robot
        if robot and robot.origin:
            field = self.entry.at("robot").at("origin")
            point = complex(*robot.origin.pose[:2])
        elif robot and robot.pose and (names := robot.pose.into or robot.pose.start):
            field = self._source_of(names[0])
            point = complex(parameters[names[0]], parameters[names[1]])
        else:
            return
        if reason := why_blocked(self.building, point):
            raise field.error(
                f"{self.name} starts at ({point.real:.6g}, {point.imag:.6g}), which {reason}; "
                "start it on free floor"
            )

    def at_origin(self) -> dict[str, float]:
        """Values for the parameters that its pose feeds. Those in the file are only stand-ins."""
        robot = self.robot
        if not (robot and robot.pose and robot.origin):
            return {}
        axes, names = zip(*robot.pose.targets, strict=True) if robot.pose.targets else ((), ())
        both = robot.pose._replace(into=names, axes=axes)
        return fed_values(both, robot.origin.as_frame().origin, robot.shift)

    def _place(self, parameters: Mapping[str, float]) -> Place | None:
        """Where it is, if that is known."""
        if names := place_among(parameters, self.robot):
            return Parameter(names[0]), Parameter(names[1])
        return self.robot.origin.pose[:2] if self.robot and self.robot.origin else None

    def read(
        self,
        scope: Scope,
        objective: Objective,
        relations: Relations,
        parameters: Mapping[str, float],
        cells: Cells | None,
    ) -> tuple[Trips, MapObjective | None]:
        """Its trips between parameters and, with `cells`, those to the variable."""
        trees = [objective.tree] if isinstance(objective, Expression) else []
        used = set().union(*map(parameters_in, trees + relations.trees))
        written = {name: trip for name, trip in (scope.trips or {}).items() if name in used}
        if not (cells and isinstance(objective, Expression)):
            return self._trips(written, parameters, ()), None
        starts = {
            name: start if goal == scope.on_map else goal
            for name, (start, goal) in written.items()
            if scope.on_map in (start, goal)
        }
        fixed = {name: trip for name, trip in written.items() if name not in starts}
        here = self._place(parameters)
        trips = self._trips(fixed, parameters, [*starts.values(), *filter(None, [here])])
        return trips, MapObjective(objective, cells, trips, starts, here)

    def _trips(
        self, written: Mapping[str, Trip], parameters: Mapping[str, float], more: Collection[Place]
    ) -> Trips:
        """`more` are places that stand in no trip between parameters."""
        pose = self.robot.pose if self.robot else None
        fed = {name for _, name in pose.targets} if pose else set()
        moving = fed or set(place_among(parameters, None))
        points = Places([*more, *(end for trip in written.values() for end in trip)]).at(parameters)
        for place, point in points.items():
            names = names_in_place(place)
            # A robot's own start has been checked, and its offset may lead anywhere.
            if fed.isdisjoint(names) and (reason := why_blocked(self.building, point)):
                field = self._source_of(min(names, default=""))
                raise field.error(f"{described(place, point)} {reason}; move it to free floor")
        homes = {place: at for place, at in points.items() if moving & names_in_place(place)}
        turned = {
            name: Trip(goal, start) if goal in homes and start not in homes else Trip(start, goal)
            for name, (start, goal) in written.items()
        }
        return Trips(self.building, self.clearance, turned, homes, tuple(more))

    def _source_of(self, scalar: str) -> Field:
        """Where that parameter is written, down to its row."""
        name, _, index = scalar.partition("[")
        field = self.entry.at("parameters").at(name) or self.root.at("parameters").at(name)
        if not field:
            return self.entry.at("objective")
        return field.items()[int(index.partition(",")[0])] if "," in index else field


def check_reach(
    trips: Trips, parameters: Mapping[str, float], region: Region | None, layout: Layout
) -> None:
    """A robot that must take a task and can reach none is told which places are the cause."""
    points = trips.points(parameters)
    lengths = trips.lengths(parameters)
    goals = [trip.goal for name, trip in trips.by_name.items() if math.isinf(lengths[name])]
    if not (goals and region):
        return
    try:
        point_in(region, np.zeros(len(region.lower)), layout)
    except InputError as error:
        places = listing((described(goal, points[goal]) for goal in goals), 4)
        raise InputError(f"its robot cannot reach {places}, and {error}") from error


def with_trips(relations: Relations, trips: Trips) -> Relations:
    used = set().union(*map(parameters_in, relations.trees))
    own = {name: trip for name, trip in trips.by_name.items() if name in used}
    return replace(relations, trips=replace(trips, by_name=own)) if own else relations
