"""narrow_places.csv: the ways that robots hold through narrow places, point by point."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from moma_ros.results.folder import csv_line
from moma_ros.scenario.table import Table, column_finder

COLUMNS = ("sample", "agent", "point", "x", "y")
_STRIDE = 3  # Of a claim's points, so many make one in the file.


def held_lines(sample: int, names: Sequence[str], held: Mapping[int, np.ndarray]) -> str:
    return "".join(
        csv_line([sample, f"/{names[index]}", number, round(point.real, 2), round(point.imag, 2)])
        for index, way in sorted(held.items())
        for number, point in enumerate([*way[:-1:_STRIDE].tolist(), way.item(-1)], 1)
    )


def read_held(
    path: Path, names: Sequence[str], samples: Sequence[float]
) -> list[dict[int, np.ndarray]]:
    """For each of `samples`, the x and y of each way, by agent index."""
    held: dict[float, dict[int, np.ndarray]] = {sample: {} for sample in samples}
    if not path.is_file():
        return list(held.values())
    hint = f"it needs the columns {', '.join(COLUMNS)}; restore it, or delete it"
    table = Table(path, lambda header: None not in map(column_finder(header), COLUMNS), hint)
    if not table.ends_in_newline and table.rows and len(table.rows[-1].cells) < len(COLUMNS):
        del table.rows[-1]  # A kill came in the middle of this line.
    if not table.rows:
        return list(held.values())
    sample, agent, *rest = (column_finder(table.first.cells)(name) or 0 for name in COLUMNS)
    numbers = table.numbers([sample, *rest], blank=np.nan)
    for row in np.argsort(numbers[:, 1], kind="stable").tolist():
        name = table.rows[row].cells[agent].lstrip("/")
        if name in names and numbers[row, 0] in held:
            ways = held[numbers[row, 0]]
            before = ways.get(names.index(name), np.zeros((0, 2)))
            ways[names.index(name)] = np.vstack([before, numbers[row, 2:]])
    return list(held.values())
