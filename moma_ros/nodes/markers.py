"""The team as rviz markers."""

import colorsys
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from moma_ros.analysis.assessment import Assessment
from moma_ros.problem.arrays import Vector
from moma_ros.protocol.message import Report
from moma_ros.scenario import Scenario
from moma_ros.scenario.places import agent_place, decision_points, graph_layout

_Colour = tuple[float, float, float]
_GREY, _WHITE = (0.45, 0.45, 0.45), (1.0, 1.0, 1.0)
# By how many of a link's two ends hear the other.
_LINK_COLOURS = ((0.9, 0.2, 0.2), (1.0, 0.7, 0.1), (0.2, 0.8, 0.3))
_LAYOUT_RADIUS = 4.0
_FARTHEST = 1e9  # rviz works in single precision.


class Painter:
    """An agent with no position of its own stands where a layout of the graph puts it."""

    def __init__(self, scenario: Scenario):
        self._scenario, self._points = scenario, np.array(decision_points(scenario), int)
        spread = max(1.0, math.sqrt(len(scenario.agents) / 20))
        self._layout = graph_layout(scenario) * _LAYOUT_RADIUS * spread
        self._drawn: set[tuple[str, int]] = set()

    def paint(
        self, reports: Mapping[int, Report], missing: Collection[int], view: Assessment | None
    ) -> MarkerArray:
        """`reports` holds the last word of each agent that has been heard."""
        places = self._layout.copy()
        for index, report in reports.items():
            places[index] = agent_place(self._scenario, index, report) or places[index]
        present = {index: report for index, report in reports.items() if index not in missing}
        markers = list(self._links(places, present))
        for index, place in enumerate(places):
            markers += self._agent(index, place, present.get(index), view)
        if view and view.optimum:
            markers.append(self._optimum(view.optimum.x, places))
        before, self._drawn = self._drawn, {(marker.ns, marker.id) for marker in markers}
        markers += [Marker(ns=ns, id=i, action=Marker.DELETE) for ns, i in before - self._drawn]
        for marker in markers:
            marker.header.frame_id = self._scenario.frame  # A zero stamp suits any clock.
        return MarkerArray(markers=markers)

    def _links(self, places: np.ndarray, present: Mapping[int, Report]) -> Iterator[Marker]:
        names, edges = self._scenario.names, self._scenario.topology.edges
        marker = _marker("links", 0, Marker.LINE_LIST, _WHITE, (0.04, 0, 0))
        for a, b in edges:
            hearing = sum(
                i in present and names[j] in present[i].heard for i, j in ((a, b), (b, a))
            )
            marker.points += [_point(places[a]), _point(places[b])]
            marker.colors += [_colour(_LINK_COLOURS[hearing])] * 2
        if edges:
            yield marker

    def _agent(
        self, index: int, place: Vector, report: Report | None, view: Assessment | None
    ) -> Iterator[Marker]:
        """A disc whose area shows its priority, a label, and its own decision."""
        text, size = self._scenario.names[index], len(self._scenario.agents)
        colour = colorsys.hsv_to_rgb(index * 0.618 % 1, 0.6, 1.0) if report else _GREY
        priority = float(view.priorities[index]) if view else 1 / size
        width = min(1.5, 0.15 + 0.35 * math.sqrt(priority * size))
        yield _marker("robots", index, Marker.CYLINDER, colour, (width, width, 0.15), place)
        text += f"\n{priority:.1%}" if report else "\nmissing"
        if report and len(self._points):
            yield self._decision("decisions", index, report.decision, colour, 0.15)
        elif report:
            text += f"\n{_numbers(report.decision)}"
        yield _text("labels", index, text, (place[0], place[1] + width / 2 + 0.5))

    def _optimum(self, x: Vector, places: np.ndarray) -> Marker:
        if not len(self._points):
            return _text("optimum", 0, f"optimum\n{_numbers(x)}", (0, places[:, 1].min() - 1.2))
        marker = self._decision("optimum", 0, x, _WHITE, 0.35)
        marker.color.a = 0.4
        return marker

    def _decision(self, ns: str, index: int, x: Vector, colour: _Colour, size: float) -> Marker:
        places = x[self._points]
        if len(places) == 1:
            return _marker(ns, index, Marker.SPHERE, colour, (size, size, size), places[0])
        marker = _marker(ns, index, Marker.LINE_STRIP, colour, (size / 2, 0, 0))
        marker.points = [_point(place) for place in places]
        return marker


def _marker(
    ns: str,
    index: int,
    kind: int,
    colour: _Colour,
    scale: Sequence[float],
    place: Sequence[float] | Vector = (0, 0),
) -> Marker:
    x, y, z = map(float, scale)
    marker = Marker(ns=ns, id=index, type=kind, color=_colour(colour), scale=Vector3(x=x, y=y, z=z))
    marker.pose.position = _point(place)
    return marker


def _text(ns: str, index: int, text: str, place: Sequence[float]) -> Marker:
    marker = _marker(ns, index, Marker.TEXT_VIEW_FACING, _WHITE, (0, 0, 0.3), place)
    marker.text = text
    return marker


def _numbers(x: Vector) -> str:
    """With no spaces, which rviz draws very wide."""
    return ",".join(f"{value:.4g}" for value in x[:3]) + (",..." if len(x) > 3 else "")


def _point(place: Sequence[float] | Vector) -> Point:
    x, y = (max(-_FARTHEST, min(_FARTHEST, float(value))) for value in place)
    return Point(x=x, y=y)


def _colour(colour: _Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
