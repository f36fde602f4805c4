"""Constraints that are written as a list of relations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from moma_ros.errors import InputError, listing, quote
from moma_ros.expr.form import degree, parameters_in
from moma_ros.expr.functions import DIVIDE, MULTIPLY, TOTAL
from moma_ros.expr.parser import (
    Comparison,
    TotalShapes,
    UnknownShapeError,
    names_in,
    parse_relation,
    without_totals,
)
from moma_ros.expr.scope import Scope
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, calls, difference
from moma_ros.model.relations import SHARE, Total, both_ways
from moma_ros.scenario.declarations import Declarations
from moma_ros.scenario.fields import Field


class Relation(NamedTuple):
    field: Field
    text: str
    names: list[str]
    owners: frozenset[str]  # The agents whose variables it names as agent.name.

    @property
    def has_total(self) -> bool:
        return without_totals(self.text) != self.text

    def binds(self, agent: str, scope: Scope) -> bool:
        """Of a top-level one: the agents that it names, or else all that have its names."""
        plain = [name for name in self.names if "." not in name.removesuffix(".T")]
        return (agent in self.owners or not self.owners) and not scope.lacks(plain)


def listed_relations(block: Field, declared: Declarations) -> list[Relation]:
    """There are none in a block of lower, upper, linear and balls."""
    relations = []
    for field in [] if block.is_mapping else block.items():
        if field.is_mapping:
            raise field.error(
                "expected a relation such as x <= 1; put one that has `: ` in it in quotes, and "
                "write lower, upper, linear and balls with no dash before them"
            )
        text = field.text()
        if text.count("(") > text.count(")") and block.length > 1:
            raise field.error(
                f"{quote(text)} leaves a bracket open; in [ ], put text with a comma in quotes"
            )
        names = names_in(text)
        symbols = (declared.symbols.get(name.removesuffix(".T")) for name in names)
        owners = frozenset(symbol.owner for symbol in symbols if symbol and symbol.owner)
        relations.append(Relation(field, text, names, owners))
    return relations


def read_excesses(relation: Relation, scope: Scope) -> list[Tree]:
    """What must be at most zero."""
    excesses = []
    with relation.field.blamed():
        for excess, sign in parse_relation(relation.text, scope):
            trees = [folded(tree) for tree in excess.items]
            _check_sign(relation, trees, sign)
            _check_travel(trees, scope)
            excesses += [each for tree in trees for each in both_ways(tree, sign)]
        if not any(map(degree, excesses)):
            raise InputError(f"{quote(relation.text)} limits no variable; correct it")
    return excesses


def _check_travel(trees: Sequence[Tree], scope: Scope) -> None:
    if not (scope.trips and scope.on_map):
        return
    for name in scope.trips.keys() & set().union(*map(parameters_in, trees)):
        if scope.on_map in scope.trips[name]:
            raise InputError(
                "travel to a variable that is on_map cannot stand in a constraint; put a penalty "
                "in the objective, as in 100*max(travel(here, meet) - 20, 0)"
            )


def _check_sign(relation: Relation, trees: Sequence[Tree], sign: str) -> None:
    if sign == "=" and max(map(degree, trees)) > 1:
        raise InputError(
            f"{quote(relation.text)} is not convex: an equality must be linear; write <= if "
            "that will do"
        )


class Totals:
    """The top-level relations with total() in them, and each agent's terms of them."""

    def __init__(
        self, relations: Sequence[Relation], scopes: Mapping[str, Scope], declared: Declarations
    ):
        self.totals: list[Total] = []
        self.terms: dict[str, list[Tree]] = {agent: [] for agent in scopes}
        self.sources: list[Relation] = []  # For each row.
        for relation in relations:
            with relation.field.blamed():
                self._add(relation, scopes, declared)

    def _add(self, relation: Relation, scopes: Mapping[str, Scope], declared: Declarations) -> None:
        outside = names_in(without_totals(relation.text))
        if own := [name for name in outside if name in declared.private_names and "." not in name]:
            raise InputError(
                f"each agent has its own {listing(own)}, which cannot stand outside total(); put "
                "it inside, or declare it for the team"
            )
        by_agent = _parsed_for_all(relation, scopes)
        for agent, comparisons in by_agent.items():
            for excess, sign in comparisons:
                terms = [_term(tree, sign) for tree in excess.items]
                _check_sign(relation, terms, sign)
                self.terms[agent] += terms
        limits = frozenset(outside) & frozenset(declared.team_parameters)
        text = " ".join(relation.text.split())
        for count, (excess, sign) in enumerate(comparisons := next(iter(by_agent.values())), 1):
            rows = slice(len(self.sources), len(self.sources) + len(excess.items))
            name = f"{text} (side {count})" if len(comparisons) > 1 else text
            rises = (_factor_of_total(excess.items[0]) > 0) != _is_turned(excess.items[0], sign)
            self.totals.append(Total(name, excess.shape, rows, sign == "=", rises, limits))
            self.sources += [relation] * len(excess.items)


