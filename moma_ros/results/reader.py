"""Opening saved results. Every release must open version 1: test/results/version_1 holds it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.analysis.result import is_confirmed
from moma_ros.analysis.sweep import Sweep
from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError, listing, quote, suggest
from moma_ros.laws.status import run_status
from moma_ros.record.record import LEFT, RETIRED
from moma_ros.results.columns import LATER_AGENT_COLUMNS, Decisions, team_headings
from moma_ros.results.folder import (
    AGENTS,
    EVERYBODY,
    FRONT,
    HISTORY,
    NARROW_PLACES,
    SCENARIO,
    SUMMARY,
    VERSION,
)
from moma_ros.results.held_ways import read_held
from moma_ros.results.shift_files import SavedShift, read_shift
from moma_ros.results.sweep_files import read_sweep
from moma_ros.scenario.loader import Scenario, load_for
from moma_ros.scenario.table import Table, column_finder
from moma_ros.scenario.text import read_text
from moma_ros.wording import short

_WARNINGS = ("not settled", "not at the optimum", "split", "not met", "unfinished")


@dataclass(frozen=True, eq=False)
class Saved:
    name: str
    outcome: str  # "running" also if the process was killed.
    scenario: Scenario
    warnings: tuple[str, ...]  # The gist of its warnings, such as "not settled".


@dataclass(frozen=True, eq=False)
class SavedRun(Saved):
    """The first axis counts samples, and the next agents. NaN where nothing was recorded."""

    rounds: Vector
    seconds: Vector
    gap: Vector
    disagreement: Vector
    log10_bound: Vector
    x: Matrix
    optimum: Matrix
    prices: Matrix  # By row of the totals.
    priorities: Matrix
    held_priorities: Matrix
    places: np.ndarray
    decisions: np.ndarray  # By the columns of `Decisions`.
    changes: np.ndarray  # How often its priorities, and its parameters, have changed so far.
    parts: Matrix  # Of a split team, from 1.
    optimum_status: str  # At the end.
    status: str
    departed: Mapping[str, str]  # Those that have left or were retired, by the end.
    held: Sequence[Mapping[int, Matrix]]  # Each sample's ways through narrow places, by agent.
    shift: SavedShift | None

    @property
    def live(self) -> bool:
        return bool(np.isfinite(self.seconds).all())

    @property
    def present(self) -> np.ndarray:
        return np.isfinite(self.priorities)

    @cached_property
    def labels(self) -> list[str]:
        names = zip(self.scenario.names, self.present[-1], strict=True)
        return [
            short(name) + ("" if is_present else f" ({self.departed.get(name, 'lost')})")
            for name, is_present in names
        ]


@dataclass(frozen=True, eq=False)
class SavedFront(Saved):
    objectives: Matrix
    doubtful: np.ndarray  # Not converged, or dominated.
    choice: Vector | None


def open_result(folder: Path) -> SavedRun | SavedFront | Sweep:
    """Runs none of the Python that the scenario names."""
    summary = _summary(folder)
    if summary["kind"] == "sweep":
        return read_sweep(folder, str(summary.get("scenario")), summary.get("result") or {})
    file = EVERYBODY if (folder / EVERYBODY).is_file() else SCENARIO
    scenario = load_for(folder / file, (), {})
    head = (str(summary.get("scenario", folder.name)), str(summary.get("outcome")), scenario)
    result = summary.get("result") or {}
    if summary["kind"] == "front":
        return _front(folder, Saved(*head, ()), result)
    if not isinstance(result, dict):
        raise InputError(f"{folder / SUMMARY}: it is damaged; restore it, or run again")
    warnings = tuple(gist for gist in _WARNINGS if f"{gist}: " in str(result.get("warnings")))
    return _run(folder, Saved(*head, warnings), result)


def _status(result: Mapping[str, Any]) -> str:
    """Earlier releases saved none. It follows from their warnings, which the first one lacks."""
    if "status" in result:
        return str(result["status"])
    listed = result.get("warnings")
    warnings = "\n" + "\n".join(map(str, listed)) if isinstance(listed, list) else ""
    unsettled = warnings.partition("\nnot settled: ")[2]
    was_cut_short = unsettled.startswith(("it ran out of rounds", "the drive ended first"))
    is_disputed = "\na total is not met: " in warnings or "\nthe agents differ on " in warnings
    is_verified = is_confirmed(str(result.get("law")), result.get("optimum_status"))
    return run_status(
        settled=result.get("settled") is True,
        impasse="" if was_cut_short else unsettled,
        is_verified=is_verified and listed is not None and not is_disputed,
        is_split=bool(result.get("parts")),
        is_suboptimal="\nnot at the optimum: " in warnings,
    ).value


def _summary(folder: Path) -> Mapping[str, Any]:
    path = folder / SUMMARY
    try:
        # A large team's summary is over the limit on the files that users write.
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder}: no {SUMMARY} can be read here; name a folder that --out wrote"
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); restore it, or run again") from error
    version = summary.get("version") if isinstance(summary, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{path}: this release reads version {VERSION}; upgrade moma_ros")
    if version != VERSION or summary.get("kind") not in ("run", "front", "sweep"):
        raise InputError(f"{path}: not a summary from moma; name a folder that --out wrote")
    if not (folder / SCENARIO).is_file():
        read_text(folder / SCENARIO)  # Raises, with the cause.
    return summary


def _table(path: Path, headings: Sequence[str], saved: Saved) -> tuple[Table, list[int]]:
    def columns(header: list[str]) -> list[int]:
        found = map(column_finder(header), headings)
        return [column for column in found if column is not None]

    hint = f"it needs the columns {listing(headings)}; restore it, or run again"
    table = Table(path, lambda header: len(columns(header)) == len(headings), hint)
    if saved.outcome == "running" and not table.ends_in_newline:
        del table.rows[-1:]  # The kill came in the middle of this line.
    if not table.rows:
        raise InputError(f"{path}: nothing is recorded in it; the outcome is {saved.outcome}")
    table.refuse_twins(columns(table.first.cells))
    return table, columns(table.first.cells)


def _run(folder: Path, saved: Saved, result: Mapping[str, Any]) -> SavedRun:
    names = saved.scenario.names
    size = len(saved.scenario.variables)
    decision = [f"decision.{name}" for name in Decisions.of(saved.scenario).names]
    figures = ["sample", "round", "seconds", "gap", "disagreement", "log10_bound"]
    table, columns = _table(folder / HISTORY, [*figures, *team_headings(saved.scenario)], saved)
    team = np.hstack([table.numbers(columns[:2]), table.numbers(columns[2:], blank=np.nan)])
    team = team[np.argsort(team[:, 0], kind="stable")]

    own = ["agent", "sample", "priority", "held_priority", "place_x", "place_y", *decision]
    table, columns = _table(folder / AGENTS, own, saved)
    positions = {number: position for position, number in enumerate(team[:, 0].tolist())}
    indices = {name: index for index, name in enumerate(names)}
    added = [_optional(table, heading) for heading in LATER_AGENT_COLUMNS]
    numbers = np.hstack([table.numbers(columns[1:], blank=np.nan), *added])
    agents = np.full((len(team), len(names), numbers.shape[1] - 1), np.nan)
    for row, values in zip(table.rows, numbers, strict=True):
        name = row.cells[columns[0]].lstrip("/")
        if name not in indices:
            hint = suggest(name, names)
            raise InputError(f"{table.path}:{row.line}: no agent is called {quote(name)}; {hint}")
        if values[0] in positions:
            agents[positions[values[0]], indices[name]] = values[1:]
    if not np.isfinite(agents[:, :, 0]).any():
        raise InputError(f"{table.path}: none of its samples is in {HISTORY}; restore both")
    x, best, prices = np.hsplit(team[:, len(figures) :], [size, 2 * size])
    return SavedRun(
        **vars(saved),
        rounds=team[:, 1],
        seconds=team[:, 2],
        gap=team[:, 3],
        disagreement=team[:, 4],
        log10_bound=team[:, 5],
        x=x,
        optimum=best,
        prices=prices,
        priorities=agents[:, :, 0],
        held_priorities=agents[:, :, 1],
        places=agents[:, :, 2:4],
        decisions=agents[:, :, 4:-3],
        changes=agents[:, :, -3:-1],
        parts=agents[:, :, -1],
        optimum_status=str(result.get("optimum_status", "")),
        status=_status(result),
        departed=_departed(result),
        held=read_held(folder / NARROW_PLACES, names, team[:, 0].tolist()),
        shift=read_shift(folder),
    )


def _departed(result: Mapping[str, Any]) -> dict[str, str]:
    agents = result.get("agents")
    listed = agents.items() if isinstance(agents, dict) else ()
    states = {name: each.get("state") for name, each in listed if isinstance(each, dict)}
    return {name: str(state) for name, state in states.items() if state in (LEFT, RETIRED)}


def _optional(table: Table, heading: str) -> Matrix:
    """A column that the first release did not write."""
    if (column := column_finder(table.first.cells)(heading)) is None:
        return np.full((len(table.rows), 1), np.nan)
    return table.numbers([column], blank=np.nan)


def _front(folder: Path, saved: Saved, result: Mapping[str, Any]) -> SavedFront:
    headings = ["point", *(f"objective.{name}" for name in saved.scenario.names)]
    table, columns = _table(folder / FRONT, headings, saved)
    values = table.numbers(columns)
    values = values[np.argsort(values[:, 0], kind="stable")]
    try:
        points = enumerate(result.get("points", ()), 1)
        warned_of = [number for number, p in points if p["dominated"] or not p["converged"]]
        chosen = result.get("choice")
        choice = (
            np.array(chosen["objectives"], float).reshape(values[0, 1:].shape) if chosen else None
        )
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{folder / SUMMARY}: it is damaged; restore it, or run again") from error
    return SavedFront(
        **vars(saved),
        objectives=values[:, 1:],
        doubtful=np.isin(values[:, 0], warned_of),
        choice=choice,
    )
