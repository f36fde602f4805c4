"""YAML to and from dicts and lists whose every scalar is text.

PyYAML's own typing reads `no` as false, `010` as 8 and `2e-5` as a string. Here the schema
decides what a scalar means. The tree is built from the parser's events, so that depth and
aliases are counted before they cost anything.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np
import yaml

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.model.user_code import reference_to
from moma_ros.scenario.notebook import plain

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_Dumper = getattr(yaml, "CBaseDumper", yaml.BaseDumper)
_ALIAS_FROM = 100  # Items. A shorter list reads better when it is written out again.
_TYPESET_BULLET = re.compile("^( *)[\u2013\u2014\u2212](?= )", re.MULTILINE)
_MARKDOWN_FENCE = re.compile("^```.*", re.MULTILINE)
_TOO_DEEP = f"nested over the limit of {limits.YAML_DEPTH} levels; flatten it"


class Block(dict[str, Any]):
    """A mapping that knows the line of each key, and which keys came from outside the file."""

    overridden: frozenset[str] = frozenset()

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class Items(list[Any]):
    """A list that knows the line of each item."""

    def __init__(self) -> None:
        self.lines: list[int] = []


@dataclass
class _Open:
    """A mapping or list whose end has not come yet."""

    container: Block | Items
    anchor: str | None
    line: int
    values_before: int
    key: str | None = None
    height: int = 1


def parse_yaml(text: str, file: str) -> Any:
    # Nearly every value follows one of these, and counting them is far quicker than parsing.
    if sum(map(text.count, (",", "\n", ": ", "["))) > limits.YAML_VALUES:
        raise InputError(f"{file}: over the limit of {limits.YAML_VALUES:,} values; use fewer")
    text = _MARKDOWN_FENCE.sub("", _TYPESET_BULLET.sub(r"\1-", text))
    try:
        return _Builder(file).build(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        if "nesting depth" in str(error.problem):  # The scanner reads ahead, and has a limit too.
            raise InputError(f"{file}:{line + 1}: {_TOO_DEEP}") from error
        first = error.context_mark.line if error.context_mark else line
        lines = text.split("\n")[first : line + 1]
        hint = "check the indentation and brackets, and put text with : , or * in quotes"
        if any(re.match(r" *\t", row) for row in lines):
            hint = "indent with spaces, not tabs"
        where = f" {error.context} from line {first + 1}" if first != line else ""
        raise InputError(f"{file}:{line + 1}: not YAML: {error.problem}{where}; {hint}") from error
    except yaml.YAMLError as error:
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else 1
        raise InputError(
            f"{file}:{line}: it holds a control character; save it as plain text"
        ) from error
    except UnicodeError as error:
        raise InputError(f"{file}: not YAML: {error}; save it as plain text") from error


class _Builder:
    def __init__(self, file: str):
        self.file = file
        self.values = 0
        self.stack = [_Open(Items(), None, 1, 0)]
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # Value, size and height.

    def error(self, line: int, text: str) -> InputError:
        return InputError(f"{self.file}:{line}: {text}")

    def build(self, text: str) -> Any:
        event: Any
        for event in yaml.parse(text, _Loader):
            line = event.start_mark.line + 1
            tag = getattr(event, "tag", None)
            if tag and not re.search(r"2002:[a-z]+$", tag):
                raise self.error(line, f"the tag {quote(tag)} means nothing here; remove it")
            if isinstance(event, yaml.ScalarEvent):
                size = 1 + len(event.value) // 32  # A long text costs as much as many values.
                self.values += size
                self.add(event.value, event.anchor, line, size, height=0)
            elif isinstance(event, yaml.CollectionStartEvent):
                container = Block() if isinstance(event, yaml.MappingStartEvent) else Items()
                self.stack.append(_Open(container, event.anchor, line, self.values))
                self.values += 1
                self.check_size(line, height=0)
            elif isinstance(event, yaml.CollectionEndEvent):
                done = self.stack.pop()
                size = self.values - done.values_before
                self.add(done.container, done.anchor, done.line, size, done.height)
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in self.anchors:
                    hint = "put text that starts with * in quotes"
                    raise self.error(line, f"no anchor {quote(event.anchor)} lies above; {hint}")
                value, size, height = self.anchors[event.anchor]
                self.values += size
                self.add(value, None, line, size, height)
        documents = [document for document in self.stack[0].container if document != ""]
        if len(documents) > 1:
            raise InputError(f"{self.file}: it holds several YAML documents; remove the ---")
        return documents[0] if documents else ""

    def check_size(self, line: int, height: int) -> None:
        if len(self.stack) - 1 + height > limits.YAML_DEPTH:
            raise self.error(line, _TOO_DEEP)
        if self.values > limits.YAML_VALUES:
            raise self.error(
                line,
                f"over the limit of {limits.YAML_VALUES:,} values, counting aliases; use fewer",
            )

    def add(self, value: Any, anchor: str | None, line: int, size: int, height: int) -> None:
        self.check_size(line, height)
        if anchor:
            self.anchors[anchor] = (value, size, height)
        parent = self.stack[-1]
        container = parent.container
        parent.height = max(parent.height, height + 1)
        if isinstance(container, Items):
            container.append(value)
            container.lines.append(line)
        elif parent.key is None:
            parent.key = self.new_key(container, value, line)
        elif parent.key == "<<":
            parent.key = None
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, Block):
                    raise self.error(line, "<< merges mappings only, as in <<: *defaults")
                container.update({key: merged[key] for key in merged if key not in container})
        else:
            container[parent.key] = value
            parent.key = None

    def new_key(self, block: Block, key: Any, line: int) -> str:
        if not isinstance(key, str):
            raise self.error(line, "a key must be a name, not a list or mapping")
        key = key.strip()
        if key in block.lines:
            raise self.error(
                line, f"duplicate key {quote(key)}, first on line {block.lines[key]}; remove one"
            )
        block.lines[key] = line
        return key


def amended(mapping: Mapping[str, Any], /, **changes: Any) -> Block:
    """A copy with these keys set, whose other keys keep their lines."""
    block = Block()
    block.update({**mapping, **changes})
    block.lines = getattr(mapping, "lines", {})
    return block


def detached(value: Any, copies: dict[int, Any], key: object = "") -> Any:
    """Copies the lists, arrays and mappings in it, so that their owner may go on editing them."""
    value = plain(value, key)
    if not isinstance(value, Mapping | list | tuple | np.ndarray):
        return value
    if id(value) not in copies:
        if isinstance(value, np.ndarray):
            copy: Any = np.array(value)
        elif isinstance(value, Mapping):
            copy = {name: detached(item, copies, name) for name, item in value.items()}
        else:
            copy = [detached(item, copies) for item in value]
        copies[id(value)] = (copy, value)  # While the value is held, its id stays its own.
    return copies[id(value)][0]


def dump_yaml(document: Mapping[str, Any]) -> str:
    return yaml.serialize(_node(document, {}), Dumper=_Dumper, width=100, allow_unicode=True)


def _node(value: Any, long_lists: dict[int, tuple[yaml.Node, Any]]) -> yaml.Node:
    """Tagged as the dumper's defaults, so that no tag is written."""
    if id(value) in long_lists:
        return long_lists[id(value)][0]
    listed = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(listed, Mapping):
        pairs = [(_scalar(str(key)), _node(item, long_lists)) for key, item in listed.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if not isinstance(listed, list | tuple):
        return _scalar(listed)
    items = [_node(item, long_lists) for item in listed]
    flat = all(isinstance(item, yaml.ScalarNode) for item in items)
    node = yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=flat)
    if len(items) >= _ALIAS_FROM:
        long_lists[id(value)] = (node, value)
    return node


def _scalar(value: Any) -> yaml.Node:
    if value is None or isinstance(value, bool):
        value = {None: "null", True: "true", False: "false"}[value]
    elif not isinstance(value, str | int | PurePath):
        value = float(value) if isinstance(value, Real) else reference_to(value)
    return yaml.ScalarNode("tag:yaml.org,2002:str", str(value))
