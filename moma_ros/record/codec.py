"""Gossip and saved state as JSON, and back."""

import json
import math
import zlib
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np

from moma_ros import limits
from moma_ros.model.user_code import reference_to
from moma_ros.record.gossip import Gossip, Presence
from moma_ros.record.record import LEFT, PRESENT, RETIRED, Change, Entry, Record
from moma_ros.record.recovery import Recovery
from moma_ros.record.replica import Durable
from moma_ros.record.votes import Votes
from moma_ros.work.board import Board
from moma_ros.work.settings import TASK_SLOTS
from moma_ros.work.task import DONE, ENDED, OPEN, Stop, Task

FORMAT = 1
T = TypeVar("T")


class MalformedError(ValueError):
    """Its text says what is wrong with the data."""


def to_text(value: Any) -> str:
    """A named tuple becomes an object, less the fields that have their defaults."""
    return json.dumps(_plain(value), separators=(",", ":"), default=_leaf)


def encode(gossip: Gossip) -> bytes:
    return zlib.compress(to_text(gossip).encode(), 1)


def decode(data: bytes) -> Gossip:
    try:
        text = zlib.decompressobj().decompress(data, limits.FILE_BYTES)
    except zlib.error as error:
        raise MalformedError("it is not compressed as it should be") from error
    return _read(_gossip, text)


def durable_from(text: str) -> Durable:
    return _read(_durable, text)


def _plain(value: Any) -> Any:
    if hasattr(value, "_field_defaults"):
        defaults = value._field_defaults
        pairs = value._asdict().items()
        return {
            k: _plain(v) for k, v in pairs if k not in defaults or not _is_default(v, defaults[k])
        }
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _is_default(value: Any, default: Any) -> bool:
    return value == default if default else not value


def _leaf(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PurePath) else reference_to(value)


def _read(reader: Callable[[Any], T], text: str | bytes) -> T:
    try:
        return reader(json.loads(text))
    except (TypeError, ValueError, AttributeError, RecursionError) as error:
        raise MalformedError(f"it is damaged ({error})") from error


def _fields(kind: Callable[..., T], /, **readers: Callable[[Any], Any]) -> Callable[[Any], T]:
    """A later release may add fields, which this one passes over."""
    return lambda data: kind(**{k: readers[k](v) for k, v in data.items() if k in readers})


def _of_type(kind: type) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError(f"expected {kind.__name__}, but found {type(value).__name__}")
        return value

    return read


def _tuple_of(reader: Callable[[Any], Any], *sizes: int) -> Callable[[Any], tuple[Any, ...]]:
    def read(values: Any) -> tuple[Any, ...]:
        if sizes and len(values) not in sizes:
            raise ValueError(f"a list has {len(values)} items")
        return tuple(map(reader, _of_type(list)(values)))

    return read


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError("a number is not finite")
    return float(value)


def _state(value: Any) -> str:
    if value not in (PRESENT, LEFT, RETIRED):
        raise ValueError("a robot's state is unknown")
    return str(value)


def _stop(value: Any) -> Stop:
    return value if isinstance(value, str) else _tuple_of(_finite, 2)(value)


def _counts(value: Any) -> dict[str, int]:
    return {key: _int(count) for key, count in _mapping(value).items()}


def _checked_task(**fields: Any) -> Task:
    task = Task(**fields)
    stops_left = len(task.via) - task.stops_done
    is_possible = task.state in (*OPEN, *ENDED) and stops_left >= (task.state != DONE)
    if not (
        is_possible and 0 <= task.slot < TASK_SLOTS and min(task.stops_done, task.urgency) >= 0
    ):
        raise ValueError("a task is impossible")
    return task


_int, _flag, _text, _mapping = map(_of_type, (int, bool, str, dict))
_ints, _texts = _tuple_of(_int), _tuple_of(_text)
_ballot = _tuple_of(_int, 2)
_entries = _tuple_of(
    _fields(
        Entry,
        name=_text,
        keys=_mapping,
        neighbours=_texts,
        state=_state,
        body=_tuple_of(_finite, 0, 3),
        incarnation=_int,
    )
)
_tasks = _tuple_of(
    _fields(
        _checked_task,
        **dict.fromkeys(("name", "state", "robot", "why"), _text),
        **dict.fromkeys(("work", "urgency", "posted", "started", "ended"), _finite),
        **dict.fromkeys(("slot", "overtaken", "stops_done"), _int),
        via=_tuple_of(_stop),
        needs=_texts,
        is_at_stop=_flag,
    )
)
_board = _fields(Board, open=_tasks, ended=_tasks, counts=_counts, listed=_counts, clock=_finite)
_change = _fields(
    Change,
    kind=_text,
    id=_int,
    entries=_entries,
    dropped=_texts,
    parameters=_mapping,
    tasks=_tasks,
    listed=_counts,
)
_record = _fields(
    Record,
    **dict.fromkeys(("origin", "version", "forced", "history", "roster_history"), _int),
    shared=_mapping,
    roster=_entries,
    parameters=_mapping,
    overridden=_texts,
    paused=_flag,
    removed=_texts,
    applied=_ints,
    pauses=_ints,
    last=_change,
    board=_board,
)
_votes = _fields(
    Votes,
    **dict.fromkeys(("promised", "steady", "accepted"), _int),
    ballot=_ballot,
    proposed_in=_ballot,
    change=_change,
)
_gossip = _fields(
    Gossip,
    **dict.fromkeys(("incarnation", "origin", "pause"), _int),
    sender=_text,
    rank=_tuple_of(_int, 3),
    counts=_flag,
    votes=_votes,
    recoveries=_tuple_of(_fields(Recovery, **dict.fromkeys(Recovery._fields, _int))),
    last=_change,
    record=_record,
    asks=_flag,
    presence=_fields(
        Presence,
        values=_mapping,
        place=_tuple_of(_finite, 0, 2),
        status=_mapping,
        task=_text,
        reports=_tasks,
    ),
    earlier=_tuple_of(_change),
    clock=_finite,
)
_durable = _fields(Durable, record=_record, votes=_votes, pause=_int, counts=_flag)
