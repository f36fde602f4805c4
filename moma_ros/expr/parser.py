"""Expression text to trees. The text is never handed to Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from moma_ros import limits
from moma_ros.errors import InputError, counted, quote, suggest
from moma_ros.expr import grids
from moma_ros.expr.functions import CONSTANTS, DIVIDE, FUNCTIONS, MULTIPLY, TOTAL
from moma_ros.expr.grids import Grid, elementwise
from moma_ros.expr.products import Products
from moma_ros.expr.quadratic_form import quad_form
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import Shape, describe
from moma_ros.expr.travel import travel
from moma_ros.expr.trees import Call, Sum, Tree, children, difference
from moma_ros.expr.vector_functions import VECTOR_FUNCTIONS, VectorFunction, power

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_TYPESET = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00b7\u00d7\u2217\u22c5", "*")
    | dict.fromkeys("\u00ad\u200b\u2060\ufeff", "")
    | {"\u00f7": "/", "\u02c6": "^", "\u2264": "<=", "\u2265": ">="}
    | {chr(0x2080 + digit): str(digit) for digit in range(10)}
)
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME}(?:\.{NAME})*)|\*\*|[<>=!]=|\S")
_TOTAL = re.compile(r"(?<![\w.])total\s*\(")
_THRESHOLD = re.compile(r",\s*M\s*=(?!=)")  # As in huber(v, M=2). That M names nothing.
_TOO_DEEP = f"operations are nested more than {limits.EXPRESSION_DEPTH} deep; simplify"
_RELATIONS = ("<=", ">=", "==", "<", ">", "=")
_OPENERS = {")": "(", "]": "["}


# By its place in the text: a total's shape, and an agent whose term showed it.
TotalShapes = dict[int, tuple[Shape, str]]


class UnknownShapeError(Exception):
    """The agent has no term of a total, and no agent that has one has been read yet."""


class Comparison(NamedTuple):
    """left - right, entry by entry, and how that compares with zero."""

    excess: Grid
    sign: str  # <, > or =


def plain_signs(text: str) -> str:
    """Turns the signs that come with text pasted from a PDF into those of a keyboard."""
    if text.isascii():
        return text
    text = re.sub(
        f"[{_SUPERSCRIPTS}]+", lambda power: f"^({power[0].translate(_FROM_SUPERSCRIPT)})", text
    )
    return text.translate(_TYPESET)


def names_in(text: str) -> list[str]:
    """As they are written, such as p, hauler.p or A.T, and each once. Functions are left out."""
    text = _THRESHOLD.sub(",", plain_signs(text[: limits.EXPRESSION_CHARACTERS]))
    tokens = [*_TOKEN.finditer(text + " )")]
    names = (
        one[0] for one, after in pairwise(tokens) if one.lastgroup == "name" and after[0] != "("
    )
    return list(dict.fromkeys(names))


def without_totals(text: str) -> str:
    kept, end = [], 0
    while match := _TOTAL.search(text, end):
        kept.append(text[end : match.start()])
        end = _closing_bracket(text, match.end() - 1) + 1
    return " ".join([*kept, text[end:]])


def parse(text: str, scope: Scope, products: Products | None = None) -> Tree:
    """An expression that must be a scalar. Given `products`, it keeps the large ones there."""
    parser = _Parser(text, scope, products=products)
    grid = parser.sum(0)
    parser.expect("")
    if len(grid.items) > 1:
        raise InputError(
            f"this is {describe(grid.shape)}, but a scalar is needed; put it in sum(), sumsq() "
            "or norm()"
        )
    _check_size(grid.items, scope)
    return grid.items[0]


def parse_relation(text: str, scope: Scope, totals: TotalShapes | None = None) -> list[Comparison]:
    """A chain such as 0 <= x <= 1 gives one for each sign. total() needs `totals`."""
    parser = _Parser(text, scope, totals)
    sides, signs = [parser.sum(0)], []
    while parser.token in _RELATIONS:
        signs.append((parser.column, parser.take()[0]))
        sides.append(parser.sum(0))
    if parser.token == "!=" or not (signs or parser.token):
        raise InputError(f"{quote(text)} needs <= or >= or ==, as in x + 2*y <= 3")
    parser.expect("")
    comparisons = [
        Comparison(parser.combined(column, lambda two: difference(*two), pair), sign)
        for (column, sign), pair in zip(signs, pairwise(sides), strict=True)
    ]
    _check_size([item for excess, _ in comparisons for item in excess.items], scope)
    return comparisons


def _check_size(level: Sequence[Tree], scope: Scope) -> None:
    """A chain such as a*b*c deepens what came before it, and a vector repeats it."""
    operations = 0
    for _ in range(limits.EXPRESSION_DEPTH + 1):
        below: list[Tree] = []
        for parent in level:
            below += children(parent)
            if operations + len(below) > limits.EXPRESSION_OPERATIONS:
                raise InputError(grids.TOO_LARGE)
        if not below:
            scope.operations += operations
            return
        level, operations = below, operations + len(below)
    raise InputError(_TOO_DEEP)


def _signed_sum(signs: Iterable[float], terms: tuple[Tree, ...]) -> Tree:
    return Sum(tuple(zip(signs, terms, strict=True)))


class _Parser:
    """Recursive descent, a method for each level of precedence."""

    def __init__(
        self,
        text: str,
        scope: Scope,
        totals: TotalShapes | None = None,
        products: Products | None = None,
    ):
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise InputError(
                f"an expression may have {limits.EXPRESSION_CHARACTERS:,} characters, and this "
                f"has {len(text):,}; give it as matrices or as a Python object"
            )
        self.text, self.scope, self.totals, self.in_total = plain_signs(text), scope, totals, False
        self.multiply = grids.product if products is None else products.multiply
        self.vector_functions: dict[str, VectorFunction] = {
            **VECTOR_FUNCTIONS,
            "quad_form": partial(quad_form, self.multiply, scope.values),
        }
        self.matches = _TOKEN.finditer(self.text)
        self.token, self.kind, self.column = "", "", 0
        self.take()

    def take(self) -> str:
        taken, match = self.token, next(self.matches, None)
        if match:
            self.token, self.kind, self.column = match[0], match.lastgroup or "", match.start()
        else:
            self.token, self.kind, self.column = "", "", len(self.text)
        return taken

    def error(self, problem: str, column: int | None = None) -> InputError:
        return InputError(f"{self.place(self.column if column is None else column)}: {problem}")

    def place(self, column: int) -> str:
        nearby = self.text[max(0, column - 25) : column + 25]
        return f"at character {column + 1} of {quote(nearby)}"

    def at(self, column: int, operation: Callable[..., Grid], *arguments: Any) -> Grid:
        """Gives its errors that place."""
        try:
            grid = operation(*arguments)
        except InputError as error:
            raise self.error(str(error), column) from None
        self.scope.written += len(grid.items)
        if self.scope.written > limits.ALL_EXPRESSION_OPERATIONS:
            raise InputError(grids.TOO_LARGE)
        return grid

    def combined(
        self, column: int, combine: Callable[[tuple[Tree, ...]], Tree], operands: Sequence[Grid]
    ) -> Grid:
        """Entry by entry."""
        grid = self.at(column, elementwise, combine, operands)
        self.warn_if_outer(column, operands, grid)
        return grid

    def warn_if_outer(self, column: int, operands: Sequence[Grid], result: Grid) -> None:
        # Not an error: a version 1 scenario may mean it, and a saved result must still open.
        if grids.is_outer(operands, result):
            size = result.shape[0]
            self.scope.warnings.append(
                f"{self.place(column)}: {describe((size,))} and {describe((size, 1))} make "
                f"{describe(result.shape)}; to pair their entries, give the column as a flat list "
                "or write it as b[:, 0], and to keep the matrix, write the vector as [v]"
            )

    def expect(self, token: str) -> None:
        if self.token == token:
            self.take()
        elif self.kind or self.token == "(":
            raise self.error(f"no operator before {quote(self.token)}; write * to multiply")
        elif token and self.token in ("", *_OPENERS):
            raise self.error(f"a bracket is still open; add {token}")
        elif self.token in _OPENERS:
            cure = f"remove it, or add {_OPENERS[self.token]}"
            raise self.error(f"this bracket was never opened; {cure}")
        elif self.token == ",":
            raise self.error("unexpected comma; write decimals with a point")
        else:
            raise self.error(f"unexpected {quote(self.token)}; the operators are + - * / ^ @")

    def sum(self, depth: int) -> Grid:
        signs, terms = [1.0], [self.product(depth)]
        shape, column = terms[0].shape, self.column
        while self.token in ("+", "-"):
            column = self.column
            signs.append(1.0 if self.take() == "+" else -1.0)
            terms.append(self.product(depth))
            if terms[-1].shape != shape:
                shape = self.at(column, _blank, shape, terms[-1].shape).shape
        if len(terms) == 1:
            return terms[0]
        return self.combined(column, partial(_signed_sum, signs), terms)

    def product(self, depth: int) -> Grid:
        grid = self.signed(depth)
        while self.token in ("*", "/", "@"):
            depth, column, operator = depth + 1, self.column, self.take()
            pair = grid, self.signed(depth)
            if operator == "@":
                grid = self.at(column, self.multiply, *pair)
            else:
                combine = partial(Call, MULTIPLY if operator == "*" else DIVIDE)
                grid = self.combined(column, combine, pair)
        return grid

    def signed(self, depth: int) -> Grid:
        if depth > limits.EXPRESSION_DEPTH:
            raise self.error(_TOO_DEEP)
        if self.token in ("+", "-"):
            column, signs = self.column, [1.0 if self.take() == "+" else -1.0]
            operands = [self.signed(depth + 1)]
            return self.at(column, elementwise, partial(_signed_sum, signs), operands)
        base = self.atom(depth)
        while self.token == "[":
            base = self.at(self.column, grids.indexed, base, self.indices())
        if self.token not in ("^", "**"):
            return base
        column, _ = self.column, self.take()
        return self.combined(column, power, (base, self.signed(depth + 1)))

    def atom(self, depth: int) -> Grid:
        kind, column = self.kind, self.column
        token = self.take()
        if kind == "number":
            if float(token) > limits.MAGNITUDE:
                raise self.error(f"{quote(token)} is over {limits.MAGNITUDE:g}; rescale", column)
            return Grid([float(token)])
        if token == "(":
            grid = self.sum(depth + 1)
            self.expect(")")
            return grid
        if token == "[":
            entries = [self.sum(depth + 1)]
            while self.token == "," and self.take():
                entries.append(self.sum(depth + 1))
            self.expect("]")
            return self.at(column, grids.stacked, entries)
        if kind != "name":
            found = quote(token) if token else "the end"
            raise self.error(f"expected a number, a name or ( but found {found}", column)
        return self.name(token, column, depth)

    def name(self, name: str, column: int, depth: int) -> Grid:
        is_call = self.token == "("
        if is_call and name == "total":
            return self.total(column, depth)
        if is_call and name == "travel":
            return self.travel(column, depth)
        if not (is_call and name in self.vector_functions) and (grid := self.scope.find(name)):
            return grid
        if name in CONSTANTS:
            return Grid([CONSTANTS[name]])
        if is_call or name in FUNCTIONS:
            return self.call(name, column, depth)
        raise self.error(
            f"unknown symbol {quote(name)}, neither a variable nor a parameter; "
            f"{self.scope.cure_for(name)}",
            column,
        )

    def indices(self) -> list[int | slice]:
        indices: list[int | slice] = []
        while self.token == ("," if indices else "[") and self.take():
            parts = [self.whole()]
            while self.token == ":" and len(parts) < 3 and self.take():
                parts.append(self.whole())
            if parts == [None] or self.token not in (",", "]", ""):
                raise self.error("an index is a whole number, or a slice such as 1: or :-1")
            indices.append(slice(*parts) if len(parts) > 1 else parts[0] or 0)
        self.expect("]")
        return indices

    def whole(self) -> int | None:
        sign = self.take() if self.token == "-" else ""
        if self.token.isascii() and self.token.isdigit() and len(self.token) < 18:
            return int(sign + self.take())
        if sign:
            raise self.error("expected a whole number")
        return None

    def call(self, name: str, column: int, depth: int) -> Grid:
        if name not in FUNCTIONS and name not in self.vector_functions:
            cure = suggest(name, [*FUNCTIONS, *self.vector_functions, "total", "travel"])
            raise self.error(f"unknown function {quote(name)}; {cure}", column)
        if self.take() != "(":
            raise self.error(f"{name} is a function; write {name}(...)", column)
        arguments, axis = [self.sum(depth + 1)], None
        while self.token == ",":
            is_threshold = name == "huber" and _THRESHOLD.match(self.text, self.column)
            self.take()
            if is_threshold:
                self.expect("M")
                self.expect("=")
            keyword = "" if self.scope.find(self.token) else self.token
            if keyword == "axis" and name in self.vector_functions:
                if (self.take(), self.take()) != ("axis", "=") or (axis := self.whole()) is None:
                    raise self.error("write axis=0 to go down the rows, or axis=1 along them")
            elif keyword == "inf" and name == "norm" and self.take():
                arguments.append(Grid([math.inf]))
            else:
                arguments.append(self.sum(depth + 1))
        self.expect(")")
        if name in self.vector_functions:
            grid = self.at(column, self.vector_functions[name], arguments, axis)
            self.warn_if_outer(column, arguments, grid)
            return grid
        function = FUNCTIONS[name]
        if len(arguments) != function.arity:
            raise self.error(
                f"{name} takes {counted(function.arity, 'value')}, not {len(arguments)}", column
            )
        return self.combined(column, partial(Call, function), arguments)

    def travel(self, column: int, depth: int) -> Grid:
        if self.scope.trips is None:
            raise self.error(
                "travel() needs a map, as in `map: floor.yaml`, and stands only in an objective "
                "or a list of relations",
                column,
            )
        self.take()
        arguments = [self.sum(depth + 1)]
        while self.token == "," and self.take():
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        return self.at(
            column, travel, arguments, self.scope.trips, self.scope.on_map, self.scope.variables
        )

    def total(self, column: int, depth: int) -> Grid:
        """The agent's own term of it, which is zero if it lacks one of the names."""
        if self.totals is None or self.in_total:
            place = "inside another" if self.in_total else "here"
            raise self.error(
                f"total() cannot stand {place}; use it in the top-level `constraints`", column
            )
        end = _closing_bracket(self.text, self.column)
        if self.scope.lacks(names_in(self.text[self.column : end])):
            while self.token and self.column <= end:
                self.take()
            if column not in self.totals:
                raise UnknownShapeError
            shape, _ = self.totals[column]
            return Grid([Call(TOTAL, (0.0,))] * math.prod(shape), shape)
        self.in_total, _ = True, self.take()
        term, self.in_total = self.sum(depth + 1), False
        self.expect(")")
        shape, witness = self.totals.setdefault(column, (term.shape, self.scope.agent))
        if shape != term.shape:
            raise self.error(
                f"this cannot add {describe(shape)} from {witness} and {describe(term.shape)} "
                f"from {self.scope.agent}",
                column,
            )
        return elementwise(partial(Call, TOTAL), [term])


def _blank(first: Shape, second: Shape) -> Grid:
    return Grid([], grids.common_shape(first, second))


def _closing_bracket(text: str, opening: int) -> int:
    depth = 0
    for place in range(opening, len(text)):
        depth += (text[place] == "(") - (text[place] == ")")
        if not depth:
            return place
    return len(text)
