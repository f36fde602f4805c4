"""The JSON Schema of a scenario file, made from the tables of docs/keys.md.

That page explains the words of the `value` column. test/scenario/test_schema.py holds its keys and
defaults equal to the reader's.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import yaml

from moma_ros.errors import InputError
from moma_ros.scenario.shipped import config_folder

Schema = dict[str, Any]

_HEADER = "| key | value | default | meaning |"
_ROOT = "the-scenario"
_CODE = re.compile(r"`([^`]*)`")
_LINK = re.compile(r"\[([^]]*)\]\(#?([^)]*)\)")
_TEXT = {"type": ["string", "number"]}  # To an editor's YAML, the name 7 is a number.
_REFERENCE = {"type": ["string"], "pattern": r"^[^\s:]+:[^\s:]+$"}
_KINDS: dict[str, Schema] = {
    # To an editor's YAML, pi/2, inf and yes are text.
    "number": {
        "type": ["number", "string"],
        "pattern": "^([-+\u2212*/ ._0-9eE]|pi|[Ii]nf(inity)?|INF)+$",
    },
    "flag": {
        "type": ["boolean", "string"],
        "pattern": "^([Tt]rue|[Ff]alse|[Yy]es|[Nn]o|[Oo]n|[Oo]ff|TRUE|FALSE|YES|NO|ON|OFF)$",
    },
    "reference": _REFERENCE,
    "anything": {"type": ["object", "array", "string", "number", "boolean"]},
    **dict.fromkeys(("name", "text", "expression", "path"), _TEXT),
}
_NULL = {"type": ["null"]}  # An empty value stands for the default.


class _Row(NamedTuple):
    key: str
    value: str
    default: str
    meaning: str


def scenario_schema() -> Schema:
    path = config_folder().parent / "docs/keys.md"
    try:
        page = path.read_text(encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot read it; reinstall moma_ros") from error
    blocks = {anchor: _block(rows) for anchor, rows in _tables(page)}
    _allow_settings_of_a_users_law(blocks["algorithm"])
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "moma_ros scenario",
        "type": "object",
        **blocks.pop(_ROOT),
        "definitions": blocks,
    }


def _tables(page: str) -> Iterator[tuple[str, list[_Row]]]:
    """Each table of keys, with the anchor of the heading above it."""
    anchor = ""
    for paragraph in page.strip().split("\n\n"):
        first, *lines = paragraph.splitlines()
        if first.startswith("#"):
            anchor = first.lstrip("# ").lower().replace(" ", "-")
        elif first == _HEADER:
            yield anchor, [_Row(*line.strip("| ").split(" | ")) for line in lines[1:]]


def _block(rows: Sequence[_Row]) -> Schema:
    """It has no `type`, since the key that holds a block may also take a short form."""
    block = {
        "properties": {row.key.strip("`"): _property(row) for row in rows},
        "additionalProperties": False,
    }
    if required := [row.key.strip("`") for row in rows if row.default == "required"]:
        block["required"] = required
    return block


def _allow_settings_of_a_users_law(algorithm: Schema) -> None:
    algorithm["if"] = {"properties": {"law": _REFERENCE}, "required": ["law"]}
    algorithm["else"] = {
        "properties": {key: {} for key in algorithm["properties"]},
        "additionalProperties": algorithm.pop("additionalProperties"),
    }


def _property(row: _Row) -> Schema:
    forms = re.split(", | or ", row.value)
    if all(map(_CODE.fullmatch, forms)):
        schema: Schema = {"enum": [*_CODE.findall(row.value), None]}
    else:
        schema = _union([*map(_form, forms), _NULL])
    if "pattern" in schema:  # Or else the editor would show the pattern itself.
        schema["patternErrorMessage"] = _LINK.sub(r"\1", f"Expected: {row.value}.")
    if literal := _CODE.fullmatch(row.default):
        schema["default"] = yaml.safe_load(literal[1])
    default = f"It is {row.default}" if "required" in row.default else f"Default: {row.default}"
    return {"description": _LINK.sub(r"\1", f"{row.meaning} {default}."), **schema}


def _form(words: str) -> Schema:
    """One of the alternatives in a `value` cell."""
    if words.endswith(" by name"):
        value = _union([_form(words.removesuffix(" by name")), _NULL])
        return {"type": ["object"], "additionalProperties": value}
    if listed := re.fullmatch("lists? of (.*)", words):
        item = _form(listed[1])
        return _union([item, {"type": ["array"], "items": item}])
    if link := _LINK.fullmatch(words):
        return {"type": ["object"], "allOf": [{"$ref": f"#/definitions/{link[2]}"}]}
    if literal := _CODE.fullmatch(words):
        return {"type": ["string"], "pattern": f"^{literal[1]}$", "examples": [literal[1]]}
    if words == "array":
        return _form("list of lists of numbers")
    return _KINDS[words.removesuffix("s")]


def _union(forms: Sequence[Schema]) -> Schema:
    """One schema with several types. Under `anyOf`, an error would not name the key at fault."""
    union: Schema = {}
    for keyword in ("type", "allOf", "examples"):
        if values := [value for form in forms for value in form.get(keyword, ())]:
            union[keyword] = [value for i, value in enumerate(values) if value not in values[:i]]
    for keyword in ("items", "additionalProperties"):
        if parts := [form[keyword] for form in forms if keyword in form]:
            union[keyword] = _union(parts)
    patterns = [form.get("pattern", "") for form in forms if "string" in form["type"]]
    if patterns and all(patterns):
        union["pattern"] = "|".join(dict.fromkeys(patterns))
    return union
