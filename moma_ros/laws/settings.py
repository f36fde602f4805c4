"""The settings that a user's law declares: its parameters after the scenario and the index."""

import inspect
from typing import Any

from moma_ros.laws.base import LawFactory

REQUIRED = inspect.Parameter.empty


def declared_settings(factory: LawFactory) -> dict[str, Any]:
    """With their defaults."""
    try:
        parameters = list(inspect.signature(factory).parameters.values())
    except (TypeError, ValueError):
        return {}
    return {
        each.name: each.default
        for position, each in enumerate(parameters)
        if each.kind is each.KEYWORD_ONLY
        or (each.kind is each.POSITIONAL_OR_KEYWORD and position > 1)
    }
