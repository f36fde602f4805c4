"""What people have at hand in a notebook, as the values of a scenario.

pandas, networkx and SciPy are not imported for this: their objects are known by their methods.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

_TABLES = ("table", "tasks")  # Keys that take the rows of a table.


def plain(value: Any, key: object = "") -> Any:
    """A DataFrame, a Series or a sparse matrix as an array. `key` is the one that it stands at."""
    if hasattr(value, "toarray"):
        return value.toarray()
    if not hasattr(value, "to_numpy") or (key in _TABLES and is_data_frame(value)):
        return value
    is_named = not is_data_frame(value) and all(isinstance(label, str) for label in value.index)
    if key == "priorities" and is_named:
        return dict(value.items())
    return np.array(value.to_numpy()) if key != "topology" else value


def is_data_frame(value: Any) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def is_graph(value: Any) -> bool:
    return hasattr(value, "nodes") and hasattr(value, "edges") and not isinstance(value, Mapping)
