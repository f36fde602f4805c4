"""The error against rounds and against bytes, as a paper would show it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moma_ros.analysis.sweep import Run, Sweep
from moma_ros.arrays import Vector
from moma_ros.viz import style

_AXES = {"round": "rounds", "bytes": "bytes sent by the team"}
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)))  # For print in grey.
_MOST_COLUMNS = 12
_POINTS = 400
_DEPTH = 1e-16  # Of the first error. Below it there is only rounding.
_BEYOND = 1e3  # The axis ends so far above the first error, and below the target.


def convergence(sweep: Sweep) -> Figure:
    """A colour for each value of the first key, and a column for each combination of the rest."""
    groups = sweep.groups
    lines = list(dict.fromkeys(labels[:1] for labels in groups))
    columns = list(dict.fromkeys(labels[1:] for labels in groups))[:_MOST_COLUMNS] or [()]
    figure = Figure((max(4.4, 0.9 + 2.5 * len(columns)), 5.4), constrained_layout=True)
    FigureCanvasAgg(figure)
    panels: Any = figure.subplots(2, len(columns), sharex="row", sharey=True, squeeze=False)
    errors = [run.curve["error"] for run in sweep.finished if run.curve]
    floor, ceiling = _error_range(errors, sweep.target)
    looks = {
        line: {"color": colour, "linestyle": _DASHES[number % len(_DASHES)], "linewidth": 1.6}
        for number, (line, colour) in enumerate(zip(lines, style.colours(len(lines)), strict=True))
    }
    for column, rest in enumerate(columns):
        runs = {line: groups.get((*line, *rest), []) for line in lines}
        for panel, (key, label) in zip(panels[:, column], _AXES.items(), strict=True):
            panel.set(xscale="log", yscale="log", xlabel=label, ylim=(floor, ceiling))
            if floor < sweep.target < ceiling:
                panel.axhline(sweep.target, color=style.FAINT, linewidth=0.7, linestyle=":")
            for line in lines:
                _draw(
                    panel, [run.curve for run in runs[line] if run.curve], key, floor, looks[line]
                )
        pairs = zip(sweep.keys[1:], rest, strict=True)
        title = [f"{key.split('.')[-1]}: {style.short(text, 26)}" for key, text in pairs]
        panels[0, column].set_title("\n".join(map(style.plain, [*title, *_failures(runs)])))
    for panel in panels[:, 0]:
        panel.set_ylabel("error of the farthest agent")
    if not any(np.isfinite(each).any() for each in errors):
        panels[0, 0].text(
            0.5, 0.5, "no error is known", ha="center", transform=panels[0, 0].transAxes
        )
    _label(figure, sweep, looks)
    return figure


def _error_range(errors: Sequence[Vector], target: float) -> tuple[float, float]:
    """One run that diverges, or that reaches zero, must not squash the rest."""
    known = np.concatenate([[], *errors])
    known = known[np.isfinite(known) & (known > 0)]
    if not len(known):
        return 0.1, 10.0
    first = max((each[0] for each in errors if each[0] > 0), default=known.max())
    ceiling = 2 * min(known.max(), _BEYOND * first)
    floor = max(known.min() / 2, _DEPTH * first, target / _BEYOND)
    return min(floor, ceiling / 10), ceiling


def _draw(
    panel: Any, curves: Sequence[Mapping[str, Vector]], key: str, floor: float, look: dict[str, Any]
) -> None:
    """A run that has ended keeps its last error."""
    places = np.unique(np.concatenate([[], *(curve[key][1:] for curve in curves)]))
    places = places[places > 0]
    if len(places) > _POINTS:
        places = np.geomspace(places[0], places[-1], _POINTS)
    if not len(places):
        return
    with np.errstate(all="ignore"):
        exponents = [np.log10(np.clip(curve["error"], floor / 10, 1e300)) for curve in curves]
        rows = [np.interp(places, c[key], each) for c, each in zip(curves, exponents, strict=True)]
        low, median, high = 10 ** np.percentile(rows, [25, 50, 75], axis=0)
    if np.isfinite(median).any():
        panel.fill_between(places, low, high, color=look["color"], alpha=0.2, linewidth=0)
        panel.plot(places, median, **look)


def _failures(runs: Mapping[tuple[str, ...], Sequence[Run]]) -> list[str]:
    """They are in no curve, which would otherwise look better than the method is."""
    return [
        ": ".join([*(style.short(label, 16) for label in line), f"{failed} of {len(each)} failed"])
        for line, each in runs.items()
        if (failed := sum(not run.curve for run in each))
    ]


def _label(figure: Figure, sweep: Sweep, looks: Mapping[tuple[str, ...], dict[str, Any]]) -> None:
    seeds = len({run.seed for run in sweep.finished})
    notes = [f"median and quartiles of {seeds} seeds"] * (seeds > 1)
    notes += ["the dotted line is the target"] * bool(sweep.target)
    notes += ["interrupted"] * sweep.interrupted
    if len({labels[1:] for labels in sweep.groups}) > _MOST_COLUMNS:
        notes.append(f"the first {_MOST_COLUMNS} combinations")
    if sweep.keys and looks:
        figure.suptitle("\n" * ((len(looks) - 1) // 4) + " ")  # It keeps room for the legend.
        handles = [Line2D([], [], **look) for look in looks.values()]
        labels = [style.plain(style.short(label, 28)) for (label,) in looks]
        figure.legend(handles, labels, loc="upper center", ncol=4, borderaxespad=0)
    if notes:
        figure.supxlabel("; ".join(notes), fontsize=9, color=style.FAINT)
