"""Saving a run as it goes."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.result import Result, Results
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Vector
from moma_ros.errors import RunError
from moma_ros.results.columns import LATER_AGENT_COLUMNS, Decisions, amended, relaid, team_headings
from moma_ros.results.folder import AGENTS, HISTORY, NARROW_PLACES, Folder, csv_line, ending
from moma_ros.results.held_ways import COLUMNS as HELD_COLUMNS
from moma_ros.results.held_ways import held_lines
from moma_ros.results.positions import agent_place, live_place
from moma_ros.results.shift_files import ShiftRecorder
from moma_ros.results.thinning import survivors
from moma_ros.scenario import Scenario

TEAM_COLUMNS = ("sample", "round", "seconds", "objective", "gap", "disagreement", "log10_bound")
AGENT_COLUMNS = (
    "sample",
    "agent",
    "round",
    "objective",
    "priority",
    "held_priority",
    "place_x",
    "place_y",
)
_MOST_SAMPLES = 1024
_FEWEST_SAMPLES = 32
_MOST_NUMBERS = 1_000_000  # About 20 MB of text.
_NOWHERE = (math.nan, math.nan)


class _HistorySample(NamedTuple):
    number: int
    features: Vector
    team_line: str
    agent_lines: str
    held_lines: str
    unassessed: Snapshot | None  # If its objectives have yet to be evaluated.


class _Changes:
    """Counts each agent's new priorities and parameters. What a sensor feeds is not news."""

    def __init__(self) -> None:
        self.counts: np.ndarray = np.zeros((0, 2), int)
        self._last: dict[int, tuple[bytes, list[float]]] = {}
        self._is_set: list[list[bool]] = []

    def follow(self, scenario: Scenario) -> None:
        """A new roster is no change of priorities."""
        self.counts = np.pad(self.counts, ((0, len(scenario.agents) - len(self.counts)), (0, 0)))
        self._last = {}
        self._is_set = []
        for agent in scenario.agents:
            robot = scenario.robots.get(agent.name)
            fed = robot.fed_parameters if robot else ()
            fed = list(agent.parameters) if agent.is_worker else fed
            self._is_set.append([name not in fed for name in agent.parameters])

    def note(self, result: Result) -> None:
        for index, report in result.snapshot.reports.items():
            values = list(compress(report.parameters, self._is_set[index]))
            now = report.preference.round(12).tobytes(), values
            self.counts[index] += [
                a != b for a, b in zip(now, self._last.get(index, now), strict=True)
            ]
            self._last[index] = now


