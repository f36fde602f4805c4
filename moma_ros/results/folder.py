"""A results folder: claiming it, and writing files that a kill cannot leave half done."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from moma_ros import __version__
from moma_ros.errors import InputError, RunError
from moma_ros.scenario import Scenario

VERSION = 1
SCENARIO = "scenario.yaml"
EVERYBODY = "everybody.yaml"  # If the roster has changed: all who have taken part.
SUMMARY = "summary.json"
HISTORY = "history.csv"
AGENTS = "agents.csv"
NARROW_PLACES = "narrow_places.csv"
FRONT = "front.csv"
CHOICE = "choice.yaml"


class Folder:
    """One that was new or empty, and now holds the scenario and a summary."""

    def __init__(self, path: Path, scenario: Scenario, kind: str):
        self.path = path
        self._head = {
            "version": VERSION,
            "kind": kind,
            "moma_ros": __version__,
            "scenario": scenario.name,
            "names": scenario.names,
            "variables": scenario.variables,
        }
        claim(path, {SCENARIO: scenario.to_yaml().encode()})
        self.summarise("running", None)

    def widen(self, everybody: Scenario) -> None:
        self.replace(EVERYBODY, [everybody.to_yaml()])
        self._head |= {"names": everybody.names, "variables": everybody.variables}

    def summarise(self, outcome: str, result: Mapping[str, Any] | None, message: str = "") -> None:
        summary = {**self._head, "outcome": outcome, "message": message, "result": result}
        self.replace(SUMMARY, [json.dumps(summary, allow_nan=False), "\n"])

    def replace(self, name: str, parts: Iterable[str]) -> None:
        draft = self.path / f".{name}.part"
        with self._writing(name):
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(parts)
            draft.replace(self.path / name)

    def append(self, name: str, text: str) -> None:
        with self._writing(name), (self.path / name).open("ab") as file:
            file.write(text.encode())

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"{self.path / name}: cannot write it ({cause(error)}); check the disk"
            ) from error


def claim(path: Path, files: Mapping[str, bytes]) -> None:
    """Writes the files into a folder that must be new or empty."""
    hint = "name a new or empty folder"
    try:
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise FileExistsError
        for name, content in files.items():
            # Exclusive, so that of two runs that start together only one gets the folder.
            with (path / name).open("xb") as file:
                file.write(content)
    except FileExistsError as error:
        raise InputError(f"{path}: it is in use, and is never overwritten; {hint}") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot write there ({cause(error)}); {hint}") from error


def cause(error: Exception) -> object:
    return getattr(error, "strerror", None) or error


def ending(error: BaseException | None) -> tuple[str, str]:
    """The outcome and the message of a run that this exception cut short."""
    if isinstance(error, Exception):
        return "failed", str(error) or type(error).__name__
    return "interrupted", ""


def csv_line(cells: Iterable[object]) -> str:
    """For numbers and validated names, of which only route[3,0] needs quotes. NaN is empty."""
    texts = ("" if cell != cell else str(cell) for cell in cells)
    return ",".join(f'"{text}"' if "," in text else text for text in texts) + "\n"
