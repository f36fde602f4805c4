"""What the team has decided, on the map: points, routes, a formation, and who takes which task."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.result import Result
from moma_ros.arrays import Vector
from moma_ros.nodes.view.canvas import DECIDED, DIM, TEXT, Canvas, Layer, circle, star
from moma_ros.nodes.view.labels import Labeller
from moma_ros.nodes.view.scene import Scene
from moma_ros.nodes.view.tasks import draw_stops
from moma_ros.viz.floor import Floor
from moma_ros.viz.places import TEAM
from moma_ros.wording import short

# Pixels, from the middle.
_STAR, _OWN_STAR, _WAYPOINT, _TASK, _LANDMARK = 21, 12, 2, 21, 8
_CROWD = 25


class Mark(NamedTuple):
    """Something that wants a label."""

    text: str
    place: Vector
    radius: float


def draw(
    canvas: Canvas,
    floor: Floor,
    scene: Scene,
    shades: np.ndarray,
    placed: Collection[int],
    labeller: Labeller,
) -> list[Mark]:
    """The point of an agent that is not among the `placed` bears its name."""
    result = scene.result
    marks = list[Mark]()
    parts = result.parts if result else []
    for number, part in enumerate(parts or filter(None, [result]), 1):
        marks += _decision(canvas, floor, part, shades, placed, f"part {number}" if parts else "")
    marks += _tasks(canvas, floor, result, shades)
    for name, place in floor.landmarks(min(result.snapshot.reports) if result else 0).items():
        arms = _LANDMARK * canvas.stage.pixel * np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
        canvas.segments("landmarks", (place + arms).reshape(2, 2, 2), 2, [TEXT], Layer.OPTIMUM)
        marks.append(Mark(short(name), place, _LANDMARK))
    if result and result.snapshot.shift:
        marks += map(Mark._make, draw_stops(canvas, result.snapshot.shift, floor.landmarks()))
    for mark in marks:
        labeller.block(canvas.stage.pixels(mark.place), mark.radius)
    return [mark for mark in marks if mark.text]


def _decision(
    canvas: Canvas,
    floor: Floor,
    result: Result,
    shades: np.ndarray,
    placed: Collection[int],
    name: str,
) -> Iterator[Mark]:
    """A lost agent's point, which its neighbours may still hold, is left out."""
    pixel = canvas.stage.pixel
    present = result.snapshot.reports
    if result.scenario.is_consensus:
        for index, report in present.items():
            for _, own in floor.spots(report.decision)[:1]:
                if len(own) == 1:
                    canvas.disc("decisions", own[0], 4, shades[index], Layer.DETAILS, index)
                canvas.line("decisions", own, 1.5, shades[index], Layer.TRAILS, index)
    canvas.segments("formation", floor.formation(result.x), 2.5, [DECIDED], Layer.TRAILS)
    best = floor.spots(result.optimum.x) if result.optimum else []
    spots = [spot for spot in floor.spots(result.x) if spot[0] == TEAM or spot[0] in present]
    own_star = _OWN_STAR if len(spots) <= _CROWD else _OWN_STAR / 2

    def size(owner: int, places: np.ndarray) -> float:
        return _WAYPOINT if len(places) > 1 else _STAR if owner == TEAM else own_star

    for owner, places in spots:
        radius = size(owner, places)
        place = places[0]
        if len(places) > 1:
            colour = DECIDED if owner == TEAM else shades[owner]
            canvas.line("decision", places, 5, colour, Layer.DECISION)
        else:
            canvas.fan("decision", place, star(place, radius * pixel), DECIDED, Layer.DECISION)
            if owner != TEAM:
                canvas.disc("owners", place, radius / 3.5, shades[owner], Layer.OPTIMUM)
        is_named = owner != TEAM and owner not in placed and len(spots) <= _CROWD
        label = short(result.scenario.names[owner]) if is_named else ""
        yield Mark(name if owner == TEAM else label, place, radius + 4)
        yield from (Mark("", waypoint, radius + 4) for waypoint in places[1:])
    rings = [
        circle(place, (size(owner, places) + 4) * pixel, 24 if owner == TEAM else 12)[:-1]
        for owner, places in best
        if owner == TEAM or owner in present
        for place in places
    ]
    if rings:
        canvas.segments("optimum", np.vstack(rings), 1.8, [TEXT], Layer.OPTIMUM)


def _tasks(
    canvas: Canvas, floor: Floor, result: Result | None, shades: np.ndarray
) -> Iterator[Mark]:
    """A square, in the colour of the agent that takes it."""
    tasks = floor.tasks(result.x if result else None)
    radius = _TASK if len(tasks) <= _CROWD else _TASK / 2
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
    for number, site, takers in tasks:
        square = site + corners * radius * canvas.stage.pixel
        canvas.line(
            "tasks",
            square,
            4 if takers else 1.5,
            shades[takers[0]] if takers else DIM,
            Layer.BOUNDARIES,
        )
        names = [short(result.scenario.names[index]) for index in takers] if result else []
        text = f"task {number}: {', '.join(names[:3]) or 'free'}" if result else f"task {number}"
        yield Mark(text if len(tasks) <= _CROWD else "", np.array(site), radius + 2)
