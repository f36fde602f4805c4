"""Large parameters, whose scalars get names and trees only when something asks for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from moma_ros.expr.symbols import Shape, flattened, grouped, scalar_names
from moma_ros.expr.trees import Parameter, Tree

# From this many entries, a matrix is quicker in a product that is kept whole than written out.
LARGE_MATRIX = 2000


class Scalars(Mapping[str, float]):
    """What `flattened(arrays)` gives, held as the arrays."""

    def __init__(self, arrays: Mapping[str, Any]):
        self.arrays = arrays
        self._flattened: dict[str, dict[str, float]] = {}

    def __getitem__(self, scalar: str) -> float:
        name = scalar.partition("[")[0]
        if name not in self._flattened:
            self._flattened[name] = flattened({name: self.arrays[name]})
        return self._flattened[name][scalar]

    def __iter__(self) -> Iterator[str]:
        for name, array in self.arrays.items():
            yield from scalar_names(name, np.shape(array))

    def __len__(self) -> int:
        return sum(map(np.size, self.arrays.values()))

    def values(self) -> ValuesView[float]:
        return _Values(self)

    @cached_property
    def numbers(self) -> tuple[float, ...]:
        return tuple(chain.from_iterable(np.ravel(each).tolist() for each in self.arrays.values()))


class _Values(ValuesView[float]):
    _mapping: Scalars

    def __iter__(self) -> Iterator[float]:
        return iter(self._mapping.numbers)


@dataclass(frozen=True, eq=False)
class Entries(Sequence[Tree]):
    """The trees of some of a matrix parameter's entries."""

    name: str
    shape: Shape  # Of the whole parameter.
    places: np.ndarray  # Of these entries in it, counted row by row.

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.at(index)
        return self._tree(self.places.item(index))

    def __iter__(self) -> Iterator[Tree]:
        return map(self._tree, self.places.tolist())

    def at(self, indices: np.ndarray | slice) -> Entries:
        return replace(self, places=self.places[indices])

    def values(self, parameters: Mapping[str, float]) -> np.ndarray:
        if isinstance(parameters, Scalars):
            whole = parameters.arrays[self.name]
        else:
            whole = grouped(parameters, {self.name: self.shape})[self.name]
        return np.ravel(whole)[self.places]

    def _tree(self, place: int) -> Tree:
        row, column = divmod(place, self.shape[1])
        return Parameter(f"{self.name}[{row},{column}]")
