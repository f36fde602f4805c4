"""A run against time: the gap, the decisions and the priorities."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from moma_ros.arrays import Matrix
from moma_ros.expr.symbols import scalar_names
from moma_ros.results.columns import Decisions
from moma_ros.results.reader import SavedRun
from moma_ros.viz import style
from moma_ros.viz.timeline import Timeline

_MOST_PANELS = 12
_MOST_TOTALS = 6
_LONG_FOR_GAP = 2000  # Rounds, past which its axis is logarithmic. A gap falls all along.
_WHY_NO_GAP = {  # By how the central solver ended.
    "unbounded": "the prioritised sum has no finite optimum",
    "infeasible": "no point meets all the constraints",
    "skipped": "the reference was left out",
    "gave up": "the central solver gave up; there may be an optimum all the same",
}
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
    timeline = Timeline(run, _LONG_FOR_GAP)
    lines = []
    timeline.draw(axes[-1])
    for panel, values, label, colour, dashes in (
        (axes[0], run.log10_bound, "the paper's bound", style.FAINT, "--"),
        (axes[-1], gaps, "|gap|", style.BLUE, "-"),
        (axes[-1], disagreements, "disagreement", style.ORANGE, "-"),
    ):
        if np.isfinite(values).any():
            lines += panel.plot(
                timeline.times, values, dashes, color=colour, label=label, **_marks(run)
            )
    for panel in axes:
        low, high = panel.get_ylim()
        panel.set_ylim(np.floor(low), np.ceil(high))
        panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda k, _: f"$10^{{{round(k)}}}$"))
    if lines:
        axes[0].legend(handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    if not np.isfinite(gaps).any():
        why = _WHY_NO_GAP.get(run.optimum_status, "no optimum was found")
        why = "the gap is zero throughout" if (run.gap == 0).any() else why
        axes[-1].text(0.5, 0.5, why, ha="center", transform=axes[-1].transAxes)
    return figure


class _Curves(NamedTuple):
    """A row for each sample. `best` has one column, or like `values` one for each agent."""

    name: str
    values: Matrix
    best: Matrix
    is_choice: bool = False


def _curves(run: SavedRun) -> Iterator[_Curves]:
    """For each scalar, but for a binary vector just the entry that is taken."""
    names, places = Decisions.of(run.scenario)
    # A split team is not after the optimum of the whole.
    optimum = np.where(np.isfinite(run.parts).any(axis=1, keepdims=True), np.nan, run.optimum)
    optimum = np.column_stack([optimum, np.full(len(optimum), np.nan)])
    vectors = {s.name for s in run.scenario.symbols if s.is_binary and len(s.shape) == 1}
    for stem, group in groupby(range(len(names)), lambda column: names[column].partition("[")[0]):
        columns = list(group)
        if stem in vectors:
            takes = np.nan_to_num(run.decisions[:, :, columns])
            taken = np.where(takes.max(axis=2) > 0.5, takes.argmax(axis=2), np.nan)
            yield _Curves(f"{stem}: which", taken, optimum[:, :0], is_choice=True)
            continue
        for column in columns:
            best = optimum[:, np.unique(places[:, column])]
            yield _Curves(names[column], run.decisions[:, :, column], best)


def decisions(run: SavedRun) -> Figure:
    """A panel for each variable, or for an even choice of them."""
    names = run.scenario.names
    every = list(_curves(run))
    shown = np.linspace(0, len(every) - 1, min(len(every), _MOST_PANELS)).round()
    columns = 1 if len(shown) <= 3 else 2 if len(shown) <= 6 else 3
    rows = -(-len(shown) // columns)
    part = f", {len(shown)} of {len(every)} variables" if len(shown) < len(every) else ""
    size = (6 + 1.5 * columns, max(4.5, 1.8 * rows + 0.8))
    figure = style.new_figure(run, f"each agent's decision, and the optimum dashed{part}", size)
    axes = figure.subplots(rows, columns, squeeze=False)
    timeline = Timeline(run)
    for position, (panel, chosen) in enumerate(zip(axes.flat, shown.astype(int), strict=False)):
        name, values, best, is_choice = every[chosen]
        timeline.draw(panel, labelled=position >= len(shown) - columns, explained=not position)
        panel.set_prop_cycle(color=style.colours(len(names)))
        steps = "steps-post" if is_choice else "default"
        panel.plot(timeline.times, values, drawstyle=steps, **_strokes(run))
        _mark_losses(panel, run, timeline.times, values)
        if 0 < best.shape[1] <= style.FEW:
            panel.plot(timeline.times, best, "--", color=style.INK, linewidth=1.2)
        if is_choice:
            panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        panel.set_ylabel(style.short(name))
    for panel in axes.flat[len(shown) :]:
        panel.set_axis_off()
    style.agent_key(figure, axes, run.labels)
    return figure


def prices(run: SavedRun) -> Figure:
    totals = run.scenario.totals[:_MOST_TOTALS]
    figure = style.new_figure(run, "prices", (7.5, max(4.5, 2.2 * len(totals))))
    axes = figure.subplots(len(totals), squeeze=False)[:, 0]
    timeline = Timeline(run)
    for total, panel in zip(totals, axes, strict=True):
        timeline.draw(panel, labelled=panel is axes[-1], explained=panel is axes[0])
        entries = scalar_names("", total.shape)
        # Greys, since colours stand for agents.
        panel.set_prop_cycle(color=[str(level) for level in np.linspace(0.1, 0.7, len(entries))])
        panel.plot(timeline.times, run.prices[:, total.rows], **_marks(run))
        if len(entries) <= _MOST_PANELS:
            for entry, price in zip(entries, run.prices[-1, total.rows], strict=True):
                end = (timeline.times[-1], price)
                text = f"{entry} {price:.5g}"
                panel.annotate(text, end, (6, 0), textcoords="offset points", va="center", size=8)
        panel.set_title(style.plain(style.short(total.text, 70)))
    return figure


def priorities(run: SavedRun) -> Figure:
    names = run.scenario.names
    figure = style.new_figure(run, "priorities", (9, 4.5))
    over_time, final = figure.subplots(1, 2, gridspec_kw={"width_ratios": [5, 2]})
    timeline = Timeline(run)
    timeline.draw(over_time)
    times = timeline.times
    shades = style.colours(len(names))
    over_time.set_prop_cycle(color=shades)
    over_time.plot(times, run.held_priorities, **_strokes(run))
    _mark_losses(over_time, run, times, run.held_priorities)
    title = "what each agent holds for its own objective"
    if len(names) <= style.FEW:
        over_time.plot(times, run.priorities, "--", linewidth=1)
        title += ", and the team's mean dashed"
    over_time.set(title=title, ylim=(0, 1.05 * over_time.get_ylim()[1]))

    shares = np.nan_to_num(run.priorities[-1])
    crowded = len(names) > 30
    bars = final.barh(range(len(names)), shares, 1.0 if crowded else 0.7, color=shades)
    if not crowded:
        labels = [f"{share:.3g}" if share else "lost" for share in shares]
        final.bar_label(bars, labels, padding=3, fontsize=8)
    final.set_yticks(*style.name_ticks(names, 25), fontsize=10 if len(names) <= 12 else 8)
    final.set(title="the team's mean at the end", ylim=(len(names) - 0.4, -0.6))
    final.margins(x=0.3)
    final.grid(False)
    return figure


def _mark_losses(panel: Any, run: SavedRun, times: np.ndarray, values: np.ndarray) -> None:
    """A cross where a lost agent's line ends."""
    samples, agents = np.nonzero(run.present[:-1] & ~run.present[1:])
    shades = style.colours(len(run.scenario.names))[agents]
    panel.scatter(times[samples], values[samples, agents], 50, shades, marker="x", zorder=3)


def _marks(run: SavedRun) -> dict[str, str]:
    """A line through one sample would not show."""
    return {"marker": "o"} if len(run.rounds) == 1 else {}


def _strokes(run: SavedRun) -> dict[str, Any]:
    few = len(run.scenario.names) <= style.FEW
    return {"linewidth": 1.6 if few else 0.7, "rasterized": not few, **_marks(run)}
