"""Saving an exploration as it goes."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from moma_ros.errors import RunError
from moma_ros.pareto.front import Front
from moma_ros.pareto.point import Point
from moma_ros.results.folder import CHOICE, FRONT, Folder, csv_line, ending
from moma_ros.scenario import Scenario


class FrontRecorder:
    """Until the front is complete, front.csv holds every point tried. With no folder, nothing."""

    def __init__(self, folder: Path | None, scenario: Scenario):
        self._folder = Folder(folder, scenario, "front") if folder else None
        self._count = 0
        self._document: Mapping[str, Any] | None = None
        self._header = csv_line(
            [
                "point",
                *(f"priority.{name}" for name in scenario.names),
                *(f"decision.{name}" for name in scenario.variables),
                *(f"objective.{name}" for name in scenario.names),
                *("objective", "gap", "disagreement"),
            ]
        )
        if self._folder:
            self._folder.replace(FRONT, [self._header])

    def __enter__(self) -> FrontRecorder:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._folder and error:
            with suppress(RunError):  # A full disk must not hide why it ended.
                outcome, message = ending(error)
                self._folder.summarise(outcome, self._document, message)

    def add(self, point: Point) -> None:
        self._count += 1
        if self._folder:
            self._folder.append(FRONT, _line(self._count, point))

    def finish(self, front: Front, document: Mapping[str, Any], choice: Point | None) -> None:
        """May be called again, once a choice has been made."""
        self._document = document
        if self._folder:
            lines = (_line(number, point) for number, point in enumerate(front.points, 1))
            self._folder.replace(FRONT, [self._header, *lines])
            if choice:
                self._folder.replace(CHOICE, [choice.scenario.to_yaml()])
            self._folder.summarise("finished", document)


def _line(number: int, point: Point) -> str:
    vectors = [*point.priorities.tolist(), *point.x.tolist(), *point.objectives.tolist()]
    return csv_line([number, *vectors, point.objective, point.gap, point.disagreement])
