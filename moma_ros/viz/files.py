"""From a results folder to picture files."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from moma_ros.analysis.sweep import Sweep
from moma_ros.errors import InputError, quote
from moma_ros.results.folder import cause
from moma_ros.results.reader import SavedFront, SavedRun, open_result
from moma_ros.viz import history, maps
from moma_ros.viz.animation import write_animation
from moma_ros.viz.convergence import convergence
from moma_ros.viz.front import front
from moma_ros.viz.shift import shift
from moma_ros.viz.style import house_style

FORMATS = ("png", "svg")  # Unless others are asked for.
ALL_FORMATS = (*FORMATS, "pdf")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Pictures(list[Path]):
    """A notebook shows those that are PNG."""

    def _repr_html_(self) -> str | None:
        images = (b64encode(path.read_bytes()).decode() for path in self if path.suffix == ".png")
        return "".join(f'<img src="data:image/png;base64,{image}">' for image in images) or None


def checked_formats(formats: Sequence[str]) -> list[str]:
    for unknown in set(formats) - set(ALL_FORMATS):
        raise InputError(f"{quote(unknown)} is not a format; choose from {', '.join(ALL_FORMATS)}")
    return list(dict.fromkeys(formats))


def plot(
    folder: Path, out: Path | None = None, formats: Sequence[str] = FORMATS, animate: bool = False
) -> list[Path]:
    formats = checked_formats(formats)
    return draw(open_result(folder), out or folder, formats, animate)


def draw(
    saved: SavedRun | SavedFront | Sweep, out: Path, formats: Sequence[str], animate: bool = False
) -> list[Path]:
    """Returns the files written. Pictures can be drawn again, so earlier ones are replaced."""
    written = Pictures()
    if animate and not (isinstance(saved, SavedRun) and maps.is_spatial(saved)):
        raise InputError(f"{saved.name}: there is nothing to animate; record a run with robots")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with house_style(), np.errstate(all="ignore"):
            for name, figure in figures(saved):
                for suffix in formats:
                    written.append(out / f"{name}.{suffix}")
                    figure.savefig(written[-1], dpi=110, metadata=_UNDATED.get(suffix))
            if animate and isinstance(saved, SavedRun):
                written.append(out / "animation.gif")
                write_animation(saved, written[-1])
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({cause(error)}); use --out") from error
    return written


def figures(saved: SavedRun | SavedFront | Sweep) -> Iterator[tuple[str, Figure]]:
    if isinstance(saved, Sweep):
        yield "convergence", convergence(saved)
        return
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
