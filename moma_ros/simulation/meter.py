"""Counts the messages and the bytes that real nodes would send for a simulated run."""

import math
from collections import defaultdict, deque

from moma_ros.analysis.snapshot import Usage
from moma_ros.laws.base import NO_DATA
from moma_ros.protocol.message import Message
from moma_ros.protocol.parts.format import PACKET_BYTES, SUMMARY_PERIOD, cut
from moma_ros.protocol.parts.part_bytes import encode_part, size_of_block
from moma_ros.protocol.state_bytes import encode
from moma_ros.team.problem import Algorithm


class Meter:
    """A message counts once for each neighbour, whether or not it arrives.

    As on nodes, the exact law sends a long message in parts, and leaves out the blocks that one
    of its last two messages had.
    """

    def __init__(self, settings: Algorithm):
        self._sends_parts = settings.law == "exact"
        self._messages = self._bytes = 0
        self._last_digests: dict[int, deque[set[bytes]]] = defaultdict(lambda: deque(maxlen=2))
        self._summarised_at: dict[int, float] = {}

    def usage(self, now: float) -> Usage:
        return Usage(now, self._messages, self._bytes)

    def count(self, sender: int, receivers: int, message: Message, now: float) -> None:
        serialised = encode(message)
        size = len(serialised)
        if self._sends_parts and size > PACKET_BYTES:
            size = self._size_in_parts(sender, serialised) + self._summary(sender, message, now)
        self._messages += receivers
        self._bytes += receivers * size

    def _size_in_parts(self, sender: int, serialised: bytes) -> int:
        head, blocks = cut(0, 0, serialised)
        last = self._last_digests[sender]
        new = set(blocks).difference(*last)
        last.append(set(blocks))
        return len(encode_part(head)) + sum(size_of_block(blocks[digest]) for digest in new)

    def _summary(self, sender: int, message: Message, now: float) -> int:
        if now - self._summarised_at.get(sender, -math.inf) < SUMMARY_PERIOD:
            return 0
        self._summarised_at[sender] = now
        size = len(encode(message._replace(law_data=NO_DATA)))
        return size if size <= PACKET_BYTES else 0
