"""The side of the animation: its title, its clock, and a bar for each robot."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from moma_ros.arrays import Vector
from moma_ros.results.reader import SavedRun
from moma_ros.results.shift_files import SavedShift
from moma_ros.viz import style
from moma_ros.viz.palette import NIGHT_DIM, NIGHT_GRID, NIGHT_TEXT
from moma_ros.work.task import DONE

NAMED_UP_TO = 12
_LEFT = 0.73


class _Bar(NamedTuple):
    label: str
    share: float
    figure: str


class SidePanel:
    """The bars are the shares of the priorities, or the batteries of workers."""

    def __init__(self, figure: Figure, run: SavedRun, shades: np.ndarray):
        self._run = run
        count = len(shades)
        is_named = count <= NAMED_UP_TO
        title = style.plain(style.short(run.name, 16))
        figure.text(_LEFT, 0.905, title, color=NIGHT_TEXT, fontsize=15, weight="bold")
        self._clock = figure.text(_LEFT, 0.845, "", color=NIGHT_DIM)
        heading = "share of the priorities"
        if run.shift:
            heading = "tasks and batteries" if run.shift.batteries else "tasks"
        figure.text(_LEFT, 0.745, heading, color=NIGHT_TEXT)
        height = min(0.54, 0.105 * count)
        panel: Any = figure.add_axes((_LEFT, 0.72 - height, 0.245, height))
        panel.set(xlim=(0, 1 if is_named or run.shift else np.nanmax(run.priorities)))
        panel.set(ylim=(count - 0.5, -0.7))
        panel.set_axis_off()
        rows = np.arange(count)
        thickness = 0.24 if is_named else 1.0
        middles = rows + 0.17 * is_named
        panel.barh(middles, panel.get_xlim()[1], thickness, color=NIGHT_GRID)
        self._bars = panel.barh(middles, 0, thickness, color=shades)
        look = {"transform": panel.get_yaxis_transform(), "va": "bottom"}
        look |= {"fontsize": 9 if count <= 8 else 7}
        named = rows if is_named else ()
        self._labels = [panel.text(0, row, "", color=NIGHT_DIM, **look) for row in named]
        self._figures = [
            panel.text(1, row, "", color=NIGHT_TEXT, ha="right", **look) for row in named
        ]

    def show(self, seconds: float, rounds: float, priorities: Vector) -> None:
        """A robot that is lost has no priority."""
        run = self._run
        pairs = list(zip(run.scenario.names, priorities, strict=True))
        clock = f"{seconds:.0f} s, " if run.live else ""
        if shift := run.shift:
            is_done = np.array(shift.states) == DONE
            done = np.sum(is_done & (shift.times[:, 2] <= seconds))
            self._clock.set_text(f"{clock}{done:,} of {len(is_done):,} tasks done")
            bars = [_worker_bar(shift, name, seconds, not share) for name, share in pairs]
        else:
            self._clock.set_text(f"{clock}round {rounds:,.0f}")
            bars = [_priority_bar(name, share) for name, share in pairs]
        for patch, bar in zip(self._bars, bars, strict=True):
            patch.set_width(bar.share)
        for label, figure, bar in zip(self._labels, self._figures, bars, strict=False):
            label.set_text(bar.label)
            figure.set_text(bar.figure)


def _priority_bar(name: str, share: float) -> _Bar:
    return _Bar(style.short(name, 14), share, f"{share:.0%}" if share else "lost")


def _worker_bar(shift: SavedShift, name: str, seconds: float, is_lost: bool) -> _Bar:
    _, started, ended = shift.times.T
    is_own = (np.array(shift.robots) == name) & (started <= seconds) & ~(ended <= seconds)
    tasks = [shift.names[index] for index in np.flatnonzero(is_own)[:1]]
    label = ": ".join([style.short(name, 9), *(style.short(task, 12) for task in tasks)])
    if is_lost or name not in shift.batteries:
        return _Bar(label, 0.0, "lost" if is_lost else "")
    charge = float(np.interp(seconds, *shift.batteries[name]))
    return _Bar(label, charge, f"{charge:.0%}")
