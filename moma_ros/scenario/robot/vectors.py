"""A vector's name, where a robot block wants a list of scalars."""

import re
from collections.abc import Collection

from moma_ros.errors import suggest
from moma_ros.scenario.fields import Field


def spelled_out(field: Field, scalars: Collection[str]) -> Field:
    """`p` as [p[0], p[1]], a matrix as a list of its rows, and `route[3]` as that row."""
    if field.is_list:
        items = [spelled_out(item, scalars).value for item in field.items()]
        return field if items == list(field.value) else field._replace(value=items)
    if not isinstance(field.value, str) or not field:
        return field
    name = re.sub(r"\s", "", field.value)
    if name in scalars:
        return field._replace(value=name)
    prefix = f"{name[:-1]}," if name.endswith("]") else f"{name}["
    rows: dict[str, list[str]] = {}
    for scalar in scalars:
        if scalar.startswith(prefix):
            rows.setdefault(scalar[len(prefix) :].rpartition(",")[0], []).append(scalar)
    if not rows and "[" not in name and any("[" in scalar for scalar in scalars):
        known = dict.fromkeys(scalar.partition("[")[0] for scalar in scalars)
        raise field.error(f"the agent has nothing called {name[:60]!r}; {suggest(name, known)}")
    return field._replace(value=rows.get("", list(rows.values()))) if rows else field
