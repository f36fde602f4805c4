"""A run's time axis, with its deaths and changes marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.results.events import HistoryEvent, events
from moma_ros.results.reader import SavedRun
from moma_ros.viz import style

_UNITS = ((3 * 86400, 86400, "days"), (3 * 3600, 3600, "hours"), (900, 60, "minutes"))
_LONG = 50  # Rounds, past which the axis is logarithmic, since most happens early.
_CLOSE = 0.04  # Of the axis. Nearer events share a mark.
_LOSS = "#d6336c"


class Timeline:
    """Against rounds, unless the run was live and something other than its rounds set the pace."""

    def __init__(self, run: SavedRun, long: int = _LONG):
        self._events = events(run)
        settings = run.scenario.algorithm
        # When the agent that was furthest on dies, the round falls.
        self.times: Vector = np.maximum.accumulate(run.rounds)
        self._unit = "round"
        is_paced = settings.mode == "async" or run.scenario.robots
        self._is_logarithmic = self.times[-1] >= long and not self._events
        if run.live and (is_paced or self._events or run.rounds[0]):
            fitting = ((length, name) for least, length, name in _UNITS if run.seconds[-1] > least)
            length, self._unit = next(fitting, (1, "seconds"))
            self.times = run.seconds / length
            self._is_logarithmic = False

    def draw(self, panel: Any, labelled: bool = True, explained: bool = True) -> None:
        """`labelled` names the unit, and `explained` the events."""
        if self._is_logarithmic:
            panel.set_xscale("symlog", linthresh=1, linscale=0.4)
        panel.set_xlabel(self._unit if labelled else "")
        panel.margins(x=0.01)
        for group in self._groups():
            start, end = self.times[group[0].sample], self.times[group[-1].sample]
            colour = _LOSS if any(event.is_loss for event in group) else style.FAINT
            panel.axvline(start, color=colour, linewidth=1, linestyle=":")
            if end > start:
                panel.axvspan(start, end, color=colour, alpha=0.1, linewidth=0)
            if explained:
                texts = list(dict.fromkeys(event.text for event in group))
                panel.annotate(
                    "; ".join(texts[:2]) + ("; ..." if texts[2:] else ""),
                    (start, 1),
                    (-2, -2),
                    xycoords=panel.get_xaxis_transform(),
                    textcoords="offset points",
                    rotation=90,
                    ha="right",
                    va="top",
                    fontsize=8,
                    color=colour,
                    zorder=1,
                ).set_in_layout(False)

    def _groups(self) -> Sequence[list[HistoryEvent]]:
        """A loss amid a long run of changes, as of a draining battery, keeps its own mark."""
        close = _CLOSE * np.ptp(self.times)
        groups = list[list[HistoryEvent]]()
        for event in self._events:
            last = groups[-1] if groups else []
            is_repeat = event.text in (earlier.text for earlier in last)
            since = last[-1 if is_repeat else 0].sample if last else 0
            if last and self.times[event.sample] - self.times[since] <= close:
                last.append(event)
            else:
                groups.append([event])
        return groups
