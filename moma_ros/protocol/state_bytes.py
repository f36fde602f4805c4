"""msg/AgentState.msg as the bytes that ROS sends: little-endian CDR.

Agents publish and take these directly, because going through the generated class costs a third
of a round. Other nodes see an ordinary AgentState, and the tests hold the two forms equal.
"""

import struct

import numpy as np

from moma_ros.protocol.message import Message

ENCODING = b"\0\1\0\0"
_SCALARS = struct.Struct("<5Q2IB?2xI")  # And the length of `heard`.
_LENGTH = struct.Struct("<I")
_ALIGNED_LENGTH = struct.Struct("<I4x")
_NO_TEXTS = struct.pack("<I4xIx", 1, 1)
_NO_NUMBERS = np.empty(0)


def encode(message: Message) -> bytes:
    *scalars, heard, priorities, decision, law_data, failure, waiting = message
    parts = [ENCODING, _SCALARS.pack(*scalars, len(heard))]
    if heard:
        parts.append(struct.pack(f"<{len(heard)}I", *heard))
    aligned = len(heard) % 2 == 0
    for vector in (priorities, decision, law_data):
        if size := len(vector):  # Its doubles start at a multiple of 8.
            parts += (_ALIGNED_LENGTH if aligned else _LENGTH).pack(size), vector.tobytes()
            aligned = True
        else:
            parts.append(_LENGTH.pack(0))
            aligned = not aligned
    if failure or waiting:
        first = _text(failure)
        parts += first, bytes(-len(first) % 4), _text(waiting)
    else:
        parts.append(_NO_TEXTS)
    return b"".join(parts)


def _text(text: str) -> bytes:
    letters = text.encode(errors="replace").replace(b"\0", b" ") + b"\0"
    return _LENGTH.pack(len(letters)) + letters


def decode(serialised: bytes) -> Message | None:
    """None if it is cut short, or in another encoding."""
    if serialised[:2] != ENCODING[:2]:
        return None
    body = serialised[4:]  # A copy, in which the doubles are aligned.
    try:
        *fields, size = _SCALARS.unpack_from(body)
        fields.append(struct.unpack_from(f"<{size}I", body, _SCALARS.size) if size else ())
        at = _SCALARS.size + 4 * size
        for _ in range(3):
            (size,) = _LENGTH.unpack_from(body, at)
            if size:
                at += 8 - at % 8
                fields.append(np.frombuffer(body, float, size, at))
                at += 8 * size
            else:
                fields.append(_NO_NUMBERS)
                at += 4
        if body.startswith(_NO_TEXTS, at):
            fields += "", ""
        else:
            fields += _texts(body, at)
    except (struct.error, ValueError):
        return None
    return Message._make(fields)


def _texts(body: bytes, at: int) -> tuple[str, str]:
    failure, at = _read_text(body, at)
    at += -at % 4
    # The earlier 0.1.0 sends no `waiting`.
    return failure, _read_text(body, at)[0] if at < len(body) else ""


def _read_text(body: bytes, at: int) -> tuple[str, int]:
    (size,) = _LENGTH.unpack_from(body, at)
    (letters,) = struct.unpack_from(f"{size}s", body, at + 4)
    return letters[:-1].decode(errors="replace"), at + 4 + size
