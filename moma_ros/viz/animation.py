"""A short film of a run with robots."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from PIL import Image
from scipy.spatial import cKDTree

from moma_ros.arrays import Vector
from moma_ros.results.reader import SavedRun
from moma_ros.viz import style
from moma_ros.viz.backdrop import draw_map
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import BOUNDARY, NIGHT_DIM, NIGHT_GRID, NIGHT_TEXT, WALL
from moma_ros.viz.side_panel import NAMED_UP_TO, SidePanel

_FRAMES = 80
_TRAIL_SECONDS = 8.0  # Of a worker, whose whole trail would cover the floor.
_COLOURS = 96
_FRAME_MS = 70
_FIRST_MS = 600
_LAST_MS = 2000
_SIZE = (8.0, 4.5)
_DPI = 100
_MAP_BOX = (0.015, 0.027, 0.69, 0.946)
_PADDING = (1.42, 1.24)  # Names need more room to the sides.
_MAP_PADDING = (1.04, 1.04)
_NIGHT = "#0f1722"
_FLOOR = "#162130"
_UNKNOWN = "#080d14"
_LINK = "#52688a"
_LEAST_BODY = 25


def write_animation(run: SavedRun, path: Path) -> None:
    floor = Floor(run.scenario)
    moments = _moments(run, floor)
    scene = _Scene(run, floor, int(moments[0]))
    first, *rest = _indexed([scene.frame(moment) for moment in moments])
    durations = [_FIRST_MS, *[_FRAME_MS] * (len(rest) - 1), _LAST_MS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


def _indexed(frames: list[np.ndarray]) -> Iterator[Image.Image]:
    """With one palette for all, so that the GIF stores only what moves.

    Pillow's own mapping to a palette drops two bits, which shifts the hue of dark colours.
    """
    common, counts = np.unique(np.array(frames[:: len(frames) // 4]), return_counts=True)
    colours = _channels(common)
    palette = []
    error = np.full(len(common), np.inf)
    pick = counts.argmax()
    for _ in range(_COLOURS):
        palette.append(colours[pick])
        error = np.minimum(error, abs(colours - colours[pick]).sum(axis=1))
        pick = (error * np.sqrt(counts)).argmax()
    nearest = cKDTree(palette)
    for frame in frames:
        distinct, positions = np.unique(frame, return_inverse=True)
        indices = nearest.query(_channels(distinct))[1].astype(np.uint8)
        image = Image.fromarray(indices[positions].reshape(frame.shape))
        image.putpalette(np.array(palette, np.uint8).tobytes())
        yield image


def _channels(pixels: np.ndarray) -> np.ndarray:
    """Red, green and blue, of pixels that are packed as one number each."""
    return pixels.view(np.uint8).reshape(-1, 4)[:, :3].astype(float)


def _moments(run: SavedRun, floor: Floor) -> Vector:
    """Fractional sample positions, even in time, from the first movement to the last."""
    count = len(run.rounds)
    spots = np.hstack([run.places.reshape(count, -1), floor.points(run.x).reshape(count, -1)])
    placed = np.isfinite(run.places).all(axis=2).sum(axis=1)
    first = int(placed.argmax())
    early = slice(count // 10 + 1)
    if np.nansum(abs(np.diff(run.places, axis=0))):  # The film is of the drive, not the start-up.
        error = abs(run.x - run.optimum).max(axis=1)
        first = max(first, int((error[early] < 0.01 * np.nanstd(run.places)).argmax()))
    moved = np.nan_to_num(abs(np.diff(spots[first:], axis=0))).sum(axis=1)
    travelled = np.concatenate([[0], np.cumsum(moved)])
    last = first + int(np.searchsorted(travelled, 0.998 * travelled[-1]))
    last = last if last > first else count - 1
    times = np.maximum.accumulate(run.seconds) if run.live else np.arange(count)
    frames = 2 * _FRAMES if run.shift else _FRAMES
    return np.interp(np.linspace(times[first], times[last], frames), times, np.arange(count))


def _at(values: np.ndarray, moment: float) -> Any:
    before, after = values[int(moment)], values[min(int(moment) + 1, len(values) - 1)]
    return np.where(np.isnan(after), before, before + (after - before) * (moment % 1))


class _Scene:
    """The artists are made once, and moved for each frame."""

    def __init__(self, run: SavedRun, floor: Floor, first: int):
        self._floor = floor
        self._first = first
        self._run = run
        self._count = len(run.scenario.names)
        self._shades = 0.8 * style.colours(self._count) + 0.2  # Lighter, for the dark ground.
        self._team = floor.points(run.x)
        self._route = floor.has_route
        self._figure = Figure(_SIZE, _DPI, facecolor=_NIGHT)
        self._canvas = FigureCanvasAgg(self._figure)
        self._make_map()
        self._side = SidePanel(self._figure, run, self._shades)
        self._make_legend()

    def _make_map(self) -> None:
        run = self._run
        shades = self._shades
        panel: Any = self._figure.add_axes(_MAP_BOX, facecolor=_FLOOR)
        # Early decisions may lie far outside a map, and would leave it too small to see.
        decisions = self._team[-1:] if self._floor.walls else self._team[self._first :]
        spots = np.vstack([part.reshape(-1, 2) for part in (run.places[self._first :], decisions)])
        spots = self._floor.in_view(spots[np.isfinite(spots).all(axis=1)])
        low, high = np.nanmin(spots, axis=0), np.nanmax(spots, axis=0)
        shape = np.multiply(_SIZE, _MAP_BOX[2:])
        padding = _MAP_PADDING if self._floor.walls else _PADDING
        half = shape * (((high - low) / shape * padding).max() / 2 or 1)
        corner = (low + high) / 2 - half
        (left, bottom), (right, top) = corner, corner + 2 * half
        if self._floor.walls:
            draw_map(panel, self._floor.walls, _FLOOR, WALL, _UNKNOWN)
        cell = 10 ** np.round(np.log10(half[1] / 6))
        panel.set_xticks(np.arange(np.ceil(left / cell), right / cell) * cell, [])
        panel.set_yticks(np.arange(np.ceil(bottom / cell), top / cell) * cell, [])
        panel.set(xlim=(left, right), ylim=(bottom, top))
        panel.tick_params(length=0)
        panel.grid(color=NIGHT_GRID, linewidth=0.7)
        panel.grid(not self._floor.walls)  # Its lines would cut the walls.
        for spine in panel.spines.values():
            spine.set_visible(False)

        self._body = 130 if self._count <= NAMED_UP_TO else 25
        self._edges = () if run.scenario.traffic else run.scenario.topology.edges
        self._links = LineCollection([], colors=_LINK, linewidths=1.1, linestyle=(0, (3, 2)))
        self._trails = LineCollection([], colors=shades, linewidths=self._body**0.5 / 5, alpha=0.8)
        if self._floor.radii:  # In traffic, the trail of a robot with right of way stands out.
            weights = np.nan_to_num(run.priorities).max(axis=0) / np.nanmax(run.priorities)
            self._trails.set(linewidth=1.2 + 3 * weights, alpha=0.55 + 0.4 * weights)
        panel.add_collection(self._links)
        panel.add_collection(self._trails)
        (self._wake,) = panel.plot([], [], color=style.GOLD, linewidth=1.2, alpha=0.6)
        nowhere = np.zeros((2, self._count))
        self._halos = panel.scatter(*nowhere, c=shades, alpha=0.22, linewidths=0, zorder=3)
        # Robots that have a radius are drawn to scale. A marker's size is its width squared.
        points_a_metre = 72 * shape[0] / (right - left)
        widths = [2 * points_a_metre * self._floor.radii.get(i, 0) for i in range(self._count)]
        self._sizes = np.array([width**2 or self._body for width in widths])
        if self._floor.walls:  # On a large map, a robot to scale would be a speck.
            self._sizes = self._sizes.clip(_LEAST_BODY)
        self._held = LineCollection([], alpha=0.3, capstyle="round", joinstyle="round")
        panel.add_collection(self._held)
        self._robots = panel.scatter(
            *nowhere, self._sizes, shades, edgecolors=NIGHT_TEXT, linewidths=0.8, zorder=4
        )
        panel.add_collection(
            LineCollection(
                [*self._floor.boundaries.within(corner, corner + 2 * half)], colors=BOUNDARY
            )
        )
        for center, radius in self._floor.obstacles:
            panel.add_patch(Circle(tuple(center), radius, color=BOUNDARY, alpha=0.6, linewidth=0))
        (self._lost,) = panel.plot(
            [], [], "X", color=NIGHT_DIM, mec=_NIGHT, ms=self._body**0.5 * 1.2
        )
        sites = np.reshape([task.site for task in self._floor.tasks(None)], (-1, 2))
        panel.plot(*sites.T, "s", mfc="none", mec=NIGHT_DIM, ms=22)
        for name, place in self._floor.landmarks().items() if run.shift else ():
            panel.plot(*place, "D", color=NIGHT_DIM, markersize=4)
            beside = {"textcoords": "offset points", "ha": "center", "fontsize": 7}
            panel.annotate(style.short(name, 14), place, (0, 7), color=NIGHT_DIM, **beside)
        size = 21 if self._team.shape[1] == 1 else 11
        look: dict[str, Any] = {**style.STAR, "ms": size, "mec": _NIGHT}
        if self._route:
            look = {"marker": "o", "markersize": 4, "linewidth": 2, "color": style.GOLD}
        (self._decision,) = panel.plot([], [], zorder=5 if size > 11 or self._route else 3, **look)
        outline = [withStroke(linewidth=3, foreground=_FLOOR)]
        self._names = [
            panel.annotate(
                style.short(name, 14),
                (0, 0),
                (0, 0),
                textcoords="offset points",
                color=shade,
                weight="bold",
                fontsize=9,
                va="center",
                ha="center",
                path_effects=outline,
                zorder=3.5 if self._floor.radii else 6,
            )
            for name, shade in zip(run.scenario.names, shades, strict=True)
            if self._count <= NAMED_UP_TO
        ]

    def _make_legend(self) -> None:
        run = self._run
        handles: dict[str, Any] = {"link": self._links} if self._edges else {}
        if self._team.size:
            handles = {"the team's decision": self._decision, **handles}
        if any(run.held):
            handles["a reserved narrow place"] = Line2D(
                [], [], color=NIGHT_DIM, alpha=0.4, linewidth=8
            )
        self._figure.legend(
            handles.values(),
            handles.keys(),
            loc="lower left",
            bbox_to_anchor=(0.715, 0.01),
            labelcolor=NIGHT_DIM,
            fontsize=9,
            markerscale=0.7,
        )

    def frame(self, moment: float) -> np.ndarray:
        run = self._run
        past = slice(self._first, int(moment) + 1)
        places = _at(run.places, moment)
        shares = np.nan_to_num(_at(run.priorities, moment))
        recent = run.places[past]
        if run.shift:
            recent = recent[run.seconds[past] > _at(run.seconds, moment) - _TRAIL_SECONDS]
        trails = np.concatenate([recent, [places]]).swapaxes(0, 1)
        self._trails.set_segments(list(trails))
        self._links.set_segments([places[[a, b]] for a, b in self._edges])
        held = run.held[round(moment)]
        self._held.set_segments(list(held.values()))
        self._held.set_color(self._shades[list(held)].tolist())
        self._held.set_linewidth(np.sqrt(self._sizes[list(held)]))
        self._robots.set_offsets(places)
        self._halos.set_offsets(places)
        self._halos.set_sizes(
            self._sizes
            * (1.5 + (5 if self._floor.radii else 11) * shares / np.nanmax(run.priorities))
        )
        team = _at(self._team, moment)
        self._decision.set_data(*team.T)
        if len(team) == 1:
            self._wake.set_data(*np.vstack([self._team[past, 0], team]).T)
        # A lost robot stays where it was last heard, as a grey cross.
        is_lost = ~run.present[int(moment)]
        heard = run.present[: int(moment) + 1]
        last = run.places[int(moment) - heard[::-1].argmax(axis=0), range(self._count)]
        self._lost.set_data(*last[is_lost].T)
        places = np.where(is_lost[:, None], last, places)
        for row, (name, offset) in enumerate(zip(self._names, self._offsets(places), strict=False)):
            name.set(visible=bool(np.isfinite(places[row]).all()), position=offset)
            name.set_color(NIGHT_DIM if is_lost[row] else self._shades[row])
            name.xy = tuple(np.nan_to_num(places[row]))
        self._side.show(_at(run.seconds, moment), _at(run.rounds, moment), shares)
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba()).view(np.uint32)[:, :, 0]

    def _offsets(self, places: np.ndarray) -> Iterator[tuple[float, float]]:
        """Each name keeps to the side away from the others, so that a huddle stays legible."""
        known = np.isfinite(places).all(axis=1)
        middle = places[known].mean(axis=0) if known.any() else np.zeros(2)
        for name, (right, up) in zip(self._names, np.nan_to_num(places - middle), strict=False):
            angle = np.arctan2(up, right) if right or up else np.pi / 2
            yield (13 + 3.2 * len(name.get_text())) * np.cos(angle), 17 * np.sin(angle)
