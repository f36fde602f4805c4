"""A shift: who did what and when, how long tasks waited, and the batteries."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from moma_ros.results.reader import SavedRun
from moma_ros.results.shift_files import SavedShift
from moma_ros.viz import style
from moma_ros.work.task import CANCELLED, DONE, FAILED

_FAILED = "#c62828"
_LETTERS_ACROSS = 150  # Of a task's name, that fit the width of the picture.
_LOOKS: dict[str, dict[str, Any]] = {
    FAILED: {"facecolor": "white", "edgecolor": _FAILED, "hatch": "xxxx"},
    CANCELLED: {"facecolor": style.PALE, "edgecolor": "white"},
}


def shift(run: SavedRun, saved: SavedShift) -> Figure:
    names = run.scenario.names
    done = saved.states.count(DONE)
    subject = f"{done:,} of {len(saved.names):,} tasks done"
    heights = [0.7 + min(4.0, 0.32 * len(names)), 1.8, *[1.8] * bool(saved.batteries)]
    figure = style.new_figure(run, subject, (10, sum(heights) + 0.8))
    panels: Any = figure.subplots(len(heights), sharex=True, gridspec_kw={"height_ratios": heights})
    moments = [saved.times.ravel(), *(times for times, _ in saved.batteries.values())]
    end = np.nanmax(np.concatenate([[1.0], *moments, run.seconds[-1:]]))
    shades = dict(zip(names, style.colours(len(names)), strict=True))
    _draw_work(panels[0], saved, shades, end)
    _draw_waits(panels[1], saved, shades, end)
    if saved.batteries:
        for name, (times, charges) in saved.batteries.items():
            panels[2].plot(times, 100 * charges, color=shades.get(name, style.FAINT), linewidth=1.3)
        panels[2].set(ylabel="battery, %", ylim=(0, 103))
    panels[-1].set(xlabel="seconds", xlim=(0, 1.01 * end))
    return figure


def _draw_work(panel: Any, saved: SavedShift, shades: dict[str, Any], end: float) -> None:
    """A bar for each task, from its first stop to its end."""
    rows = {name: row for row, name in enumerate(shades)}
    bars: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for name, state, robot, (_, started, ended) in zip(*saved[:4], strict=True):
        if robot in rows and np.isfinite(started):
            length = max(np.fmin(ended, end) - started, end / 600)
            bars.setdefault((robot, state), []).append((started, length))
            if len(name) + 1 <= _LETTERS_ACROSS * length / end:
                colour = style.INK if state in _LOOKS else "white"
                look = {"ha": "center", "va": "center", "fontsize": 7, "color": colour}
                panel.text(started + length / 2, rows[robot], style.plain(name), **look)
    for (robot, state), spans in bars.items():
        look = _LOOKS.get(state, {"facecolor": shades[robot], "edgecolor": "white"})
        panel.broken_barh(spans, (rows[robot] - 0.36, 0.72), linewidth=0.4, **look)
    positions, labels = style.name_ticks(list(shades), 20)
    panel.set_yticks(positions, labels)
    panel.set(ylim=(len(rows) - 0.4, -0.6), title="each task, from its first stop to its end")
    panel.grid(False, axis="y")
    shown = [state for state in _LOOKS if any(state == each for _, each in bars)]
    if shown:
        handles = [Patch(label=state, **_LOOKS[state]) for state in shown]
        panel.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 0.97), ncol=2)


def _draw_waits(panel: Any, saved: SavedShift, shades: dict[str, Any], end: float) -> None:
    posted, started, ended = saved.times.T
    is_served = np.isfinite(started)
    colours = [shades.get(r, shades[next(iter(shades))]) for r in np.array(saved.robots)[is_served]]
    size = 16 if len(posted) <= 200 else 5
    panel.scatter(
        posted[is_served], (started - posted)[is_served], size, colours or None, clip_on=False
    )
    if (is_open := ~is_served & np.isnan(ended)).any():
        look = {"color": style.FAINT, "mfc": "none", "label": "still waits"}
        panel.plot(posted[is_open], end - posted[is_open], "^", **look)
        panel.legend(loc="upper right")
    panel.set(ylabel="wait, s", title="from posting to the first stop, at the time of posting")
    panel.set_ylim(bottom=0)
