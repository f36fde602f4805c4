"""An agent's own long messages: which parts go out, and when."""

import math
from collections import OrderedDict, deque
from collections.abc import Iterable

from moma_ros.protocol.parts.format import BLOCK, Part, cut

BURST = 64  # Packets. Linux's default socket buffer holds about 90.
PACKETS_PER_SECOND = 4000
# Neighbours that have lost the same block ask for it at about the same time.
_REPEAT_AFTER = 0.02
_KEPT_MESSAGES = 16


class Sender:
    """Only the newest `depth` messages are of use, so older ones that still wait are skipped."""

    def __init__(self, incarnation: int, depth: int):
        self._incarnation = incarnation
        self._depth = depth
        self._waiting: dict[int, bytes] = {}  # By sequence.
        self._unsent: deque[Part] = deque()  # Of the message that is going out.
        # The blocks of each message, by sequence. The last was sent or asked for most recently.
        self._kept: OrderedDict[int, dict[bytes, bytes]] = OrderedDict()
        self._last_sent: deque[dict[bytes, bytes]] = deque(maxlen=2)  # Receivers still have these.
        self._requested: OrderedDict[bytes, bytes] = OrderedDict()
        self._repeated_at: dict[bytes, float] = {}
        self._tokens = float(BURST)
        self._filled_at = -math.inf

    @property
    def has_backlog(self) -> bool:
        return bool(self._waiting or self._unsent or self._requested)

    def add(self, sequence: int, message: bytes) -> None:
        self._waiting[sequence] = message
        if len(self._waiting) > self._depth:
            del self._waiting[min(self._waiting)]

    def request(self, digests: Iterable[bytes], now: float) -> None:
        """A request reaches all of an agent's neighbours, so some digests are another's."""
        recent = now - _REPEAT_AFTER
        self._repeated_at = {d: at for d, at in self._repeated_at.items() if at > recent}
        wanted = [digest for digest in digests if digest not in self._repeated_at]
        for sequence, blocks in list(self._kept.items()):
            if found := {digest: blocks[digest] for digest in wanted if digest in blocks}:
                self._requested.update(found)
                self._kept.move_to_end(sequence)

    def take(self, now: float) -> list[Part]:
        """As many as a token bucket allows. Repeats and new parts take turns."""
        earned = (now - self._filled_at) * PACKETS_PER_SECOND
        self._tokens = min(BURST, self._tokens + earned)
        self._filled_at = now
        parts: list[Part] = []
        while self.has_backlog and self._tokens - len(parts) >= 2:
            if self._requested:
                digest, block = self._requested.popitem(last=False)
                self._repeated_at[digest] = now
                parts.append(Part(self._incarnation, BLOCK, data=block))
            if self._waiting and not self._unsent:
                self._begin_next()
            if self._unsent:
                parts.append(self._unsent.popleft())
        self._tokens -= len(parts)
        return parts

    def _begin_next(self) -> None:
        sequence = min(self._waiting)
        head, blocks = cut(self._incarnation, sequence, self._waiting.pop(sequence))
        known = {digest: block for sent in self._last_sent for digest, block in sent.items()}
        for digest, block in blocks.items():
            if digest in known:
                blocks[digest] = known[digest]  # So that the kept messages share one copy.
            else:
                self._unsent.append(Part(self._incarnation, BLOCK, data=block))
        self._unsent.append(head)  # Last, so that whatever is missing by then has been lost.
        self._last_sent.append(blocks)
        self._kept[sequence] = blocks
        self._kept.move_to_end(sequence)
        if len(self._kept) > _KEPT_MESSAGES:
            self._kept.popitem(last=False)
