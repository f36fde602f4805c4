"""docs/commands.md has every command and flag of the argument parsers, and no others."""

import re
from argparse import SUPPRESS, ArgumentParser, _SubParsersAction
from importlib import import_module
from pathlib import Path

import pytest

from moma_ros import cli

PAGE = (Path(__file__).parents[2] / "docs/commands.md").read_text()


def parsers_under(name, parser):
    """The parser itself, or else those of its actions, such as `task add`."""
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            return {f"{name} {word}": child for word, child in action.choices.items()}
    return {name: parser}


@pytest.fixture(scope="module")
def parsers():
    found = {}
    for name in cli._COMMANDS:
        parser = ArgumentParser(add_help=False)
        import_module(f"moma_ros.cli.{name}").add_arguments(parser)
        found |= parsers_under(name, parser)
    return found


def flags_in(text):
    return set(re.findall(r"`(--[a-z-]+)", text))


def documented_flags():
    """By command: those of its own section, and those of the introduction to its group."""
    found = {}
    for group in PAGE.split("\n## "):
        introduction, *sections = group.split("\n### ")
        for section in sections:
            name = re.match(r"`moma ([a-z ]+)`", section)[1]
            found[name] = flags_in(introduction + section) - {"--ros-args"}
    return found


def test_every_command_has_a_section(parsers):
    assert set(documented_flags()) - {"schema"} == set(parsers) - {"schema"}


def test_every_command_has_exactly_its_flags(parsers):
    common = flags_in(PAGE.split("\n## Common flags")[1].split("\n## ")[0])
    for name, documented in documented_flags().items():
        if name not in parsers:
            continue
        actions = [action for action in parsers[name]._actions if action.help != SUPPRESS]
        flags = {flag for action in actions for flag in action.option_strings} - {"-h", "--help"}
        takes_a_scenario = any(action.metavar == "SCENARIO" for action in actions)
        assert flags == documented | (common if takes_a_scenario else set()), name


def test_every_exit_status_is_listed():
    assert re.findall(r"^\| (\d+) \|", PAGE, re.MULTILINE) == ["0", "1", "2", str(cli.INTERRUPTED)]
