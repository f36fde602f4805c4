"""What a scenario puts on the floor, for markers and plots alike."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError
from moma_ros.expr.symbols import scalar_names
from moma_ros.protocol.message import Report
from moma_ros.record.model import team_parameters
from moma_ros.results.positions import place_parameters
from moma_ros.scenario import Scenario
from moma_ros.viz.boundaries import Boundaries
from moma_ros.viz.places import TEAM, decided_spots, tasks_of
from moma_ros.viz.walls import Walls

_WORTH_SHOWING = 1.6  # How much wider the view may get, to take in a boundary.


class Task(NamedTuple):
    number: int
    site: tuple[float, float]
    takers: list[int]


class Floor:
    """Under the scenario's parameters, until it is told to `follow` a team's."""

    def __init__(self, scenario: Scenario):
        self._scenario = scenario
        self._tasks = tasks_of(scenario)
        self._spots = [(owner, np.array(points)) for owner, points in decided_spots(scenario)]
        self._values = {index: agent.parameters for index, agent in enumerate(scenario.agents)}
        self._homes = [
            [agent.parameters[name] for name in names[:2]]
            for index, agent in enumerate(scenario.agents)
            if (names := place_parameters(scenario, index))
        ]
        has_poses = any(robot.pose for robot in scenario.robots.values())
        self.has_places_to_decide = bool(self._spots or self._tasks or scenario.workers)
        self.is_spatial = bool(self.has_places_to_decide or self._homes or has_poses)
        self.has_route = any(len(points) > 1 for _, points in self._spots)
        traffic = scenario.traffic
        self.obstacles = [(np.array(c), r) for c, r in traffic.obstacles] if traffic else []
        self.radii = {scenario.index(v.name): v.radius for v in traffic.vehicles} if traffic else {}
        self.walls = Walls.of(scenario.building.occupancy) if scenario.building else None
        self.places: Mapping[str, Any] = team_parameters(scenario) if scenario.workers else {}
        self._boundaries: Boundaries | None = None
        self._formation = list(self._neighbours_in_formation())

    def follow(self, reports: Mapping[int, Report]) -> None:
        for index, report in reports.items():
            agent = self._scenario.agents[index]
            if report.parameters != tuple(self._values[index].values()):
                self._values[index] = dict(zip(agent.parameters, report.parameters, strict=True))
                if agent.relations.planes or agent.relations.ball_numbers:
                    self._boundaries = None

    def spots(self, x: Vector) -> list[tuple[int, Matrix]]:
        """Each point or route that a decision has, with its owner."""
        found = ((owner, x[points]) for owner, points in self._spots)
        return [(owner, places) for owner, places in found if np.isfinite(places).all()]

    def points(self, x: np.ndarray) -> np.ndarray:
        """The last axis of decisions, as points with an x and a y. NaN parts two routes."""
        padded = np.concatenate([x, np.full((*x.shape[:-1], 1), np.nan)], axis=-1)
        gap = [(-1, -1)] * self.has_route
        points = [point for _, each in self._spots for point in (*gap, *each)][len(gap) :]
        return padded[..., np.array(points, int).reshape(-1, 2)]

    def formation(self, x: Vector) -> np.ndarray:
        """Pairs of points, of which one's owner names the other."""
        ends = x[np.array(self._formation, int).reshape(-1, 2, 2)]
        return ends[np.isfinite(ends).all(axis=(1, 2))]

    def tasks(self, x: Vector | None) -> list[Task]:
        found: dict[tuple[int, tuple[float, float]], list[int]] = {}
        for index, (takes, names) in self._tasks.items():
            if x is not None and np.isnan(x[takes[0]]):
                continue
            values = [self._values[index][name] for name in names]
            for number, site in enumerate(zip(values[::2], values[1::2], strict=True)):
                takers = found.setdefault((number, site), [])
                takers += [index] if x is not None and x[takes[number]] > 0.5 else []
        return [Task(*key, takers) for key, takers in found.items()]

    def landmarks(self, index: int = 0) -> dict[str, Vector]:
        """The team's parameters that have the shape of a point, as one agent knows them."""
        if self._scenario.workers:
            return {
                name: np.array(each) for name, each in self.places.items() if np.shape(each) == (2,)
            }
        shapes = self._scenario.agents[index].shapes
        values = self._values[index]
        own = place_parameters(self._scenario, index)
        return {
            name: np.array([values[scalar] for scalar in scalar_names(name, (2,))])
            for name in self._scenario.document.get("parameters") or ()
            if self.is_spatial and shapes.get(name) == (2,) and f"{name}[0]" not in own
        }

    def in_view(self, places: Matrix) -> Matrix:
        """What a view must hold: the places or the file's, the tasks, the map, and what is near."""
        places = places if len(places) else np.reshape(self._homes, (-1, 2))
        places = np.vstack([places, *(task.site for task in self.tasks(None))])
        if self.walls:
            places = np.vstack([places, self.walls.corners])
        room = _WORTH_SHOWING * np.ptp(places, axis=0).max() if len(places) else 0
        others = [*self.boundaries.extents, *(place[None] for place in self.landmarks().values())]
        near = [
            each for each in others if np.ptp([*places, *each], axis=0).max() < (room or np.inf)
        ]
        return np.vstack([places, *near])

    @property
    def boundaries(self) -> Boundaries:
        if self._boundaries is None:
            with np.errstate(all="ignore"):
                self._boundaries = self._read_boundaries()
        return self._boundaries

    def _read_boundaries(self) -> Boundaries:
        scenario = self._scenario
        boundaries = Boundaries()
        seen = set()
        if scenario.traffic and scenario.traffic.bounds:
            boundaries.boxes.add((*scenario.traffic.bounds[0], *scenario.traffic.bounds[1]))
        points = self.points(np.arange(len(scenario.variables), dtype=float))
        for index, agent in enumerate(scenario.agents):
            try:
                region = agent.relations.bind(self._values[index]).region
            except InputError:  # A report can hold parameters that its agent would refuse.
                continue
            if region and region not in seen:
                seen.add(region)
                positions = {place: position for position, place in enumerate(agent.holds.tolist())}
                for point in points[np.isin(points, agent.holds).all(axis=1)].tolist():
                    boundaries.add(region, np.array([positions[place] for place in point]))
        return boundaries

    def _neighbours_in_formation(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for owner, points in self._spots:
            if owner != TEAM and len(points) == 1:
                agent = self._scenario.agents[owner]
                for name, (shape, start) in agent.layout.items():
                    if "." in name and shape == (2,):
                        yield points[0], agent.holds[start : start + 2]