class Recorder:
    """Claims a new or empty folder. At every moment, what is on disk can be read."""

    def __init__(self, folder: Path, scenario: Scenario):
        self._folder = Folder(folder, scenario, "run")
        self._samples: list[_HistorySample] = []
        self._changes = _Changes()
        self._lay_out(scenario)
        self._shift = ShiftRecorder(self._folder) if scenario.workers else None
        self._last: Result | None = None
        self._began = time.monotonic()
        self._last_seconds = math.nan
        self._summary_due = 0.0
        self._ended = False
        self._rewrite()

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not self._ended:
            with suppress(RunError):  # A full disk must not hide why the run ended.
                self._summarise(*ending(error))

    def add(self, result: Result, seconds: float | None = None) -> None:
        """`seconds` since the start, for a live run."""
        number = self._samples[-1].number + 1 if self._samples else 1
        self._last = result
        self._last_seconds = math.nan if seconds is None else seconds
        if seconds is not None:
            self._began = time.monotonic() - seconds
        membership = result.snapshot.membership
        if membership and membership.everybody and membership.everybody is not self._scenario:
            self._widen(membership.everybody)
        self._changes.note(result)
        sample = self._sample(number, result, self._last_seconds)
        self._samples.append(sample)
        # A line of the history promises that its agents' lines are whole.
        self._folder.append(AGENTS, sample.agent_lines)
        if sample.held_lines:
            self._folder.append(NARROW_PLACES, sample.held_lines)
        self._folder.append(HISTORY, sample.team_line)
        if self._shift and result.snapshot.shift:
            self._shift.add(result.snapshot.shift)
        if len(self._samples) > self._capacity:
            self._thin()
        if time.monotonic() >= self._summary_due:
            self._summarise("running")

    def finish(
        self, result: Result, outcome: str = "finished", assess: Results | None = None
    ) -> None:
        """The outcome is "finished" or "interrupted". `assess` completes the previews."""
        if assess and any(sample.unassessed for sample in self._samples):
            self._samples = [self._completed(sample, assess, result) for sample in self._samples]
            self._rewrite()
            self._last = result
        last = self._last
        is_alike = last and last.scenario.names == result.scenario.names
        if (
            not (last and is_alike)
            or self._sample(0, last, 0)[2:5] != self._sample(0, result, 0)[2:5]
        ):
            live = not math.isnan(self._last_seconds)
            self.add(result, time.monotonic() - self._began if live else None)
        self._last = result
        self._summarise(outcome)
        self._ended = True

    def _completed(self, sample: _HistorySample, assess: Results, last: Result) -> _HistorySample:
        if not sample.unassessed:
            return sample
        result = last if sample is self._samples[-1] else assess(sample.unassessed)
        values = {"objective": result.objective, "gap": result.gap}
        values["log10_bound"] = result.bound.log10_at_k if result.bound else math.nan
        if result.optimum:
            headings = (f"optimum.{name}" for name in result.scenario.variables)
            values |= zip(headings, result.optimum.x.tolist(), strict=True)
        lines = zip(sample.agent_lines.splitlines(), sample.unassessed.reports, strict=True)
        return sample._replace(
            team_line=amended(sample.team_line, self._team_header, values),
            agent_lines="".join(
                amended(line, self._agent_header, {"objective": result.objectives[index]})
                for line, index in lines
            ),
            unassessed=None,
        )

    def _lay_out(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._decisions = Decisions.of(scenario)
        own = [f"decision.{name}" for name in self._decisions.names]
        self._team_header = csv_line([*TEAM_COLUMNS, *team_headings(scenario)])
        self._agent_header = csv_line([*AGENT_COLUMNS, *own, *LATER_AGENT_COLUMNS])
        numbers = len(scenario.agents) * (len(AGENT_COLUMNS) + len(own))
        self._capacity = min(_MOST_SAMPLES, max(_FEWEST_SAMPLES, _MOST_NUMBERS // numbers))
        self._changes.follow(scenario)

    def _widen(self, everybody: Scenario) -> None:
        """For a new roster. The earlier samples are empty in the new columns."""
        team_header, agent_header = self._team_header, self._agent_header
        self._lay_out(everybody)
        self._samples = [
            sample._replace(
                team_line=relaid(sample.team_line, team_header, self._team_header),
                agent_lines=relaid(sample.agent_lines, agent_header, self._agent_header),
            )
            for sample in self._samples
        ]
        self._rewrite()
        self._folder.widen(everybody)

    def _thin(self) -> None:
        numbers = np.array([sample.number for sample in self._samples], float)
        features = np.full((len(numbers), len(self._samples[-1].features)), math.nan)
        for row, sample in zip(features, self._samples, strict=True):
            kept = sample.features[: len(row)]  # Of another roster, it may have another length.
            row[: len(kept)] = kept
        self._samples = [self._samples[position] for position in survivors(numbers, features)]
        self._rewrite()

    def _rewrite(self) -> None:
        self._folder.replace(HISTORY, [self._team_header, *(s.team_line for s in self._samples)])
        self._folder.replace(AGENTS, [self._agent_header, *(s.agent_lines for s in self._samples)])
        if self._scenario.building:
            lines = [sample.held_lines for sample in self._samples]
            self._folder.replace(NARROW_PLACES, [csv_line(HELD_COLUMNS), *lines])

    def _summarise(self, outcome: str, message: str = "") -> None:
        began = time.monotonic()
        if self._shift and (shift := self._last and self._last.snapshot.shift):
            self._shift.write_tasks(shift)
            self._shift.add(shift, is_last=outcome != "running")
        self._folder.summarise(outcome, self._last.to_json() if self._last else None, message)
        # A large team's summary holds n x n priorities: it gets a twentieth of the time at most.
        self._summary_due = began + max(1.0, 20 * (time.monotonic() - began))

    def _sample(self, number: int, result: Result, seconds: float) -> _HistorySample:
        scenario = result.scenario
        optimum = result.optimum
        bound = result.bound
        team = [number, result.iterations, round(seconds, 3), result.objective, result.gap]
        team += [result.disagreement, bound.log10_at_k if bound else math.nan, *result.x.tolist()]
        team += optimum.x.tolist() if optimum else [math.nan] * len(result.x)
        team += result.assessment.prices.tolist()
        lines = []
        places = np.full((len(scenario.agents), 2), math.nan)
        parts = enumerate(result.parts, 1)
        part_of = {index: number for number, part in parts for index in part.snapshot.reports}
        changes = self._changes.counts
        place_of = agent_place if math.isnan(seconds) else live_place
        held = np.full(len(result.x) + 1, math.nan)  # The last is for a column that it lacks.
        for index, report in result.snapshot.reports.items():
            places[index] = place_of(scenario, index, report) or _NOWHERE
            held[scenario.agents[index].holds] = report.decision
            # As its ROS namespace: a spreadsheet would turn a bare MARCH1 or TRUE into a value.
            cells = [number, f"/{scenario.names[index]}", report.round, result.objectives[index]]
            cells += [result.priorities[index], report.priorities[index], *places[index]]
            cells += held[self._decisions.places[index]].tolist()
            lines.append(csv_line([*cells, *changes[index], part_of.get(index, math.nan)]))
        counts = [len(result.snapshot.reports), changes.sum(), len(part_of)]
        features = np.concatenate([result.x, result.priorities, places.ravel(), counts])
        is_preview = scenario.has_python_objective and math.isnan(result.objective)
        unassessed = result.snapshot if is_preview else None
        ways = held_lines(number, scenario.names, result.snapshot.held)
        return _HistorySample(number, features, csv_line(team), "".join(lines), ways, unassessed)
