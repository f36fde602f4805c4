"""What a simulation is compared with, as a user gives it."""

from typing import Any

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.errors import InputError
from moma_ros.scenario import Scenario
from moma_ros.scenario.declarations import read_array
from moma_ros.scenario.fields import Field
from moma_ros.scenario.notebook import plain


def read_reference(value: Any, scenario: Scenario) -> Vector | None:
    """None stands for the central solver's optimum, and an empty vector for no reference."""
    if value is True:
        return None
    if value is False or value is None:
        return EMPTY
    events = scenario.network.events if scenario.network else ()
    if any(event.action == "join" for event in events):
        raise InputError("reference: an agent joins, so no one point fits all rounds; leave it out")
    field = Field(plain(value), "reference")
    size = len(scenario.variables)
    if not field.is_mapping:
        point = np.ravel(read_array(field))
        if len(point) != size:
            raise field.error(f"{len(point)} numbers; give {size}, one for each variable")
        return point
    field.section(*(symbol.full_name for symbol in scenario.symbols))
    parts = []
    for symbol in scenario.symbols:
        entry = field.at(symbol.full_name)
        parts.append(np.ravel(read_array(entry)))
        if len(parts[-1]) != len(symbol.places):
            raise entry.error(f"{len(parts[-1])} numbers; give {len(symbol.places)}")
    return np.concatenate(parts)
