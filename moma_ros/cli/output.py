"""What commands print."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

_MOST_VALUES = 10
_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2
_documents: list[str] = []


def print_json(document: Mapping[str, Any]) -> None:
    """Within `only_json`."""
    _documents.append(json.dumps(document, allow_nan=False))


@contextmanager
def only_json() -> Iterator[None]:
    """Sends to standard error whatever users' code, ROS or DDS would print beside the JSON."""
    sys.stdout.flush()
    kept = os.dup(_STANDARD_OUTPUT)
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, _STANDARD_OUTPUT)
        os.close(kept)
        while _documents:
            print(_documents.pop(0))


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Two columns: a label and its value."""
    pairs = list(rows)
    width = max(len(label) for label, _ in pairs)
    for label, text in pairs:
        print(f"{label:<{width}}  {text}")


def named(names: Sequence[str], values: Iterable[float], digits: int = 6) -> str:
    """As in `x = 1, y = 2`, cut short for a long vector."""
    pairs = zip(names[:_MOST_VALUES], values, strict=False)
    shown = ", ".join(f"{name} = {value + 0.0:.{digits}g}" for name, value in pairs)
    rest = len(names) - _MOST_VALUES
    return f"{shown} and {rest} more" if rest > 0 else shown


def progress_bar(total: int | None, unit: str = "round") -> Any:
    """A tqdm bar on standard error, drawn only on a terminal."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}s", file=sys.stderr, disable=None, leave=False)
