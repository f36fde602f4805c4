"""The runs of a sweep, and their medians."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

FAILED = "failed"
CURVE_KEYS = ("round", "error", "gap", "seconds", "messages", "bytes")
FIGURES = ("rounds", *CURVE_KEYS[1:], "rounds_to_target", "bytes_to_target")
_WHOLE_UP_TO = 1024  # Rounds. Later ones are thinned to half as many for each doubling.


class Run(NamedTuple):
    labels: tuple[str, ...]  # Its value of each key that is varied.
    seed: int
    status: str
    message: str = ""  # Why it failed, or its warnings.
    figures: Mapping[str, float] = {}
    curve: Mapping[str, np.ndarray] = {}  # Its history, thinned.


def finished_run(run: Run, history: Mapping[str, np.ndarray], target: float) -> Run:
    """The target counts as reached in the round from which the error stays within it."""
    rounds = history["round"]
    figures = {key: history[key][-1].item() for key in CURVE_KEYS[1:]}
    figures["rounds"] = rounds[-1].item()
    first = 1 + np.append(-1, np.flatnonzero(~(history["error"] <= target)))[-1]
    if first < len(rounds):
        figures["rounds_to_target"] = rounds[first].item()
        figures["bytes_to_target"] = history["bytes"][first].item()
    strides = 2 ** np.ceil(np.log2(np.maximum(1, rounds / _WHOLE_UP_TO)))
    is_kept = (rounds % strides == 0) | (rounds == rounds[-1])
    return run._replace(figures=figures, curve={key: history[key][is_kept] for key in CURVE_KEYS})


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Public: `runs`, `table`, `interrupted` and `to_json`."""

    name: str
    keys: tuple[str, ...]
    target: float
    finished: tuple[Run, ...]
    interrupted: bool = False

    def __repr__(self) -> str:
        return f"<Sweep of {self.name}: {len(self.finished)} runs>"

    @property
    def runs(self) -> dict[str, np.ndarray]:
        """A column for each heading, and an entry for each run. NaN where there is no figure."""
        runs = self.finished
        columns: dict[str, Sequence[Any]] = {
            key: [run.labels[place] for run in runs] for place, key in enumerate(self.keys)
        }
        columns |= {"seed": [run.seed for run in runs], "status": [run.status for run in runs]}
        columns |= {key: [run.figures.get(key, math.nan) for run in runs] for key in FIGURES}
        columns["message"] = [run.message for run in runs]
        return {heading: np.array(column) for heading, column in columns.items()}

    @property
    def groups(self) -> dict[tuple[str, ...], list[Run]]:
        """The runs that differ only in their seed."""
        groups: dict[tuple[str, ...], list[Run]] = {}
        for run in self.finished:
            groups.setdefault(run.labels, []).append(run)
        return groups

    @property
    def table(self) -> str:
        """In Markdown. A run that failed, or missed the target, counts as the worst."""
        reach = f"to {self.target:g}"
        rows = [[*self.keys, "runs", "failed", f"rounds {reach}", f"kB {reach}", "last error"]]
        for labels, runs in self.groups.items():
            rounds, sent, error = (
                _quartiles(runs, key) for key in ("rounds_to_target", "bytes_to_target", "error")
            )
            failures = sum(run.status == FAILED for run in runs)
            figures = [_spread(rounds, ",.0f"), _spread(sent / 1e3, ",.0f"), _spread(error, ".1e")]
            rows.append([*labels, str(len(runs)), str(failures), *figures])
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)

    def to_json(self) -> dict[str, Any]:
        runs = [
            {
                "values": dict(zip(self.keys, run.labels, strict=True)),
                "seed": run.seed,
                "status": run.status,
                **{key: _finite(run.figures.get(key, math.nan)) for key in FIGURES},
                "message": run.message,
            }
            for run in self.finished
        ]
        head = {"version": 1, "keys": list(self.keys), "target": self.target}
        return {**head, "interrupted": self.interrupted, "runs": runs}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _quartiles(runs: Sequence[Run], key: str) -> np.ndarray:
    """Each is the figure of one run, since a missing one cannot be averaged."""
    values = np.array([run.figures.get(key, math.inf) for run in runs], float)
    values = np.sort(np.where(np.isnan(values), math.inf, values))
    return values[np.ceil(np.array([0.25, 0.5, 0.75]) * len(values)).astype(int) - 1]


def _spread(quartiles: np.ndarray, form: str) -> str:
    low, median, high = (f"{each:{form}}" if each < math.inf else "-" for each in quartiles)
    return median if low == high else f"{median} ({low} to {high})"
