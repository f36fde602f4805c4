"""One agent's side of the exchange of parts."""

from itertools import chain, islice, zip_longest

from moma_ros.protocol.member import Member
from moma_ros.protocol.parts.format import (
    BLOCK_BYTES,
    DIGEST_BYTES,
    HEAD,
    REQUEST,
    MalformedError,
    Part,
    check,
    split_digests,
)
from moma_ros.protocol.parts.receiver import Receiver
from moma_ros.protocol.parts.sender import Sender

PERIOD = 0.01
_DIGESTS_PER_REQUEST = BLOCK_BYTES // DIGEST_BYTES


class Endpoint:
    """Call `tick` every PERIOD while it `is_busy`. Parts that it returns go to all neighbours."""

    def __init__(self, member: Member):
        self._member = member
        self._incarnation = member.message.incarnation
        # In lock-step, a neighbour may still need the round before.
        depth = 2 if member.settings.mode == "lockstep" else 1
        self._sender = Sender(self._incarnation, depth)
        self._receivers = {other: Receiver(depth) for other in member.links}

    @property
    def is_busy(self) -> bool:
        return self._sender.has_backlog or any(r.is_waiting for r in self._receivers.values())

    def send(self, sequence: int, message: bytes, now: float) -> list[Part]:
        self._sender.add(sequence, message)
        return self._sender.take(now)

    def receive(self, sender: int, part: Part, now: float) -> tuple[list[bytes], list[Part]]:
        """The sender's messages that are now whole, and the parts that answer a request."""
        try:
            check(part)
            # A long message may take more than the timeout.
            self._member.links[sender].claim.renew(part.incarnation, now)
            if part.kind == REQUEST:
                self._sender.request(split_digests(part.digests), now)
                return [], self._sender.take(now)
            if part.kind == HEAD:
                return self._receivers[sender].add_head(part, now), []
            return self._receivers[sender].add_block(part.data, now), []
        except MalformedError as error:
            self._member.drop(sender, str(error), now)
            return [], []

    def tick(self, now: float) -> list[Part]:
        return [*self._request(now), *self._sender.take(now)]

    def _request(self, now: float) -> list[Part]:
        """One packet at most, in which the neighbours take turns."""
        missing = [receiver.missing(now) for receiver in self._receivers.values()]
        in_turns = filter(None, chain.from_iterable(zip_longest(*missing)))
        digests = b"".join(islice(in_turns, _DIGESTS_PER_REQUEST))
        return [Part(self._incarnation, REQUEST, digests=digests)] if digests else []
