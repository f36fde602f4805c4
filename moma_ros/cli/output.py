"""What commands print."""

import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

_NARROWEST = 30
_UNBROKEN = re.compile(r" = |\[[^][]{1,28}\]")
_GLUE = "\0"
_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2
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
    """Two columns: a label and its value, which is wrapped to the terminal."""
    pairs = list(rows)
    width = max(len(label) for label, _ in pairs)
    for label, text in pairs:
        print(_wrapped(f"{label:<{width}}  ", text))


def print_notice(text: str) -> None:
    """On standard error. In a log it stays one line, which grep can find."""
    print(_wrapped("moma: ", text) if sys.stderr.isatty() else f"moma: {text}", file=sys.stderr)


def _wrapped(head: str, text: str) -> str:
    """No line ends inside `x = 1`, `[1, 2]`, or a word such as a path or a flag."""
    width = max(shutil.get_terminal_size().columns - len(head), _NARROWEST)
    lines = [
        line.replace(_GLUE, " ")
        for paragraph in _UNBROKEN.sub(lambda found: found[0].replace(" ", _GLUE), text).split("\n")
        for line in textwrap.wrap(paragraph, width, break_long_words=False, break_on_hyphens=False)
    ]
    return head + f"\n{' ' * len(head)}".join(lines)


def progress_bar(total: int | None, unit: str = "round", **options: Any) -> Any:
    """A tqdm bar on standard error, drawn only on a terminal."""
    from tqdm import tqdm

    return tqdm(
        total=total, unit=f" {unit}s", file=sys.stderr, disable=None, leave=False, **options
    )
