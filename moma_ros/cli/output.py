"""What commands print."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_VALUES = 10


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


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
