"""Values that replace those of a scenario's document, by paths such as network.loss."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from moma_ros.errors import InputError, quote, suggest
from moma_ros.scenario.algorithm import former_settings
from moma_ros.scenario.document import amended, parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.graph import is_kind

_EVERY = "*"


def read_assignments(words: Iterable[str], flag: str) -> dict[str, Any]:
    """From KEY=VALUE, where the value is YAML."""
    return {
        path: parse_yaml(text, f"{flag} {path}") for path, text in split_assignments(words, flag)
    }


def split_assignments(words: Iterable[str], flag: str) -> list[tuple[str, str]]:
    pairs = []
    for word in words:
        path, sign, text = word.partition("=")
        if not (sign and path.strip()):
            raise InputError(f"{flag} {quote(word)}: write KEY=VALUE, as in network.loss=0.3")
        pairs.append((path.strip(), text))
    return pairs


def overridden(document: Any, values: Mapping[str, Any], folder: Path | None) -> Any:
    """A copy. None removes a key. With another law, the former law's own settings go too."""
    if not isinstance(document, Mapping):
        return document
    before = Field(document, "")
    for path, value in values.items():
        keys = str(path).split(".")
        _check_parameter(before, keys)
        document = _replaced(document, keys, value, 0)
    if "algorithm.law" in values and "algorithm" not in values:
        if before.at("modules"):
            folder = (folder or Path.cwd()) / before.at("modules").as_path()
        stale = former_settings(before.at("algorithm"), values["algorithm.law"], folder)
        for key in stale:
            if f"algorithm.{key}" not in values:
                document = _replaced(document, ["algorithm", key], None, 0)
    return document


def _replaced(owner: Any, keys: Sequence[str], value: Any, depth: int) -> Any:
    key = keys[depth]
    is_last = depth + 1 == len(keys)
    field = Field(owner, "")
    if field.is_list:
        items = list(owner)
        for position in _positions(items, keys, depth):
            items[position] = (
                value if is_last else _replaced(items[position], keys, value, depth + 1)
            )
        return items
    if field and not field.is_mapping:
        owner = _in_full(owner, keys, depth)
    block = amended(owner if field else {})
    names = list(block) if key == _EVERY else [key]
    if not names or not key:
        raise _error(keys, f"{'.'.join(keys[:depth]) or 'the scenario'} has no such entries")
    if keys[:depth] == ["agents"] and not is_last and key not in (*block, _EVERY):
        raise _error(keys, f"the file lists no agent {quote(key)}; {suggest(key, block)}")
    for name in names:
        block[name] = value if is_last else _replaced(block.get(name), keys, value, depth + 1)
        if block[name] is None:
            del block[name]
    block.overridden = frozenset([*getattr(owner, "overridden", ()), *(names if is_last else ())])
    return block


def _positions(items: Sequence[Any], keys: Sequence[str], depth: int) -> Iterable[int]:
    key = keys[depth]
    if key == _EVERY:
        return range(len(items))
    if not (key.isdecimal() and int(key) < len(items)):
        where = ".".join(keys[:depth])
        raise _error(keys, f"{where} is a list of {len(items)}; give a position from 0, or *")
    return [int(key)]


def _in_full(value: Any, keys: Sequence[str], depth: int) -> dict[str, Any]:
    """The mapping that a short form stands for."""
    where = ".".join(keys[:depth])
    if where == "topology" and is_kind(value):
        return {"kind": value}
    if where == "map":
        return {"file": value}
    raise _error(keys, f"{where} has no keys of its own here; set all of it, as in {where}=...")


def _check_parameter(root: Field, keys: Sequence[str]) -> None:
    """A misspelt name would only add a parameter that nothing uses."""
    if keys[:1] == ["parameters"] and keys[1:]:
        name = keys[1]
        owners = [root]
    elif keys[:1] == ["agents"] and keys[2:3] == ["parameters"] and keys[3:]:
        name = keys[3]
        owners = [root, *root.at("agents").entries().values()]
    else:
        return
    known = {key: None for owner in owners for key in owner.at("parameters").entries()}
    if name not in (*known, _EVERY):
        hint = suggest(name, known) if known else "for agents' own, write agents.*.parameters.NAME"
        raise _error(keys, f"there is no such parameter; {hint}")


def _error(keys: Sequence[str], text: str) -> InputError:
    return InputError(f"cannot set {'.'.join(keys)}: {text}")
