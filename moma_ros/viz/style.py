"""What the pictures have in common."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moma_ros.results.reader import Saved
from moma_ros.viz.palette import BLUE, FAINT, FEW, GOLD, INK, ORANGE, PALE, colours
from moma_ros.wording import short

__all__ = ["BLUE", "FAINT", "FEW", "GOLD", "INK", "ORANGE", "PALE", "colours", "short"]

STAR: dict[str, Any] = {"marker": "*", "ms": 17, "color": GOLD, "mec": INK, "linestyle": ""}
_SETTINGS: Any = {
    "axes.edgecolor": FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.titlesize": 12,
    "grid.color": "#edf0f3",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Type 3.
    "svg.fonttype": "none",
    "svg.hashsalt": "moma_ros",
    "text.color": INK,
    "xtick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.color": FAINT,
    "ytick.labelcolor": INK,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, and without changing it."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(saved: Saved, subject: str, size: tuple[float, float] = (7.5, 4.5)) -> Figure:
    figure = Figure(size, constrained_layout=True)
    FigureCanvasAgg(figure)
    outcome = {"finished": "", "running": "unfinished"}.get(saved.outcome, saved.outcome)
    warnings = ", ".join(filter(None, [outcome, *saved.warnings]))
    state = f" ({warnings})" if warnings else ""
    figure.suptitle(plain(f"{short(saved.name, 40)}: {subject}{state}"))
    return figure


def plain(text: str) -> str:
    """matplotlib would set what lies between two dollar signs as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def name_ticks(names: Sequence[str], most: int) -> tuple[list[int], list[str]]:
    positions = list(range(0, len(names), -(-len(names) // most)))
    return positions, [short(names[position]) for position in positions]


def colour_bar(figure: Figure, scale: ScalarMappable, **options: Any) -> Colorbar:
    with matplotlib.rc_context({"axes.grid": False}):  # matplotlib 3.5 warns of a grid under a bar.
        return figure.colorbar(scale, aspect=35, pad=0.02, **options)


def agent_key(figure: Figure, axes: np.ndarray, names: Sequence[str]) -> None:
    """Says which colour is whose, to the right of a grid of axes."""
    shades = colours(len(names))
    if len(names) <= FEW:
        handles = [Line2D([], [], color=shade, linewidth=3) for shade in shades]
        axes[0, -1].legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1))
        return
    scale = ScalarMappable(Normalize(-0.5, len(names) - 0.5), ListedColormap(shades))
    bar = colour_bar(figure, scale, ax=axes.ravel().tolist())
    positions, labels = name_ticks(names, 20)
    bar.set_ticks(positions, labels=labels, fontsize=8)
    bar.ax.invert_yaxis()
