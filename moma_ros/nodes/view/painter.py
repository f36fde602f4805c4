"""One picture of the team, as markers."""

import math
import textwrap
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from visualization_msgs.msg import Marker

from moma_ros.analysis.result import Result
from moma_ros.arrays import Vector
from moma_ros.nodes.view import board, building, ground, outcome
from moma_ros.nodes.view.canvas import (
    BAD,
    DECIDED,
    DIM,
    DOUBTFUL,
    GREY,
    LINKED,
    TEXT,
    Canvas,
    Layer,
    circle,
    text_width,
)
from moma_ros.nodes.view.labels import Labeller
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.stage import MAP, Stage
from moma_ros.nodes.view.ways import WayFinder
from moma_ros.results.positions import live_place
from moma_ros.scenario import Scenario
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import FEW, Colour, colours, rgba
from moma_ros.viz.places import graph_layout
from moma_ros.wording import decided, short

_FAINT_LINK = rgba("#24423a")
_TRAIL_POINTS = 1500  # Of the whole team.
_CROWD = 25
_DOWN = np.array([0.0, -1.0])


class Painter:
    """Call `note` for every scene, and then `paint` for those that somebody looks at."""

    def __init__(self, scenario: Scenario):
        self._scenario = scenario
        self._floor = Floor(scenario)
        self._size = len(scenario.agents)
        self._labeller = Labeller()
        self._places: dict[int, Vector] = {}
        self._trails: dict[int, list[Vector]] = {}
        self._visited: list[Vector] = []  # The corners of where the agents have been.
        self._way_finder = WayFinder(scenario.building) if scenario.building else None
        self._map: tuple[Stage, list[Marker]] | None = None
        self.stage = Stage.around(self._floor.in_view(np.empty((0, 2))))

    def follow(self, scenario: Scenario) -> None:
        """For a new roster, in which everybody keeps its index."""
        self._scenario = scenario
        self._floor = Floor(scenario)
        self._size = len(scenario.agents)
        self._way_finder = WayFinder(scenario.building) if scenario.building else None
        for cached in ("_shades", "_diagram"):
            vars(self).pop(cached, None)

    def note(self, scene: Scene, refit: bool = False) -> None:
        """Without `refit`, the stage changes only when it must."""
        floor = self._floor
        floor.follow(scene.reports)
        floor.places = scene.places or floor.places
        found = {i: live_place(self._scenario, i, report) for i, report in scene.reports.items()}
        self._places = {index: np.array(place) for index, place in found.items() if place}
        for index, place in self._places.items():
            trail = self._trails.setdefault(index, [place])
            if math.dist(trail[-1], place) > 4 * self.stage.pixel:
                trail.append(place)
            if len(trail) > max(16, _TRAIL_POINTS // self._size):
                del trail[1:-1:2]
        spots = [*self._places.values(), *self._visited]
        self._visited = [np.min(spots, axis=0), np.max(spots, axis=0)] if spots else []
        spots += [np.array(body.goal) for body in scene.bodies.values() if body.goal]
        if result := scene.result:
            for part in result.parts or [result]:
                spots += [
                    spot for _, each in floor.spots((part.optimum or part).x) for spot in each
                ]
        if spots:
            marks = floor.in_view(np.array(spots))
            self.stage = Stage.around(marks) if refit else self.stage.following(marks)

    def paint(self, scene: Scene) -> list[Marker]:
        canvas = Canvas(self.stage)
        floor = self._floor
        result = scene.result
        shares = result.priorities if result else np.full(self._size, 1 / self._size)
        self._labeller.clear()
        if floor.is_spatial:
            places = self._places
            unplaced = set(range(self._size)) - self._places.keys()
            ground.draw_grid(canvas)
            ground.draw_constraints(canvas, floor)
            self._draw_map(canvas)
            self._draw_held(canvas, scene)
            self._draw_ways(canvas, scene)
            marks = outcome.draw(canvas, floor, scene, self._shades, places, self._labeller)
        else:
            gone = self._scenario.absent.difference(scene.left)
            places = {index: spot for index, spot in self._diagram.items() if index not in gone}
            unplaced = set()
            marks = []
            caption = "who talks to whom; these agents have no positions"
            canvas.text("grid", caption, self.stage.at(MAP[0], MAP[1] - 11), 16, DIM, align=0)
        largest = min(20, 100 / math.sqrt(self._size))
        radii = largest * np.maximum(np.sqrt(shares / shares.max()), 0.4)
        self._draw_links(canvas, scene, places)
        for index, place in places.items():
            self._draw_agent(canvas, scene, index, place, radii[index])
        self._draw_labels(canvas, scene, places, radii, shares)
        if result and len(places) <= _CROWD and not floor.has_places_to_decide:
            self._draw_values(canvas, result, places, radii)
        for text, place, radius in marks:
            self._draw_label(canvas, "names", text, place, radius, 15, DIM)
        board.draw_headlines(canvas, self._scenario, scene, floor)
        board.draw_priorities(canvas, self._scenario, scene, self._shades, shares, unplaced)
        board.draw_key(canvas)
        return canvas.markers

    @cached_property
    def _shades(self) -> np.ndarray:
        return colours(self._size)

    @cached_property
    def _diagram(self) -> dict[int, Vector]:
        low, high = self.stage.corners
        spots = (low + high) / 2 + graph_layout(self._scenario) * 0.4 * (high - low)
        return dict(enumerate(spots))

    def _draw_map(self, canvas: Canvas) -> None:
        """Its markers are many points, so they are made once for each stage."""
        if walls := self._floor.walls:
            if not self._map or self._map[0] is not self.stage:
                self._map = self.stage, building.map_markers(walls, self.stage)
            canvas.markers += self._map[1]

    def _draw_held(self, canvas: Canvas, scene: Scene) -> None:
        scenario = self._scenario
        if scenario.building and scene.held:
            for index, way in scene.held.items():
                clearance = scenario.clearances[scenario.names[index]]
                grid = scenario.building.grid(clearance)
                building.draw_held(canvas, grid, way, clearance, self._shades[index], index)

    def _draw_ways(self, canvas: Canvas, scene: Scene) -> None:
        if not self._way_finder:
            return
        names = self._scenario.names
        clearances = self._scenario.clearances
        driving = self._places.keys() - {*scene.missing, *scene.left}
        trips = {
            index: (complex(*self._places[index]), complex(*body.goal), clearances[names[index]])
            for index, body in scene.bodies.items()
            if body.goal and index in driving
        }
        for index, way in self._way_finder.find(trips).items():
            canvas.line("ways", way, 1.5, self._shades[index], Layer.LINKS, index)

    def _draw_links(self, canvas: Canvas, scene: Scene, places: Mapping[int, Vector]) -> None:
        names = self._scenario.names
        reports = scene.reports
        is_over = bool(scene.result and scene.result.snapshot.finished and not scene.result.parts)

        def hears(i: int, j: int) -> bool:
            if i not in reports or i in scene.missing:
                return False
            # Agents that have done their last round fall silent, and that is no fault.
            return names[j] in reports[i].heard or (is_over and j not in scene.missing)

        topology = self._scenario.topology
        linked = places.keys() - self._scenario.absent
        edges = [(a, b) for a, b in topology.edges if a in linked and b in linked]
        if topology.radius:
            edges = [(a, b) for a, b in edges if hears(a, b) or hears(b, a)]
        is_crowd = len(edges) > 2 * _CROWD
        by_hearing = (BAD, DOUBTFUL, _FAINT_LINK if is_crowd else LINKED)
        shades = [by_hearing[hears(a, b) + hears(b, a)] for a, b in edges]
        ends = [(places[a], places[b]) for a, b in edges]
        canvas.segments("links", ends, 1 if is_crowd else 2, shades, Layer.LINKS)

    def _draw_agent(
        self, canvas: Canvas, scene: Scene, index: int, place: Vector, radius: float
    ) -> None:
        pixel = self.stage.pixel
        is_missing = index in scene.missing
        shade = GREY if is_missing or index in scene.left else self._shades[index]
        body = scene.bodies.get(index, Body())
        canvas.disc("robots", place, radius, shade, Layer.ROBOTS, index)
        self._labeller.block(self.stage.pixels(place), radius)
        if len(trail := self._trails.get(index, [])) > 1:
            faded = (shade[0], shade[1], shade[2], 0.6)
            canvas.line("trails", np.array([*trail, place]), 2.5, faded, Layer.TRAILS, index)
        if real_radius := self._floor.radii.get(index):
            canvas.line(
                "footprints", circle(place, real_radius, 20), 1.5, shade, Layer.DETAILS, index
            )
        if is_missing:
            canvas.segments("missing", _cross(place, radius * pixel), 3, [BAD], Layer.DETAILS)
            return
        if math.isfinite(body.heading):
            nose = radius * pixel * np.array([math.cos(body.heading), math.sin(body.heading)])
            canvas.line("headings", place + np.outer([0, 1.3], nose), 3, TEXT, Layer.DETAILS, index)
        if body.goal:
            canvas.line(
                "goals", circle(np.array(body.goal), 7 * pixel, 4), 2, shade, Layer.TRAILS, index
            )
        if index in scene.plans:
            canvas.line("plans", scene.plans[index], 4, shade, Layer.TRAILS, index)

    def _draw_labels(
        self,
        canvas: Canvas,
        scene: Scene,
        places: Mapping[int, Vector],
        radii: Vector,
        shares: Vector,
    ) -> None:
        """In a crowd only the foremost get their share, and a label with no room is left out."""
        middle = np.mean(list(places.values()), axis=0) if places else 0
        for rank, index in enumerate(sorted(places, key=lambda index: -round(shares[index], 4))):
            text = short(self._scenario.names[index])
            is_missing = index in scene.missing
            is_brief = len(places) > FEW and rank > 0
            if index in scene.left:
                text += " left"
            elif is_missing or (scene.result and not is_brief):
                text += " missing" if is_missing else f" {board.percent(shares[index])}"
            look = 13 if is_brief and len(places) > _CROWD else 18, BAD if is_missing else TEXT
            way = places[index] - middle
            self._draw_label(canvas, "labels", text, places[index], radii[index], *look, way, index)

    def _draw_values(
        self, canvas: Canvas, result: Result, places: Mapping[int, Vector], radii: Vector
    ) -> None:
        """Each agent's own variables, where they have no shape on the map."""
        for index in places.keys() & result.snapshot.reports.keys():
            own = (s for s in self._scenario.symbols if s.owner == self._scenario.names[index])
            if text := decided(own, result.x, digits=3, with_owners=False).replace(" = ", "="):
                text = textwrap.shorten(text, 30, placeholder=" ...")
                self._draw_label(
                    canvas, "values", text, places[index], radii[index], 22, DECIDED, index=index
                )

    def _draw_label(
        self,
        canvas: Canvas,
        ns: str,
        text: str,
        place: Vector,
        radius: float,
        height: float,
        colour: Colour,
        way: Vector = _DOWN,
        index: int | None = None,
    ) -> None:
        stage = self.stage
        size = np.array([text_width(text, height), height])
        disc = stage.pixels(place)
        key = text if index is None else f"{ns} {index}"
        if (spot := self._labeller.place(key, disc, radius, size, way)) is None:
            return
        canvas.text(ns, text, stage.at(*spot), height, colour, index=index)
        nearest = np.clip(disc, spot - size / 2, spot + size / 2)
        if math.dist(nearest, disc) > radius + 0.6 * height:
            canvas.segments("leaders", [(place, stage.at(*nearest))], 1, [DIM], Layer.TRAILS)


def _cross(centre: Vector, reach: float) -> np.ndarray:
    return centre + reach * np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]])
