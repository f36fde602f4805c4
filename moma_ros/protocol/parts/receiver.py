"""One neighbour's long messages: putting them together, and knowing what is missing."""

from collections import OrderedDict
from dataclasses import dataclass

from moma_ros.protocol.parts.format import (
    MOST_BLOCKS,
    MalformedError,
    Part,
    digest_of,
    split_digests,
)

_KEPT_HEADS = 8  # A block is forgotten when so many heads in a row have not named it.
_MOST_CACHED = 4 * MOST_BLOCKS
_PATIENCE = 0.5  # Seconds without progress. By then the sender may have forgotten the message.


@dataclass(slots=True)
class _Incomplete:
    head: Part
    missing: dict[bytes, None]  # An ordered set of digests.
    advanced_at: float


class Receiver:
    """It waits for the newest `depth` messages, and also for the oldest that is incomplete.

    Without that one, a long message that changes on every tick would never get through loss.
    """

    def __init__(self, depth: int):
        self._depth = depth
        self._heads = 0
        # Each block with the count of heads at its last use. The first is the least recently used.
        self._cache: OrderedDict[bytes, tuple[bytes, int]] = OrderedDict()
        self._incomplete: dict[tuple[int, int], _Incomplete] = {}  # By incarnation and sequence.

    @property
    def is_waiting(self) -> bool:
        return bool(self._incomplete)

    def add_head(self, head: Part, now: float) -> list[bytes]:
        """Returns the messages that are now whole."""
        self._heads += 1
        self._incomplete[head.incarnation, head.sequence] = _Incomplete(head, {}, now)
        if len(self._incomplete) > self._depth + 1:
            del self._incomplete[list(self._incomplete)[1]]
        whole = self._complete(list(self._incomplete))  # Looking at all keeps their blocks cached.
        self._evict()
        return whole

    def add_block(self, block: bytes, now: float) -> list[bytes]:
        """Returns the messages that are now whole."""
        digest = digest_of(block)
        self._store(digest, block)
        self._evict()
        ready = []
        for key, message in self._incomplete.items():
            if digest in message.missing:
                del message.missing[digest]
                message.advanced_at = now
                if not message.missing:
                    ready.append(key)
        return self._complete(ready) if ready else []

    def missing(self, now: float) -> list[bytes]:
        """The digests to ask for, those of the oldest message first."""
        missing: dict[bytes, None] = {}
        for key, message in list(self._incomplete.items()):
            if now - message.advanced_at > _PATIENCE:
                del self._incomplete[key]
            else:
                missing |= message.missing
        return list(missing)

    def _complete(self, keys: list[tuple[int, int]]) -> list[bytes]:
        whole = []
        for key in keys:
            if key not in self._incomplete:
                continue
            try:
                joined = self._join(self._incomplete[key])
            except MalformedError:
                del self._incomplete[key]
                raise
            if joined is not None:
                whole.append(joined)
                self._forget_up_to(*key)
        return whole

    def _join(self, message: _Incomplete) -> bytes | None:
        """If a block is missing, it notes which."""
        head = message.head
        content = head.digests
        for _ in range(head.levels + 1):
            digests = split_digests(content)
            blocks = [self._look_up(digest) for digest in digests]
            if not all(blocks):
                pairs = zip(digests, blocks, strict=True)
                message.missing = {digest: None for digest, block in pairs if not block}
                return None
            content = b"".join(blocks)
        return head.data + content

    def _forget_up_to(self, incarnation: int, sequence: int) -> None:
        """A whole message, and those that it makes useless."""
        del self._incomplete[incarnation, sequence]
        for key in list(self._incomplete):
            if key[0] == incarnation and key[1] <= sequence - self._depth:
                del self._incomplete[key]

    def _look_up(self, digest: bytes) -> bytes:
        """Empty if it is not there."""
        if digest not in self._cache:
            return b""
        block, _ = self._cache[digest]
        self._store(digest, block)
        return block

    def _store(self, digest: bytes, block: bytes) -> None:
        self._cache[digest] = (block, self._heads)
        self._cache.move_to_end(digest)

    def _evict(self) -> None:
        while self._cache:
            _, used_at = next(iter(self._cache.values()))
            if self._heads - used_at < _KEPT_HEADS and len(self._cache) <= _MOST_CACHED:
                return
            self._cache.popitem(last=False)
