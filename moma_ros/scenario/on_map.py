"""The models that can have a variable with `on_map: true`."""

from moma_ros.errors import InputError
from moma_ros.expr.symbols import Symbol, describe
from moma_ros.scenario.declarations import Declarations
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import Problem


def read_on_map(root: Field, declared: Declarations, law: str) -> Symbol | None:
    """The one variable that is on the map. The search tries cells, so there can be no other."""
    symbols = list(declared.symbols.values())
    symbol = next((each for each in symbols if each.is_on_map), None)
    if symbol is None:
        return None
    field = _field_of(root, symbol)
    name = symbol.name
    if not root.at("map"):
        raise field.error("on_map needs a map; add one, as in `map: floor.yaml`")
    if law != "exact":
        raise field.error(f"law: {law} cannot take {name}, which is on_map; use law: exact")
    if symbol.shape != (2,):
        raise field.error(f"{name} is {describe(symbol.shape)}, but on_map needs `size: 2`")
    if symbol.is_binary:
        raise field.error(f"{name} cannot be both binary and on_map; remove one")
    if symbol.owner:
        raise field.error(f"{name} is on_map, so it must be the team's; declare it at the top")
    for other in symbols:
        if other is not symbol:
            raise _field_of(root, other).error(
                f"{name} is on_map, so it must be the only variable; remove {other.full_name}, "
                "or make it a parameter"
            )
    return symbol


def not_on_map(field: Field, symbol: Symbol, what: str) -> InputError:
    return field.error(
        f"{symbol.name} is on_map, and such a model cannot take {what}; it takes objectives that "
        "are expressions, and constraints that are linear or balls"
    )


def check_on_map(problem: Problem, block: Field) -> None:
    """For settings that replace the `algorithm` block."""
    law = problem.algorithm.law_name
    if problem.cells and law != "exact":
        name = problem.symbols[0].name
        raise block.error(f"law: {law} cannot take {name}, which is on_map; use law: exact")


def _field_of(root: Field, symbol: Symbol) -> Field:
    owner = root.at("agents").at(symbol.owner) if symbol.owner else root
    return owner.at("variables").at(symbol.name)
