"""Expression text to a tree. The text is never handed to Python."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from moma_ros import limits
from moma_ros.errors import InputError, counted, quote, suggest
from moma_ros.problem.functions import (
    CONSTANTS,
    DIVIDE,
    FUNCTIONS,
    MULTIPLY,
    POWER,
    Function,
)


class Variable(NamedTuple):
    position: int


class Parameter(NamedTuple):
    name: str


class Sum(NamedTuple):
    """Flat, so that a sum of thousands of terms is not a deep tree."""

    terms: tuple[tuple[float, Tree], ...]


class Call(NamedTuple):
    function: Function
    arguments: tuple[Tree, ...]


Tree = float | Variable | Parameter | Sum | Call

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
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|\*\*|\S")
_TOO_DEEP = f"operations are nested more than {limits.EXPRESSION_DEPTH} deep; simplify"
_NOT_SMOOTH = {
    "abs": "sqrt(a^2 + 1e-6) in place of abs(a)",
    "max": "b + softplus(a - b) in place of max(a, b)",
    "min": "a - softplus(a - b) in place of min(a, b)",
}


def plain_signs(text: str) -> str:
    """Turns the signs that come with text pasted from a PDF into those of a keyboard."""
    if text.isascii():
        return text
    text = re.sub(
        f"[{_SUPERSCRIPTS}]+", lambda power: f"^({power[0].translate(_FROM_SUPERSCRIPT)})", text
    )
    return text.translate(_TYPESET)


def parse(text: str, variables: Mapping[str, int], parameters: Collection[str] = ()) -> Tree:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            f"an expression may have {limits.EXPRESSION_CHARACTERS:,} characters, and this has "
            f"{len(text):,}; give it as matrices or as a Python object"
        )
    parser = _Parser(plain_signs(text), variables, parameters)
    tree = parser.sum(0)
    parser.expect("")
    # A chain such as a*b*c deepens what came before it, which the parser cannot see.
    level = [tree]
    for _ in range(limits.EXPRESSION_DEPTH + 1):
        level = [child for parent in level for child in children(parent)]
        if not level:
            return tree
    raise InputError(_TOO_DEEP)


def outline(tree: Tree) -> object:
    """In lists, names and numbers: the same however the text was spaced or typeset."""
    if isinstance(tree, Sum):
        return ["+", *[(factor, outline(term)) for factor, term in tree.terms]]
    if isinstance(tree, Call):
        return [tree.function.name, *map(outline, tree.arguments)]
    return tree


def children(tree: Tree) -> tuple[Tree, ...]:
    if isinstance(tree, Sum):
        return tuple(term for _, term in tree.terms)
    return tree.arguments if isinstance(tree, Call) else ()


class _Parser:
    """Recursive descent, a method for each level of precedence."""

    def __init__(self, text: str, variables: Mapping[str, int], parameters: Collection[str]):
        self.text, self.variables, self.parameters = text, variables, parameters
        self.matches = _TOKEN.finditer(text)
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
        column = self.column if column is None else column
        nearby = self.text[max(0, column - 25) : column + 25]
        return InputError(f"at character {column + 1} of {quote(nearby)}: {problem}")

    def expect(self, token: str) -> None:
        if self.token == token:
            self.take()
        elif self.kind or self.token == "(":
            raise self.error(f"no operator before {quote(self.token)}; write * to multiply")
        elif not self.token:
            raise self.error("a bracket is still open; add )")
        elif self.token == ")":
            raise self.error("this bracket was never opened; remove it, or add (")
        elif self.token == ",":
            raise self.error("unexpected comma; write decimals with a point")
        else:
            raise self.error(f"unexpected {quote(self.token)}; the operators are + - * / ^")

    def sum(self, depth: int) -> Tree:
        terms = [(1.0, self.product(depth))]
        while self.token in ("+", "-"):
            terms.append((1.0 if self.take() == "+" else -1.0, self.product(depth)))
        return Sum(tuple(terms)) if len(terms) > 1 else terms[0][1]

    def product(self, depth: int) -> Tree:
        tree = self.signed(depth)
        while self.token in ("*", "/"):
            depth += 1
            tree = Call(MULTIPLY if self.take() == "*" else DIVIDE, (tree, self.signed(depth)))
        return tree

    def signed(self, depth: int) -> Tree:
        if depth > limits.EXPRESSION_DEPTH:
            raise self.error(_TOO_DEEP)
        if self.token in ("+", "-"):
            return Sum(((1.0 if self.take() == "+" else -1.0, self.signed(depth + 1)),))
        base = self.atom(depth)
        if self.token not in ("^", "**"):
            return base
        self.take()
        return Call(POWER, (base, self.signed(depth + 1)))

    def atom(self, depth: int) -> Tree:
        kind, column = self.kind, self.column
        token = self.take()
        if kind == "number":
            if float(token) > limits.MAGNITUDE:
                raise self.error(f"{quote(token)} is over {limits.MAGNITUDE:g}; rescale", column)
            return float(token)
        if token == "(":
            tree = self.sum(depth + 1)
            self.expect(")")
            return tree
        if kind != "name":
            found = quote(token) if token else "the end"
            raise self.error(f"expected a number, a name or ( but found {found}", column)
        if token in self.variables:
            return Variable(self.variables[token])
        if token in self.parameters:
            return Parameter(token)
        if token in CONSTANTS:
            return CONSTANTS[token]
        if self.token == "(" or token in FUNCTIONS:
            return self.call(token, column, depth)
        cure = suggest(token, [*self.variables, *self.parameters])
        raise self.error(
            f"unknown symbol {quote(token)}, neither a variable nor a parameter; {cure}", column
        )

    def call(self, name: str, column: int, depth: int) -> Tree:
        if name in _NOT_SMOOTH:
            raise self.error(f"{name} is not smooth; write {_NOT_SMOOTH[name]}", column)
        if name not in FUNCTIONS:
            raise self.error(f"unknown function {quote(name)}; {suggest(name, FUNCTIONS)}", column)
        if self.take() != "(":
            raise self.error(f"{name} is a function; write {name}(...)", column)
        arguments = [self.sum(depth + 1)]
        while self.token == ",":
            self.take()
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        function = FUNCTIONS[name]
        if len(arguments) != function.arity:
            raise self.error(
                f"{name} takes {counted(function.arity, 'value')}, not {len(arguments)}", column
            )
        return Call(function, tuple(arguments))
