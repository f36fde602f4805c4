"""What happened to a team, as far as its history shows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moma_ros.errors import listing
from moma_ros.results.reader import SavedRun
from moma_ros.wording import short


class HistoryEvent(NamedTuple):
    sample: int  # The position of the first that shows it.
    text: str
    is_loss: bool = False


def events(run: SavedRun) -> list[HistoryEvent]:
    return sorted(_events(run), key=lambda event: event.sample)


def _events(run: SavedRun) -> Iterator[HistoryEvent]:
    present = run.present
    seen = np.maximum.accumulate(present, axis=0)
    came = present[1:] & ~present[:-1]
    went = present[:-1] & ~present[1:]
    never_back = ~np.maximum.accumulate(present[::-1], axis=0)[::-1][1:]
    departs = went & never_back & [name in run.departed for name in run.scenario.names]
    yield from _of_agents(run, went & ~departs, "{} lost", is_loss=True)
    yield from _of_agents(run, departs, "{} leaves")
    yield from _of_agents(run, came & seen[:-1], "{} back")
    yield from _of_agents(run, came & ~seen[:-1], "{} joins")
    changes = np.diff(run.changes, axis=0) > 0
    yield from _of_agents(run, changes[:, :, 0], "{}: new priorities")
    yield from _of_agents(run, changes[:, :, 1], "{}: new parameters")
    if not np.isfinite(run.changes).any():  # An earlier release saved only the team's mean.
        moved = np.nan_to_num(abs(np.diff(run.priorities, axis=0))).max(axis=1, initial=0) > 1e-9
        for before in np.flatnonzero(moved & ~(came | went).any(axis=1)).tolist():
            yield HistoryEvent(before + 1, "new priorities")
    counts = np.nan_to_num(run.parts, nan=1).max(axis=1).astype(int)
    for sample in (np.flatnonzero(np.diff(counts)) + 1).tolist():
        is_split = bool(counts[sample] > 1)
        yield HistoryEvent(
            sample, f"split in {counts[sample]}" if is_split else "whole again", is_split
        )


def _of_agents(
    run: SavedRun, happened: np.ndarray, text: str, is_loss: bool = False
) -> Iterator[HistoryEvent]:
    """`happened` has a row for each sample but the first, and a column for each agent."""
    for before in np.flatnonzero(happened.any(axis=1)).tolist():
        names = (short(run.scenario.names[index]) for index in np.flatnonzero(happened[before]))
        yield HistoryEvent(before + 1, text.format(listing(names, 2)), is_loss)