def _parsed_for_all(relation: Relation, scopes: Mapping[str, Scope]) -> dict[str, list[Comparison]]:
    """An agent with no term of a total must wait for one that shows the total's shape."""
    parsed = dict[str, list[Comparison]]()
    shapes = TotalShapes()
    known = -1
    while len(parsed) < len(scopes):
        if known == len(shapes):
            raise InputError("no agent has all the names in this total(); check them")
        known = len(shapes)
        for agent in [agent for agent in scopes if agent not in parsed]:
            try:
                parsed[agent] = parse_relation(relation.text, scopes[agent], shapes)
            except UnknownShapeError:
                continue
    return parsed


def _term(excess: Tree, sign: str) -> Tree:
    """An agent's own part, and its share of the rest."""
    if not calls(excess, TOTAL):
        raise InputError(
            "one comparison in this constraint has no total(); write it as a separate constraint"
        )
    own, rest = _split(excess)
    term = Sum(((1.0, folded(own)), (1.0, Call(MULTIPLY, (Parameter(SHARE), folded(rest))))))
    return difference(0.0, term) if _is_turned(excess, sign) else term


def _is_turned(excess: Tree, sign: str) -> bool:
    """An equality is turned so that its price is what one more unit of the total costs."""
    assert isinstance(excess, Sum)
    return sign == ">" or (sign == "=" and calls(excess.terms[0][1], TOTAL))


def _factor_of_total(tree: Tree) -> float:
    """Of the first total() in it, as far as its sign goes. A parameter counts as positive."""
    if isinstance(tree, Sum):
        sign, term = next(pair for pair in tree.terms if calls(pair[1], TOTAL))
        return sign * _factor_of_total(term)
    if isinstance(tree, Call) and tree.function is not TOTAL:
        inner, factor = sorted(tree.arguments, key=lambda part: not calls(part, TOTAL))
        number = folded(factor)
        return _factor_of_total(inner) * (number if isinstance(number, float) else 1.0)
    return 1.0


def _split(tree: Tree) -> tuple[Tree, Tree]:
    """The part that comes from total(), and the rest."""
    if not calls(tree, TOTAL):
        return 0.0, tree
    if isinstance(tree, Sum):
        parts = [(sign, _split(term)) for sign, term in tree.terms]
        sums = [Sum(tuple((sign, two[side]) for sign, two in parts)) for side in (0, 1)]
        return sums[0], sums[1]
    assert isinstance(tree, Call)
    if tree.function is TOTAL:
        return tree.arguments[0], 0.0
    inner = tree.arguments[0]
    factor = tree.arguments[-1]
    if tree.function is MULTIPLY and not calls(inner, TOTAL):
        inner, factor = factor, inner
    if tree.function not in (MULTIPLY, DIVIDE) or degree(factor) or calls(factor, TOTAL):
        raise InputError(
            "a total() may only be added, and multiplied by constants; move the rest inside it, "
            "or give the total a name with a team variable, as in total(power) == load"
        )
    own, rest = _split(inner)
    return Call(tree.function, (own, factor)), Call(tree.function, (rest, factor))
