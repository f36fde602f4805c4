"""What a scenario puts on the floor, for markers and plots alike."""

from collections.abc import Iterator

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector
from moma_ros.problem.constraints import Region
from moma_ros.protocol.message import Report
from moma_ros.scenario import Scenario
from moma_ros.scenario.places import agent_place, decision_points, place_parameters

_WORTH_SHOWING = 1.6  # How much wider the view may get, to take in a boundary.


def live_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    """Until a robot has told its pose, its parameters hold only the file's stand-in."""
    robot = scenario.robots.get(scenario.names[index])
    if robot and robot.pose and not report.position:
        return None
    return agent_place(scenario, index, report)


class Floor:
    def __init__(self, scenario: Scenario):
        self._points = np.array(decision_points(scenario), int).reshape(-1, 2)
        self._homes = [
            [agent.parameters[name] for name in names[:2]]
            for index, agent in enumerate(scenario.agents)
            if (names := place_parameters(scenario, index))
        ]
        has_poses = any(robot.pose for robot in scenario.robots.values())
        self.is_spatial = bool(len(self._points) or self._homes or has_poses)
        self.obstacles: list[tuple[Vector, float]] = []
        self.radii: dict[int, float] = {}
        self._boxes: set[tuple[float, ...]] = set()  # Left, bottom, right and top.
        self._lines: set[tuple[float, ...]] = set()  # a x + b y <= c.
        self._circles: set[tuple[float, ...]] = set()  # x, y and radius.
        for region in {agent.region for agent in scenario.agents if agent.region}:
            for point in self._points:
                self._read(region, point)
        if traffic := scenario.traffic:
            self.obstacles = [(np.array(disc.center), disc.radius) for disc in traffic.obstacles]
            self.radii = {scenario.index(body.name): body.radius for body in traffic.vehicles}
            if traffic.bounds:
                self._boxes.add((*traffic.bounds[0], *traffic.bounds[1]))

    def points(self, x: np.ndarray) -> np.ndarray:
        """The last axis of decisions, as points with an x and a y."""
        return x[..., self._points]

    def landmarks(self, places: Matrix) -> Matrix:
        """What a view must hold: the places, or else the file's, and the boundaries near them."""
        places = places if len(places) else np.reshape(self._homes, (-1, 2))
        boxes = [*self._boxes, *((x - r, y - r, x + r, y + r) for x, y, r in self._circles)]
        room = _WORTH_SHOWING * np.ptp(places, axis=0).max() if len(places) else 0
        wider = (np.vstack([places, np.reshape(box, (2, 2))]) for box in boxes)
        near = [both for both in wider if np.ptp(both, axis=0).max() < (room or np.inf)]
        return np.vstack([places, *(both[-2:] for both in near)])

    def walls(self, low: Vector, high: Vector) -> np.ndarray:
        """The boundaries that lie between two corners, as pairs of ends."""
        found = list(self._walls(low, high))
        return np.concatenate(found) if found else np.empty((0, 2, 2))

    def _read(self, region: Region, point: np.ndarray) -> None:
        """Only the constraints on this one point have a shape on the floor."""
        lower, upper = region.lower[point], region.upper[point]
        if (lower < upper).any():
            self._boxes.add((*lower, *upper))
        is_own = ~np.delete(region.normals, point, axis=1).any(axis=1)
        rows = np.column_stack([region.normals[:, point], region.offsets])[is_own]
        self._lines.update(map(tuple, rows))
        for axes, center, radius in region.balls:
            if sorted(axes) == sorted(point):
                self._circles.add((*center[[list(axes).index(axis) for axis in point]], radius))

    def _walls(self, low: Vector, high: Vector) -> Iterator[np.ndarray]:
        middle, reach = (low + high) / 2, float(np.hypot(*(high - low)))
        for box in self._boxes:
            left, bottom, right, top = np.clip(box, *np.tile([low - reach, high + reach], 2))
            corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
            yield _clipped(np.array(corners), low, high)
        for a, b, c in self._lines:
            normal = np.array([a, b]) / np.hypot(a, b)
            foot = middle + normal * (c / np.hypot(a, b) - normal @ middle)
            yield _clipped(foot + np.outer([-reach, reach], [-normal[1], normal[0]]), low, high)
        for x, y, radius in self._circles:
            facing, span = np.arctan2(middle[1] - y, middle[0] - x), min(np.pi, 2 * reach / radius)
            angles = facing + np.linspace(-span, span, 65)
            rim = (x, y) + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            yield _clipped(rim, low, high)


def _clipped(line: Matrix, low: Vector, high: Vector) -> np.ndarray:
    """The parts of a line's segments that lie in a box."""
    starts, steps = line[:-1], np.diff(line, axis=0)
    with np.errstate(all="ignore"):
        crossings = np.array([(low - starts) / steps, (high - starts) / steps])
    first = np.nan_to_num(crossings.min(axis=0), nan=0).max(axis=1).clip(0, None)
    last = np.nan_to_num(crossings.max(axis=0), nan=1).min(axis=1).clip(None, 1)
    kept = first < last
    shares = np.column_stack([first, last])[kept]
    return starts[kept, None] + shares[:, :, None] * steps[kept, None]
