"""From a results folder to picture files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from moma_ros.errors import InputError, quote
from moma_ros.results.folder import cause
from moma_ros.results.reader import SavedFront, SavedRun, open_result
from moma_ros.viz import history, maps
from moma_ros.viz.animation import write_animation
from moma_ros.viz.front import front
from moma_ros.viz.shift import shift
from moma_ros.viz.style import house_style

FORMATS = ("png", "svg")


def plot(
    folder: Path, out: Path | None = None, formats: Sequence[str] = FORMATS, animate: bool = False
) -> list[Path]:
    """Returns the files written. Pictures can be drawn again, so earlier ones are replaced."""
    for unknown in set(formats) - set(FORMATS):
        raise InputError(f"{quote(unknown)} is not a format; choose from png, svg")
    saved = open_result(folder)
    out = out or folder
    written = []
    if animate and not (isinstance(saved, SavedRun) and maps.is_spatial(saved)):
        raise InputError(f"{folder}: there is nothing to animate; record a run with robots")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with house_style(), np.errstate(all="ignore"):
            for name, figure in figures(saved):
                for suffix in dict.fromkeys(formats):
                    written.append(out / f"{name}.{suffix}")
                    undated = {"Date": None} if suffix == "svg" else None
                    figure.savefig(written[-1], dpi=110, metadata=undated)
            if animate and isinstance(saved, SavedRun):
                written.append(out / "animation.gif")
                write_animation(saved, written[-1])
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({cause(error)}); use --out") from error
    return written


def figures(saved: SavedRun | SavedFront) -> Iterator[tuple[str, Figure]]:
    if isinstance(saved, SavedFront):
        yield "front", front(saved)
        return
    if saved.shift:  # Its slots mean other tasks all the time, so their history says nothing.
        yield "shift", shift(saved, saved.shift)
    else:
        yield "gap", history.gap(saved)
        yield "decisions", history.decisions(saved)
    yield "priorities", history.priorities(saved)
    if saved.scenario.totals and not saved.shift:
        yield "prices", history.prices(saved)
    yield "topology", maps.topology(saved)
    if maps.is_spatial(saved):
        yield "paths", maps.paths(saved)
