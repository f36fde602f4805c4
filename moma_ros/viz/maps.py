"""A run in the plane: the team's graph, and the robots' paths."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from moma_ros.errors import listing
from moma_ros.results.reader import SavedRun
from moma_ros.viz import style
from moma_ros.viz.backdrop import draw_map
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import BOUNDARY, WALL
from moma_ros.viz.places import TEAM, graph_layout
from moma_ros.viz.walls import Walls

_NAMED_UP_TO = 120
_NAMED_PATHS_UP_TO = 25
_UNKNOWN = "#dde2e8"


def topology(run: SavedRun) -> Figure:
    scenario = run.scenario
    shares = np.nan_to_num(run.priorities[-1])
    alive = run.present[-1]
    count = len(shares)
    spots = np.asarray(graph_layout(scenario), float)
    side = 5.5 if count <= 30 else 9
    figure = style.new_figure(run, "links, and priorities as areas", (side + 1, side))
    panel: Any = figure.subplots()
    links = [spots[[a, b]] for a, b in scenario.topology.edges]
    working = [alive[a] and alive[b] for a, b in scenario.topology.edges]
    dashes = ["-" if works else ":" for works in working] or "-"
    width = 1.5 if len(links) <= 100 else 0.6
    panel.add_collection(LineCollection(links, colors=style.PALE, lw=width, linestyle=dashes))
    areas = 12 + min(900, 9000 / count) * shares / (shares.max() or 1)
    panel.scatter(*spots[alive].T, areas[alive], style.colours(count)[alive], zorder=3)
    panel.plot(*spots[~alive].T, "x", color=style.FAINT)
    # Names point away from the middle, where a ring or a star leaves them most room.
    outward = spots - spots.mean(axis=0)
    angles = np.where(outward.any(axis=1), np.arctan2(outward[:, 1], outward[:, 0]), np.pi / 2)
    for index, angle in enumerate(angles if count <= _NAMED_UP_TO else ()):
        reach = 4 + np.sqrt(areas[index]) / 2
        right = np.cos(angle)
        up = np.sin(angle)
        placement: dict[str, Any] = {"ha": _side(right, "right", "left")}
        placement |= {"va": _side(up, "top", "bottom"), "fontsize": 10}
        if count > 30:
            placement = {"ha": "left" if right >= 0 else "right", "va": "center", "fontsize": 7}
            turn = np.degrees(angle) + 180 * (right < 0)
            placement |= {"rotation": turn, "rotation_mode": "anchor"}
        label = run.labels[index]
        offset = (reach * right, reach * up)
        panel.annotate(label, spots[index], offset, textcoords="offset points", **placement)
    (left, bottom), (right, top) = spots.min(axis=0) - 0.25, spots.max(axis=0) + 0.25
    panel.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    panel.set_axis_off()
    return figure


def _side(component: float, negative: str, positive: str) -> str:
    return "center" if abs(component) < 0.3 else positive if component > 0 else negative


def is_spatial(run: SavedRun) -> bool:
    return Floor(run.scenario).is_spatial or bool(np.isfinite(run.places).any())


def paths(run: SavedRun) -> Figure:
    floor = Floor(run.scenario)
    shades = style.colours(len(run.scenario.names))
    figure = style.new_figure(run, "the route" if floor.has_route else "paths", (7, 6))
    panel = figure.subplots()
    team = floor.points(run.x)
    for index, shade in enumerate(shades):
        _draw_trail(panel, run, index, shade)
    if floor.has_route:
        for earlier in team[np.unique(np.geomspace(1, len(team), 8).astype(int) - 1)]:
            faded = panel.plot(*earlier.T, color=style.PALE, linewidth=1, zorder=1)
        faded[0].set_label("earlier decisions")
    elif team.shape[1] == 1:
        panel.plot(*team[:, 0].T, ":", color=style.FAINT, zorder=1, label="earlier decisions")
    _draw_decision(panel, run, floor, shades)
    _draw_tasks(panel, run, floor, shades)
    best = floor.points(run.optimum[-1])
    if np.isfinite(best).any():
        shade = style.ORANGE if floor.has_route else style.INK
        panel.plot(*best.T, "+", color=shade, markersize=7, label="optimum", zorder=5)
    if floor.walls:
        _draw_walls(panel, floor.walls)
    _frame(panel, floor, [run.places, team[-1], best])
    handles = dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    if handles:
        panel.legend(handles.values(), handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    frame = style.plain(run.scenario.frame)
    panel.set(xlabel=f"x in {frame}", ylabel=f"y in {frame}")
    return figure


def _draw_walls(panel: Any, walls: Walls) -> None:
    draw_map(panel, walls, "#ffffff", WALL, _UNKNOWN)
    panel.grid(False)  # Its lines would cut the walls.
    for label, shade in (("wall", WALL), ("unknown", _UNKNOWN)):  # An image has no legend.
        panel.add_patch(Rectangle(walls.corners[0], 0, 0, color=shade, linewidth=0, label=label))


def _draw_decision(panel: Any, run: SavedRun, floor: Floor, shades: np.ndarray) -> None:
    if len(ends := floor.formation(run.x[-1])):
        panel.add_collection(LineCollection([*ends], colors=style.GOLD, label="formation"))
    for owner, places in floor.spots(run.x[-1]):
        if owner != TEAM and not run.present[-1, owner]:
            continue
        whose = "the team's" if owner == TEAM else "an agent's"
        if len(places) > 1:
            shade = style.INK if owner == TEAM else shades[owner]
            panel.plot(*places.T, "o-", color=shade, markersize=4, label=f"{whose} route")
        else:
            look = style.STAR if owner == TEAM else {**style.STAR, "ms": 12, "mec": shades[owner]}
            panel.plot(*places.T, label=f"{whose} decision", zorder=4, **look)


def _draw_tasks(panel: Any, run: SavedRun, floor: Floor, shades: np.ndarray) -> None:
    """And the landmarks. A history has no parameters, so both stand where the file puts them."""
    tasks = floor.tasks(run.x[-1])
    beside = {"textcoords": "offset points", "ha": "center"}
    for number, site, takers in tasks:
        panel.plot(*site, "s", mfc="none", mec=shades[takers[0]] if takers else style.FAINT, ms=18)
        if len(tasks) <= _NAMED_PATHS_UP_TO:
            whose = listing((style.short(run.scenario.names[index]) for index in takers), 3)
            label = f"task {number}: {whose or 'free'}"
            panel.annotate(label, site, (0, 14), color=style.FAINT, **beside)
    if not np.nansum(run.changes[:, :, 1]):
        for name, place in floor.landmarks().items():
            panel.plot(*place, "D", color=style.FAINT, markersize=5)
            panel.annotate(style.short(name), place, (0, -15), color=style.FAINT, **beside)


def _frame(panel: Any, floor: Floor, shown: list[np.ndarray]) -> None:
    """Early decisions are left to run off the edge: at UTM coordinates they start 5,000 km away."""
    spots = np.vstack([part.reshape(-1, 2) for part in shown])
    spots = floor.in_view(spots[np.isfinite(spots).all(axis=1)])
    low, high = (spots.min(axis=0), spots.max(axis=0)) if len(spots) else np.zeros((2, 2))
    half = np.maximum(0.6 * (high - low), 0.35 * (high - low).max()) + (low == high).all()
    if floor.walls:  # Its rim is margin enough.
        half = np.maximum(0.52 * (high - low), 0.15 * (high - low).max())
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    if len(boundaries := floor.boundaries.within(low, high)):
        panel.add_collection(
            LineCollection([*boundaries], colors=BOUNDARY, lw=1.2, label="constraints")
        )
    for centre, radius in floor.obstacles:
        panel.add_patch(Circle(tuple(centre), radius, color=BOUNDARY, alpha=0.4, linewidth=0))
    panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    panel.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    panel.locator_params(axis="x", nbins=5 if abs(low[0]) > 1e4 else 8)


def _draw_trail(panel: Any, run: SavedRun, index: int, shade: np.ndarray) -> None:
    """Named where it starts, since a team often ends in one spot. A lost robot ends in a cross."""
    places = run.places[:, index]
    is_lost = not run.present[-1, index]
    known = places[np.isfinite(places).all(axis=1)]
    few = len(run.scenario.names) <= _NAMED_PATHS_UP_TO
    if not len(known):
        return
    panel.plot(*places.T, color=shade, linewidth=1.8 if few else 0.8, alpha=0.4 if is_lost else 1)
    panel.plot(*known[0], "o", color=shade, markerfacecolor="white", markersize=7 if few else 3)
    if is_lost:
        panel.plot(*known[-1], "X", color=style.FAINT, mec="white", markersize=12 if few else 7)
    else:
        panel.plot(*known[-1], "o", color=shade, markersize=8 if few else 4)
    if few:
        label = run.labels[index]
        # In its own colour, since another robot may end where it starts.
        look = {"textcoords": "offset points", "ha": "center", "color": 0.75 * shade[:3]}
        across, up = known[np.linalg.norm(known - known[0], axis=1).argmax()] - known[0]
        panel.annotate(label, known[0], (0, -16 if up > abs(across) else 9), weight="bold", **look)
