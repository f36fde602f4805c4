"""The Pareto front: scatters for two or three objectives, parallel coordinates beyond."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist

from moma_ros.results.reader import SavedFront
from moma_ros.viz import style

_NUMBERED_UP_TO = 30
_ROOMY_UP_TO = 10
_DOUBTFUL = "not converged, or dominated"


def front(saved: SavedFront) -> Figure:
    return {2: _curve, 3: _surface}.get(saved.objectives.shape[1], _parallel)(saved)


def _curve(saved: SavedFront) -> Figure:
    figure = style.new_figure(saved, "the Pareto front", (6.5, 5))
    panel = figure.subplots()
    sound = saved.objectives[~saved.doubtful]
    panel.plot(*sound[np.argsort(sound[:, 0])].T, color=style.PALE, zorder=1)
    _scatter(panel, saved, (0, 1))
    if len(saved.objectives) <= _NUMBERED_UP_TO:
        scaled = _scaled(saved, saved.objectives)
        numbered: list[np.ndarray] = []
        for number, (point, place) in enumerate(zip(saved.objectives, scaled, strict=True), 1):
            if all(np.linalg.norm(place - other) > 0.035 for other in numbered):
                numbered.append(place)
                panel.annotate(
                    str(number), point, (5, 5), textcoords="offset points", color=style.FAINT
                )
    _legend(panel)
    return figure


def _surface(saved: SavedFront) -> Figure:
    figure = style.new_figure(saved, "the Pareto front", (10, 6))
    grid = figure.add_gridspec(3, 2, width_ratios=[2.1, 1])
    space: Any = figure.add_subplot(grid[:, 0], projection="3d", computed_zorder=False)
    space.view_init(24, 42)
    _scatter(space, saved, (0, 1, 2))
    space.set_zlabel(f"objective of {style.short(saved.scenario.names[2])}", labelpad=6)
    space.locator_params(nbins=5)
    _legend(space)
    for row, pair in enumerate(combinations(range(3), 2)):
        panel = figure.add_subplot(grid[row, 1])
        _scatter(panel, saved, pair)
        panel.set(
            xlabel=style.short(saved.scenario.names[pair[0]]),
            ylabel=style.short(saved.scenario.names[pair[1]]),
        )
    return figure


def _scatter(panel: Any, saved: SavedFront, axes: tuple[int, ...]) -> None:
    costs = saved.objectives[:, axes]
    names = saved.scenario.names
    doubtful = saved.doubtful
    # With three objectives, the colour follows the third from one view to the next.
    third = _scaled(saved, saved.objectives)[~doubtful, -1]
    paint = {"c": third, "cmap": "viridis"} if len(names) == 3 else {"color": style.BLUE}
    panel.scatter(*costs[~doubtful].T, s=36 if len(costs) <= 60 else 14, alpha=1, **paint)
    if doubtful.any():
        panel.plot(*costs[doubtful].T, "x", color=style.ORANGE, label=_DOUBTFUL)
    if saved.choice is not None:
        panel.plot(*saved.choice[list(axes), None], label="choice", zorder=9, **style.STAR)
    panel.set_xlabel(f"objective of {style.short(names[axes[0]])}")
    panel.set_ylabel(f"objective of {style.short(names[axes[1]])}")


def _parallel(saved: SavedFront) -> Figure:
    order = _axis_order(saved)
    names = [saved.scenario.names[k] for k in order]
    costs = saved.objectives[:, order]
    roomy = len(names) <= _ROOMY_UP_TO
    positions = np.arange(len(names))
    size = (10 if len(names) <= 50 else 14, 5)
    figure = style.new_figure(saved, "the Pareto front, a line for each point", size)
    panel = figure.subplots()
    scaled = _scaled(saved, saved.objectives)[:, order]
    lines = np.stack([np.broadcast_to(positions, scaled.shape), scaled], axis=2)
    thin = {"linewidth": 1.2 if roomy else 0.7, "alpha": 0.75 if len(costs) <= 50 else 0.4}
    sound = LineCollection(list(lines[~saved.doubtful]), cmap="viridis", **thin)
    sound.set_array(scaled[~saved.doubtful].mean(axis=1))
    panel.add_collection(sound)
    if saved.doubtful.any():
        doubtful = list(lines[saved.doubtful])
        panel.add_collection(
            LineCollection(doubtful, color=style.ORANGE, linestyle=":", label=_DOUBTFUL, **thin)
        )
    if not saved.doubtful.all():
        style.colour_bar(figure, sound, label="mean of the scaled objectives")
    if saved.choice is not None:
        chosen = _scaled(saved, saved.choice)[order]
        panel.plot(chosen, color=style.INK, linewidth=3, label="choice")
    for position, column in enumerate(costs.T if roomy else ()):
        panel.text(position, 1.02, f"{column.max():.3g}", ha="center", va="bottom", fontsize=8)
        panel.text(position, -0.02, f"{column.min():.3g}", ha="center", va="top", fontsize=8)
    panel.set_xticks(*style.name_ticks(names, 100), rotation=0 if len(names) <= 6 else 90)
    panel.tick_params("x", labelsize=10 if len(names) <= 50 else 7)
    panel.set_yticks([0, 1], ["best", "worst"])
    panel.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.08, 1.08), ylabel="objective")
    panel.grid(axis="x", color=style.PALE)
    _legend(panel, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2)
    return figure


def _axis_order(saved: SavedFront) -> np.ndarray:
    """Among many objectives, like stands beside like: or else the lines are a thicket."""
    scaled = _scaled(saved, saved.objectives).T
    if len(scaled) <= _ROOMY_UP_TO:
        return np.arange(len(scaled))
    return leaves_list(linkage(pdist(scaled), "average", optimal_ordering=len(scaled) <= 300))


def _scaled(saved: SavedFront, costs: np.ndarray) -> np.ndarray:
    ranges = np.ptp(saved.objectives, axis=0)
    return (costs - saved.objectives.min(axis=0)) / np.where(ranges > 0, ranges, 1)


def _legend(panel: Any, **placement: Any) -> None:
    if panel.get_legend_handles_labels()[0]:
        panel.legend(**(placement or {"loc": "upper right"}))
