"""Completion in the shell. Only a press of the Tab key imports this."""

from argparse import ArgumentParser
from typing import Any

import argcomplete
from argcomplete.completers import FilesCompleter


def complete(parser: ArgumentParser) -> None:
    """Gives the shell its choices, and ends the process."""
    argcomplete.autocomplete(parser, always_complete_options=False, default_completer=_values)


def _values(prefix: str, action: Any, **context: Any) -> list[str]:
    files = list(FilesCompleter()(prefix, **context))
    if action.dest != "scenario":
        return files
    from moma_ros.scenario.shipped import shipped_names  # Slow, and a command's name needs none.

    return [*files, *shipped_names()]
