"""Typed access to a document, with errors that name the file, the line and the key."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError, counted, quote, suggest
from moma_ros.scenario.text import parse_number

_NOTHING = ("", "~", "null", "Null", "NULL")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Field(NamedTuple):
    """A value from a file or from Python, and where it stands. False when it is absent."""

    value: Any
    file: str
    path: str = ""
    line: int | None = None

    def __bool__(self) -> bool:
        return not (self.value is None or (isinstance(self.value, str) and self.value in _NOTHING))

    def error(self, text: str) -> InputError:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return InputError(f"{place}: {self.path}: {text}" if self.path else f"{place}: {text}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Gives this place to errors that know none."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from error

    def _expected(self, what: str) -> InputError:
        if not self:
            return self.error(f"missing; give {what}")
        found = "a mapping" if self.is_mapping else "a list" if self.is_list else quote(self.value)
        return self.error(f"expected {what}, but found {found}")

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        value = self.value
        return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)

    @property
    def length(self) -> int:
        """Of `items()`, without making them."""
        return len(self.value) if self.is_list else int(bool(self))

    def at(self, key: str) -> Field:
        mapping = self.value if self.is_mapping else {}
        if key in getattr(mapping, "overridden", ()):
            return Field(mapping.get(key), f"override of {key} (not from {self.file})")
        line = getattr(mapping, "lines", {}).get(key, self.line)
        label = key if str(key).isidentifier() and len(key) <= 60 else quote(key)
        return Field(mapping.get(key), self.file, f"{self.path}.{label}".lstrip("."), line)

    def entries(self) -> dict[str, Field]:
        """A mapping with any keys; empty when absent."""
        if self and not self.is_mapping:
            if not self.is_list and str(self.value).lower() in _TRUTH:
                raise self.error("this is not a flag; write {} for its defaults, or remove the key")
            raise self._expected("lines of `key: value`")
        return {str(key): self.at(key) for key in self.value} if self else {}

    def section(self, *keys: str) -> Field:
        """Checks for a mapping with no keys but these, and returns itself."""
        for key, field in self.entries().items():
            if key not in keys:
                hint = suggest(key, keys)
                if key.count(")") > key.count("("):
                    hint = "inside { }, put an expression with a comma in quotes"
                elif ":" in key:
                    hint = "put a space after the colon"
                raise field.error(f"unknown key; {hint}")
        return self

    def items(self) -> list[Field]:
        """A list; a single value counts as a list of one, and an absent one as none."""
        if not self.is_list:
            return [self] if self else []
        return [self._item(position) for position in range(len(self.value))]

    def _item(self, position: int) -> Field:
        line = self.value.lines[position] if hasattr(self.value, "lines") else self.line
        return Field(self.value[position], self.file, f"{self.path}[{position}]", line)

    def text(self, default: str | None = None) -> str:
        if default is not None and not self:
            return default
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._expected("text")
        return self.value.strip()

    def as_path(self) -> Path:
        """With either kind of slash."""
        text = str(self.value) if isinstance(self.value, Path) else self.text()
        if not text.isprintable():
            raise self.error(f"{quote(text)} is not a path; in double quotes, write / for \\")
        return Path(text.replace("\\", "/"))

    def choice(self, options: Collection[str], default: str | None = None) -> str:
        if not self and default is None:
            raise self._expected(f"one of {', '.join(options)}")
        text = self.text(default)
        if text.lower() not in options:
            raise self.error(f"unknown value {quote(text)}; {suggest(text, options)}")
        return text.lower()

    def position_in(self, names: Mapping[str, int], kind: str) -> int:
        return names[self.name_in(names, kind)]

    def name_in(self, names: Collection[str], kind: str) -> str:
        name = self.text()
        if name not in names:
            raise self.error(f"unknown {kind} {quote(name)}; {suggest(name, names)}")
        return name

    def flag(self, default: bool) -> bool:
        if not self:
            return default
        if str(self.value).lower() not in _TRUTH:
            raise self._expected("true or false")
        return _TRUTH[str(self.value).lower()]

    def number(
        self,
        default: float | None = None,
        *,
        above: float | None = None,
        least: float | None = None,
        most: float | None = None,
        infinite: bool = False,
    ) -> float:
        if default is not None and not self:
            return default
        value = self.value
        if self and isinstance(value, str):
            with self.blamed():
                value = parse_number(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise self._expected("a number")
        try:
            number = float(value)
        except OverflowError:
            raise self.error("this is not a number within 1e100 of zero; rescale") from None
        if not (abs(number) <= limits.MAGNITUDE or (infinite and math.isinf(number))):
            raise self.error(f"{quote(self.value)} is not a number within 1e100 of zero; rescale")
        for broken, words, limit in (
            (above is not None and number <= above, "above", above),
            (least is not None and number < least, "at least", least),
            (most is not None and number > most, "at most", most),
        ):
            if broken:
                raise self.error(f"{number:.15g} is out of range; it must be {words} {limit:g}")
        return number

    def whole(self, default: int | None = None, *, least: int = 0, most: int = 2**53) -> int:
        number = self.number(default, least=least, most=most)
        if number != int(number):
            raise self.error(f"{number:.15g} is not a whole number; round it")
        return int(number)

    def vector(self, size: int | None = None, of: str = "", infinite: bool = False) -> Vector:
        """`of` says what there must be one number for."""
        if not self or self.is_mapping:
            raise self._expected("a list of numbers, as in [1, 2]")
        if size is not None and self.length != size:
            raise self.error(f"{counted(self.length, 'value')}; give {size}, one for each {of}")
        values = _plain_numbers(self.value) if self.is_list else None
        if values is None:
            values = np.array([item.number(infinite=infinite) for item in self.items()])
        return values

    def matrix(self, columns: int) -> Matrix:
        if not self.length:
            raise self._expected("a list of rows, as in [[1, 0], [0, 1]]")
        return np.array([row.vector(columns, "variable") for row in self.items()])


def _plain_numbers(values: Sequence[Any]) -> Vector | None:
    """The fast way through a long list. None sends it the careful way, which names the item."""
    try:
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            array = values.astype(float)
        else:
            array = np.array([float(item) for item in values if type(item) in (str, float, int)])
    except (OverflowError, ValueError):
        return None
    plain = array.shape == (len(values),) and (abs(array) <= limits.MAGNITUDE).all()
    return array if plain else None
