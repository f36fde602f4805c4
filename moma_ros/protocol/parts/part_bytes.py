"""msg/StatePart.msg as the bytes that ROS sends, for the same reason as in state_bytes.py."""

import struct

from moma_ros.protocol.parts.format import Part
from moma_ros.protocol.state_bytes import ENCODING

_FRONT = struct.Struct("<4s2Q2B2xI")  # The encoding, the scalars, and the length of `digests`.
_LENGTH = struct.Struct("<I")


def encode_part(part: Part) -> bytes:
    incarnation, kind, sequence, levels, digests, data = part
    front = _FRONT.pack(ENCODING, incarnation, sequence, kind, levels, len(digests))
    padding = bytes(-len(digests) % 4)
    return b"".join((front, digests, padding, _LENGTH.pack(len(data)), data))


def size_of_block(block: bytes) -> int:
    """As a part."""
    return _FRONT.size + _LENGTH.size + len(block)


def decode_part(serialised: bytes) -> Part | None:
    """None if it is cut short, or in another encoding."""
    if serialised[:2] != ENCODING[:2]:
        return None
    try:
        _, incarnation, sequence, kind, levels, size = _FRONT.unpack_from(serialised)
        digests = serialised[_FRONT.size : _FRONT.size + size]
        at = _FRONT.size + size + -size % 4
        (size,) = _LENGTH.unpack_from(serialised, at)
    except struct.error:
        return None
    at += _LENGTH.size
    data = serialised[at : at + size]
    return Part(incarnation, kind, sequence, levels, digests, data) if len(data) == size else None
