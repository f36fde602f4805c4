"""Shapes as markers. Places are in the team's frame, and sizes in the stage's pixels."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from moma_ros.arrays import Matrix, Vector
from moma_ros.nodes.view.stage import Stage
from moma_ros.viz import palette
from moma_ros.viz.palette import Colour, rgba

TEXT = rgba("#e8eef6")
DIM = rgba("#8fa1b8")
GREY = rgba(palette.FAINT)
DECIDED = rgba(palette.GOLD)
BOUNDARY = rgba(palette.BOUNDARY)
WALL = rgba(palette.WALL)
UNKNOWN = rgba("#2f3542")
LINKED = rgba("#2e6b4d")
GOOD = rgba("#40c977")
DOUBTFUL = rgba("#ff9f43")
BAD = rgba("#ff5c5c")
_OFF_STAGE = 1e7  # Pixels. rviz works in single precision.
_SPACE = 0.45  # Of the text's height.
# Of rviz's Liberation Sans, as shares of the text's height.
_WIDTHS = {
    character: width
    for characters, width in (
        ("ijl'", 0.2),
        ("ftI.,:;![]/", 0.25),
        ("r-()`", 0.3),
        (" ", _SPACE),
        ("cksvxyzJ", 0.45),
        ("ABCDEFGHKNOPQRSTUVXYZw", 0.62),
        ("mMW%", 0.78),
    )
    for character in characters
}


class Layer(IntEnum):
    """Seen from above, each hides those before it."""

    GRID = -6
    MAP = -5
    TINTS = -4
    BOUNDARIES = -3
    LINKS = -2
    TRAILS = -1
    ROBOTS = 0
    DETAILS = 1
    DECISION = 2
    OPTIMUM = 3
    TEXT = 4


def text_width(text: str, height: float) -> float:
    return height * sum(_WIDTHS.get(character, 0.5) for character in text)


def circle(centre: Vector, radius: float, corners: int = 32) -> Matrix:
    angles = np.linspace(0, 2 * np.pi, corners + 1)
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def star(centre: Vector, radius: float) -> Matrix:
    rim = circle(np.zeros(2), radius, 10) @ np.array([[0, 1], [-1, 0]])
    return centre + rim * np.resize([1, 0.42], 11)[:, None]


class Canvas:
    """A marker's id is its `index`, or else counts up in its namespace."""

    def __init__(self, stage: Stage):
        self.stage = stage
        self.markers = list[Marker]()
        self._counts = Counter[str]()
        self._layer_height = min(max(stage.pixel, 0.02), 50.0)

    def disc(
        self,
        ns: str,
        place: Vector,
        radius: float,
        colour: Colour,
        layer: Layer,
        index: int | None = None,
    ) -> None:
        width = 2 * radius * self.stage.pixel
        scale = (width, width, self._layer_height / 2)
        self._add(ns, index, Marker.CYLINDER, colour, scale, place, layer)

    def line(
        self,
        ns: str,
        places: Matrix,
        width: float,
        colour: Colour,
        layer: Layer,
        index: int | None = None,
    ) -> None:
        if len(places) > 1:
            scale = (width * self.stage.pixel, 0, 0)
            marker = self._add(ns, index, Marker.LINE_STRIP, colour, scale, None, layer)
            marker.points = self._points(places)

    def segments(
        self,
        ns: str,
        ends: Sequence | np.ndarray,
        width: float,
        colours: list[Colour],
        layer: Layer,
    ) -> None:
        """`ends` holds pairs of places. There is one colour, or one for each pair."""
        if len(ends):
            scale = (width * self.stage.pixel, 0, 0)
            marker = self._add(ns, None, Marker.LINE_LIST, colours[0], scale, None, layer)
            marker.points = self._points(np.reshape(ends, (-1, 2)))
            if len(colours) > 1:
                marker.colors = [_colour(colour) for colour in colours for _ in range(2)]

    def fan(self, ns: str, centre: Vector, rim: Matrix, colour: Colour, layer: Layer) -> None:
        """Fills a closed, anticlockwise rim."""
        corners = np.stack([np.broadcast_to(centre, rim[1:].shape), rim[:-1], rim[1:]], axis=1)
        self._triangles(ns, corners, colour, layer, None)

    def rectangles(
        self, ns: str, corners: np.ndarray, colour: Colour, layer: Layer, index: int | None = None
    ) -> None:
        """`corners` holds four for each, anticlockwise."""
        if len(corners):
            self._triangles(ns, corners[:, [0, 1, 2, 0, 2, 3]], colour, layer, index)

    def text(
        self,
        ns: str,
        text: str,
        place: Vector,
        height: float,
        colour: Colour = TEXT,
        align: float = 0.5,
        index: int | None = None,
    ) -> None:
        """One line. `align` is the share of it that lies left of the place."""
        text = "".join(c if " " <= c <= "~" else "?" for c in text)  # rviz has no other glyphs.
        pixel = self.stage.pixel
        middle = place + np.array([(0.5 - align) * text_width(text, height) * pixel, 0])
        # rviz2 takes a space's width from x, at twice the scale. By default it is a metre.
        scale = (2 * _SPACE * height * pixel, 0, height * pixel)
        self._add(ns, index, Marker.TEXT_VIEW_FACING, colour, scale, middle, Layer.TEXT).text = text

    def _triangles(
        self, ns: str, corners: np.ndarray, colour: Colour, layer: Layer, index: int | None
    ) -> None:
        marker = self._add(ns, index, Marker.TRIANGLE_LIST, colour, (1, 1, 1), None, layer)
        marker.points = self._points(corners.reshape(-1, 2))
        marker.colors = [marker.color] * len(marker.points)  # Then rviz does not shade it.

    def _add(
        self,
        ns: str,
        index: int | None,
        kind: int,
        colour: Colour,
        scale: Sequence[float],
        place: Vector | None,
        layer: Layer,
    ) -> Marker:
        if index is None:
            index = self._counts[ns]
            self._counts[ns] = self._counts[ns] + 1
        x, y, z = map(float, scale)
        marker = Marker(ns=ns, id=index, type=kind, color=_colour(colour))
        marker.scale = Vector3(x=x, y=y, z=z)
        if place is not None:
            marker.pose.position = self._points(np.array([place]))[0]
        marker.pose.position.z = layer * self._layer_height
        self.markers.append(marker)
        return marker

    def _points(self, places: Matrix) -> list[Point]:
        reach = _OFF_STAGE * self.stage.pixel
        near = np.clip(places - self.stage.anchor, -reach, reach)
        return [Point(x=x, y=y) for x, y in near.tolist()]


def _colour(colour: Colour) -> ColorRGBA:
    red, green, blue, alpha = map(float, colour)
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
