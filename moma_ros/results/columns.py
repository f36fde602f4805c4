"""The headings of the saved tables that depend on the scenario."""

import csv
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.expr.symbols import scalar_names
from moma_ros.results.folder import csv_line
from moma_ros.scenario import Scenario

LATER_AGENT_COLUMNS = ("priority_changes", "parameter_changes", "part")


class Decisions(NamedTuple):
    """Agents' own variables share a column by name, so a large team's table stays narrow."""

    names: list[str]
    places: np.ndarray  # In the problem's variables, by agent and column; -1 if it has none.

    @classmethod
    def of(cls, scenario: Scenario) -> "Decisions":
        scalars = [
            (symbol.owner, name, place)
            for symbol in scenario.symbols
            for name, place in zip(
                scalar_names(symbol.name, symbol.shape), symbol.places, strict=True
            )
        ]
        names = list(dict.fromkeys(name for _, name, _ in scalars))
        columns = {name: column for column, name in enumerate(names)}
        places = np.full((len(scenario.agents), len(names)), -1)
        for owner, name, place in scalars:
            places[scenario.index(owner) if owner else slice(None), columns[name]] = place
        return cls(names, places)


def relaid(lines: str, old_header: str, new_header: str) -> str:
    """Rows of a table, for other columns."""
    if old_header == new_header:
        return lines
    old, new = csv.reader([old_header, new_header])
    rows = (dict(zip(old, cells, strict=True)) for cells in csv.reader(lines.splitlines()))
    return "".join(csv_line(row.get(heading, "") for heading in new) for row in rows)


def amended(line: str, header: str, values: Mapping[str, object]) -> str:
    """A row of a table, with new values under some headings."""
    headings, cells = csv.reader([header, line])
    return csv_line(
        values.get(heading, cell) for heading, cell in zip(headings, cells, strict=True)
    )


def team_headings(scenario: Scenario) -> list[str]:
    """The totals are numbered from 1, in the scenario's order."""
    headings = [f"{kind}.{name}" for kind in ("decision", "optimum") for name in scenario.variables]
    for number, total in enumerate(scenario.totals, 1):
        headings += scalar_names(f"price.{number}", total.shape)
    return headings
