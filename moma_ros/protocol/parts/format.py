"""How a long message is cut. The fields of a Part are explained in msg/StatePart.msg."""

from hashlib import blake2b
from typing import NamedTuple

BLOCK, HEAD, REQUEST = range(3)

# A serialised message. With the headers of Fast DDS, UDP and IPv6 it fits an MTU of 1,500.
PACKET_BYTES = 1280
BLOCK_BYTES = PACKET_BYTES - 32  # Less the other fields of a StatePart.
DIGEST_BYTES = 8
# A message's counters stand at its start, so a team at rest sends nothing but heads.
_START_BYTES = 512
SUMMARY_PERIOD = 0.5  # Seconds between two copies of a long message without its law_data.
MOST_BLOCKS = 2**16  # Of one message: 82 MB.
_MOST_LEVELS = 2  # Enough for so many blocks.


class Part(NamedTuple):
    incarnation: int
    kind: int
    sequence: int = 0
    levels: int = 0
    digests: bytes = b""
    data: bytes = b""


def digest_of(block: bytes) -> bytes:
    return blake2b(block, digest_size=DIGEST_BYTES).digest()


def pieces(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def cut(incarnation: int, sequence: int, message: bytes) -> tuple[Part, dict[bytes, bytes]]:
    """The head, and the blocks by their digests."""
    blocks: dict[bytes, bytes] = {}
    digests = _add_blocks(message[_START_BYTES:], blocks)
    levels = 0
    while len(digests) > BLOCK_BYTES - _START_BYTES:
        digests = _add_blocks(digests, blocks)
        levels += 1
    return Part(incarnation, HEAD, sequence, levels, digests, message[:_START_BYTES]), blocks


def _add_blocks(data: bytes, blocks: dict[bytes, bytes]) -> bytes:
    """Returns their digests, in order."""
    added = [(digest_of(block), block) for block in pieces(data, BLOCK_BYTES)]
    blocks.update(added)
    return b"".join(digest for digest, _ in added)


class MalformedError(Exception):
    """Its text says what is wrong with a part."""


def check(part: Part) -> None:
    if part.kind not in (BLOCK, HEAD, REQUEST):
        raise MalformedError("it is a part of an unknown kind")
    if part.kind == BLOCK and not part.data:
        raise MalformedError("it is an empty block")
    if len(part.digests) + len(part.data) > BLOCK_BYTES or part.levels > _MOST_LEVELS:
        raise MalformedError("it is a part that is too long")


def split_digests(digests: bytes) -> list[bytes]:
    if len(digests) % DIGEST_BYTES:
        raise MalformedError("it holds a digest that is cut short")
    if len(digests) > MOST_BLOCKS * DIGEST_BYTES:
        raise MalformedError(f"it is longer than {MOST_BLOCKS * BLOCK_BYTES / 1e6:.0f} MB")
    return pieces(digests, DIGEST_BYTES)
