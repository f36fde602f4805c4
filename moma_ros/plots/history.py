"""A run against time: the gap, the decisions and the priorities."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from moma_ros.plots import style
from moma_ros.problem.arrays import Vector
from moma_ros.results.reader import SavedRun

_MOST_PANELS = 12
# Rounds past which the axis is logarithmic. A gap falls all along; the rest move early.
_LONG_FOR_GAP, _LONG = 2000, 50
_FAR_ABOVE = 10  # Decades, past which the bound would squash the gap flat.


def gap(run: SavedRun) -> Figure:
    """Drawn as exponents, since the bound can be too large for a float."""
    figure = style.new_figure(run, "distance from the optimum")
    sizes = abs(np.array([run.gap, run.disagreement]))
    # Once a figure has fallen to exactly zero, it is drawn at its least other value.
    least = np.where(sizes > 0, sizes, np.inf).min(axis=1, keepdims=True)
    begun = np.maximum.accumulate(sizes > 0, axis=1)
    gaps, disagreements = np.log10(np.where(begun, np.maximum(sizes, least), np.nan))
    bounded = np.isfinite(run.log10_bound)
    highest = max(np.nan_to_num([gaps, disagreements], nan=-np.inf).max(), 0)
    apart = bounded.any() and run.log10_bound[bounded].min() > highest + _FAR_ABOVE
    ratios = [1, 3] if apart else [1]
    axes = figure.subplots(
        len(ratios), sharex=True, squeeze=False, gridspec_kw={"height_ratios": ratios}
    )[:, 0]
    times, lines = _time_axis(axes[-1], run, _LONG_FOR_GAP), []
    for panel, values, label, colour, dashes in (
        (axes[0], run.log10_bound, "the paper's bound", style.FAINT, "--"),
        (axes[-1], gaps, "|gap|", style.BLUE, "-"),
        (axes[-1], disagreements, "disagreement", style.ORANGE, "-"),
    ):
        if np.isfinite(values).any():
            lines += panel.plot(times, values, dashes, color=colour, label=label, **_marks(run))
    for panel in axes:
        low, high = panel.get_ylim()
        panel.set_ylim(np.floor(low), np.ceil(high))
        panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda k, _: f"$10^{{{round(k)}}}$"))
    if lines:
        axes[0].legend(handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    if not np.isfinite(gaps).any():
        why = "the gap is zero throughout" if (run.gap == 0).any() else "there is no finite optimum"
        axes[-1].text(0.5, 0.5, why, ha="center", transform=axes[-1].transAxes)
    return figure


def decisions(run: SavedRun) -> Figure:
    """A panel for each variable, or for an even choice of them."""
    names, variables = run.scenario.names, run.scenario.variables
    shown = np.linspace(0, len(variables) - 1, min(len(variables), _MOST_PANELS)).round()
    columns = 1 if len(shown) <= 2 else 2 if len(shown) <= 6 else 3
    rows = -(-len(shown) // columns)
    part = f", {len(shown)} of {len(variables)} variables" if len(shown) < len(variables) else ""
    size = (6 + 1.5 * columns, max(4.5, 1.8 * rows + 0.8))
    figure = style.new_figure(run, f"each agent's decision, and the optimum dashed{part}", size)
    axes = figure.subplots(rows, columns, squeeze=False)
    for position, (panel, variable) in enumerate(zip(axes.flat, shown.astype(int), strict=False)):
        times = _time_axis(panel, run, labelled=position >= len(shown) - columns)
        panel.set_prop_cycle(color=style.colours(len(names)))
        panel.plot(times, run.decisions[:, :, variable], **_strokes(run))
        panel.plot(times, run.optimum[:, variable], "--", color=style.INK, linewidth=1.2)
        panel.set_ylabel(style.short(variables[variable]))
    for panel in axes.flat[len(shown) :]:
        panel.set_axis_off()
    style.agent_key(figure, axes, names)
    return figure


def priorities(run: SavedRun) -> Figure:
    names = run.scenario.names
    figure = style.new_figure(run, "priorities", (9, 4.5))
    over_time, final = figure.subplots(1, 2, gridspec_kw={"width_ratios": [5, 2]})
    times, shades = _time_axis(over_time, run), style.colours(len(names))
    over_time.set_prop_cycle(color=shades)
    over_time.plot(times, run.held_priorities, **_strokes(run))
    title = "what each agent holds for its own objective"
    if len(names) <= style.FEW:
        over_time.plot(times, run.priorities, "--", linewidth=1)
        title += ", and the team's mean dashed"
    over_time.set(title=title, ylim=(0, 1.05 * over_time.get_ylim()[1]))

    shares, crowded = np.nan_to_num(run.priorities[-1]), len(names) > 30
    bars = final.barh(range(len(names)), shares, 1.0 if crowded else 0.7, color=shades)
    if not crowded:
        labels = [f"{share:.3g}" if share else "lost" for share in shares]
        final.bar_label(bars, labels, padding=3, fontsize=8)
    final.set_yticks(*style.name_ticks(names, 25), fontsize=10 if len(names) <= 12 else 8)
    final.set(title="the team's mean at the end", ylim=(len(names) - 0.4, -0.6))
    final.margins(x=0.3)
    final.grid(False)
    return figure


def _time_axis(panel: Any, run: SavedRun, long: int = _LONG, labelled: bool = True) -> Vector:
    # When the agent that was furthest on dies, the round falls.
    times, unit = np.maximum.accumulate(run.rounds), "round"
    if run.live:
        units = ((3 * 86400, 86400, "days"), (3 * 3600, 3600, "hours"), (900, 60, "minutes"))
        fitting = ((length, name) for least, length, name in units if run.seconds[-1] > least)
        length, unit = next(fitting, (1, "seconds"))
        times = run.seconds / length
    elif times[-1] >= long and not (run.scenario.network and run.scenario.network.events):
        panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    panel.set_xlabel(unit if labelled else "")
    panel.margins(x=0.01)
    return times


def _marks(run: SavedRun) -> dict[str, str]:
    """A line through one sample would not show."""
    return {"marker": "o"} if len(run.rounds) == 1 else {}


def _strokes(run: SavedRun) -> dict[str, Any]:
    few = len(run.scenario.names) <= style.FEW
    return {"linewidth": 1.6 if few else 0.7, "rasterized": not few, **_marks(run)}
