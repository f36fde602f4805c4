"""The `variables` and `parameters` blocks, of the team and of each agent."""

import math
import re
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from moma_ros import limits
from moma_ros.errors import counted
from moma_ros.expr.parser import NAME
from moma_ros.expr.symbols import Shape, Symbol, scalar_names
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_symbol
from moma_ros.scenario.size import check_count

Values = Mapping[str, float | np.ndarray]


class Declarations:
    """All that has a name. It is read before any expression, which may name a later agent."""

    def __init__(self, root: Field):
        self.size = 0
        self.team = self._variables(root.at("variables"), "", ())
        self.team_size = self.size
        taken = {symbol.name for symbol in self.team}
        self.team_parameters = read_parameters(root.at("parameters"), taken)
        self.own: dict[str, list[Symbol]] = {}
        self.own_parameters: dict[str, Values] = {}
        entries = root.at("agents").entries()
        read = dict[int, float | np.ndarray]()
        for name, entry in entries.items():
            own = self._variables(entry.at("variables"), name, {*taken, *self.team_parameters})
            names = taken | {symbol.name for symbol in own} if own else taken
            self.own[name] = own
            self.own_parameters[name] = read_parameters(entry.at("parameters"), names, read)
            check_count(entry, self.size, limits.AGENTS_TIMES_VARIABLES, "variables in all")
        if not self.size:
            raise root.at("variables").error(
                "give the names, as in [x, y], or sizes, as in {p: 2}, here or under each agent"
            )

    @cached_property
    def symbols(self) -> dict[str, Symbol]:
        """By their full names."""
        own = [symbol for symbols in self.own.values() for symbol in symbols]
        return {symbol.full_name: symbol for symbol in (*self.team, *own)}

    @property
    def scalars(self) -> tuple[str, ...]:
        pairs = self.symbols.items()
        return tuple(scalar for name, each in pairs for scalar in scalar_names(name, each.shape))

    @cached_property
    def private_names(self) -> frozenset[str]:
        """Those that some agents have and others may lack."""
        own = [symbol for symbol in self.symbols.values() if symbol.owner]
        names = {name for symbol in own for name in (symbol.name, symbol.full_name)}
        return frozenset(names.union(*self.own_parameters.values()) - self.team_parameters.keys())

    def _variables(self, field: Field, owner: str, taken: Collection[str]) -> list[Symbol]:
        symbols = dict[str, Symbol]()
        first = self.size
        for name, place, shape, is_binary, is_on_map in _declared(field):
            with place.blamed():
                check_symbol(name)
            if name in symbols:
                raise place.error(f"{name} is named twice; remove one")
            if name in taken:
                raise place.error(f"the team has a {name} too; rename one of them")
            symbols[name] = Symbol(name, shape, self.size, owner, is_binary, is_on_map)
            self.size += math.prod(shape)
            check_count(field, self.size - first, limits.VARIABLES, "variables")
        return list(symbols.values())


def _declared(field: Field) -> list[tuple[str, Field, Shape, bool, bool]]:
    if field.is_mapping:
        return [(name, entry, *_kind(entry)) for name, entry in field.entries().items()]
    if not field.length:
        return []
    if not field.is_list and not (isinstance(field.value, str) and re.match(NAME, field.value)):
        count = field.whole(least=1)
        check_count(field, count, limits.VARIABLES, "variables")
        return [(f"x{position + 1}", field, (), False, False) for position in range(count)]
    if not field.is_list and re.search("[, ]", field.text()):
        raise field.error("put the names in brackets, as in [x, y]")
    check_count(field, field.length, limits.VARIABLES, "variables")
    return [(item.text(), item, (), False, False) for item in field.items()]


def _kind(entry: Field) -> tuple[Shape, bool, bool]:
    """The shape, whether it is binary, and whether it is on the map."""
    size = entry.section("size", "binary", "on_map").at("size") if entry.is_mapping else entry
    if size.length > 2 or not (size.length or entry.is_mapping):
        raise size.error("give a size, as in 3, or rows and columns, as in [20, 2]")
    shape = tuple(item.whole(least=1) for item in size.items())
    return (
        () if shape == (1,) else shape,
        entry.at("binary").flag(False),
        entry.at("on_map").flag(False),
    )


def read_parameters(
    block: Field, variables: Collection[str], read: dict[int, float | np.ndarray] | None = None
) -> Values:
    """`read` holds arrays by the id of their text, which an alias may repeat for each agent."""
    values = {}
    read = {} if read is None else read
    for name, field in block.entries().items():
        with field.blamed():
            check_symbol(name)
        if name in variables:
            raise field.error("a variable has this name too; rename one of them")
        if id(field.value) not in read:
            read[id(field.value)] = read_array(field, infinite=True)
        values[name] = read[id(field.value)]
    return values


def read_array(field: Field, infinite: bool = False) -> float | np.ndarray:
    """A number, a list or rows. A list of one is a scalar, as a variable of size 1 is."""
    if not field.is_list:
        return field.number(infinite=infinite)
    if not field.length:
        raise field.error("this list is empty; give at least one number")
    if not field.items()[0].is_list:
        vector = field.vector(infinite=infinite)
        return vector if len(vector) > 1 else vector.item()
    rows = [row.vector(infinite=infinite) for row in field.items()]
    for row, numbers in zip(field.items(), rows, strict=True):
        if not 0 < len(numbers) == len(rows[0]):
            raise row.error(
                f"{counted(len(numbers), 'value')}, where the first row has {len(rows[0])}; give "
                "all rows one length, of 1 or more"
            )
    return np.array(rows)
