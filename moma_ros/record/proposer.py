"""Making a change stand. Anybody with a replica may propose one, in the roster or not."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from moma_ros.errors import InputError, listing
from moma_ros.record.record import Change, Rank, Record
from moma_ros.record.replica import BALLOT_TIME, Replica
from moma_ros.record.votes import NO_BALLOT, is_majority

PATIENCE = 10.0  # Seconds. It covers one ballot, and the wait for an earlier roster's leases.
_BACK_OFF = 0.3  # Seconds of silence in another's ballot, before it opens a higher one.

Maker = Callable[[Record], Change]


@dataclass(eq=False)
class Request:
    """`make` checks the change against the record as it then is, and may raise InputError."""

    make: Maker
    id: int
    deadline: float
    force: Maker | None = None  # What to do if no majority answers.
    stands: bool = False
    refusal: str = ""  # Why the change is bad.
    failure: str = ""  # Why a good change does not stand.
    was_proposed: bool = False
    answered: set[str] = field(default_factory=set)

    @property
    def is_over(self) -> bool:
        return bool(self.stands or self.refusal or self.failure)


class Proposer:
    """Takes its requests in order. A voter also finishes what another proposer has left open."""

    def __init__(self, replica: Replica):
        self._replica = replica
        self._requests: deque[Request] = deque()
        self._made: tuple[Request, Rank, Change] | None = None
        self._ballot = NO_BALLOT
        self._ballot_for: Rank | None = None
        self._opened_at = -math.inf
        self._defeats = 0
        self._draw = replica.rng.uniform(1, 2)

    @property
    def is_idle(self) -> bool:
        return not self._requests

    def submit(self, make: Maker, now: float, force: Maker | None = None) -> Request:
        request = Request(make, self._replica.rng.getrandbits(63) + 1, now + PATIENCE, force)
        self._requests.append(request)
        return request

    def submit_pause(self, now: float) -> Request:
        request = self.submit(lambda _: Change("pause"), now)
        self._replica.hear_of_pause(request.id, now)
        return request

    def advance(self, now: float) -> None:
        """Call it after each gossip that comes, and on a timer."""
        replica = self._replica
        if not (self._requests or replica.pause or replica.votes.change):
            return
        self._close_requests(now)
        record = replica.record
        if record is None:
            return
        wanted = self._wanted(record)
        if self._holds_ballot(record, now):
            replica.pace.reset(now)
            self._count(record, wanted, now)
        elif self._may_force(record, now):
            self._force(record, now)
        elif (wanted or replica.votes.change) and now - replica.news_at >= self._wait(record):
            self._open(record, now)
            self._count(record, wanted, now)
        self._close_requests(now)

    def _wanted(self, record: Record) -> Change | None:
        """A pause goes first, so that a resume is never overtaken by an earlier pause."""
        if self._replica.pause:
            return Change("pause", self._replica.pause)
        if not self._requests:
            return None
        request = self._requests[0]
        if not self._made or self._made[:2] != (request, record.rank):
            try:
                self._made = request, record.rank, request.make(record)._replace(id=request.id)
            except InputError as error:
                request.refusal = str(error)
                return None
        return self._made[2]

    def _holds_ballot(self, record: Record, now: float) -> bool:
        is_mine = (self._ballot_for, self._ballot) == (record.rank, self._replica.votes.ballot)
        return is_mine and now - self._opened_at < BALLOT_TIME

    def _wait(self, record: Record) -> float:
        """Seconds of silence in the votes, after which it opens a ballot."""
        replica = self._replica
        if not self._requests:
            return self._draw * BALLOT_TIME / 2 if replica.name in replica.voters else math.inf
        if replica.votes.ballot in (NO_BALLOT, self._ballot):
            return 0.0
        defeats = self._defeats * (self._ballot_for == record.rank)
        return self._draw * min(_BACK_OFF * 2**defeats, BALLOT_TIME / 2)

    def _open(self, record: Record, now: float) -> None:
        replica = self._replica
        self._defeats = min(4, self._defeats + 1) if self._ballot_for == record.rank else 0
        self._draw = replica.rng.uniform(1, 2)
        replica.vote(replica.votes.opened(replica.incarnation), now)
        replica.pace.hurry(now)
        self._ballot = replica.votes.ballot
        self._ballot_for = record.rank
        self._opened_at = now

    def _count(self, record: Record, wanted: Change | None, now: float) -> None:
        """Only the proposer counts, so that no vote is counted long after its voter has died."""
        replica = self._replica
        count = len(replica.voters)
        promised = replica.votes.promised
        for request in self._requests:
            request.answered |= {n for i, n in enumerate(replica.voters) if promised >> i & 1}
        if not replica.votes.is_proposed and is_majority(promised, count):
            # An earlier proposal may have been accepted by a majority, so it must be finished.
            change = replica.votes.change or (wanted if self._may_propose(record, wanted) else None)
            if change:
                for request in self._requests:
                    request.was_proposed |= request.id == change.id
                replica.vote(replica.votes.proposing(change), now)
                replica.pace.hurry(now)
        votes = replica.votes
        if votes.change and votes.is_proposed and is_majority(votes.accepted, count):
            replica.adopt(record.after(votes.change), now)
            replica.pace.hurry(now)

    def _may_propose(self, record: Record, change: Change | None) -> bool:
        """Majorities of two rosters meet only if those differ by one robot. So the roster changes
        again only when nobody can still act on the one before this."""
        votes = self._replica.votes
        count = len(self._replica.voters)
        if not (change and change.is_of_roster and record.roster_history):
            return True
        have_all_switched = votes.promised.bit_count() == count and not record.removed
        return have_all_switched or is_majority(votes.steady, count)

    def _may_force(self, record: Record, now: float) -> bool:
        """After a whole ballot in which no majority has answered."""
        request = self._requests[0] if self._requests else None
        has_waited = self._ballot_for == record.rank and now - self._opened_at >= BALLOT_TIME
        is_short = request and 2 * len(request.answered) <= len(self._replica.voters)
        return bool(request and request.force and has_waited and is_short)

    def _force(self, record: Record, now: float) -> None:
        request = self._requests[0]
        assert request.force
        pending = self._replica.votes.change
        record = record.after(pending) if pending else record  # It may have been acknowledged.
        try:
            record = record.after(request.force(record)._replace(id=request.id))
        except InputError as error:
            request.refusal = str(error)
            return
        self._replica.adopt(record._replace(forced=record.forced + 1), now)
        self._replica.pace.hurry(now)

    def _close_requests(self, now: float) -> None:
        record = self._replica.record
        for request in self._requests:
            request.stands = bool(record and record.has_applied(request.id))
            if now > request.deadline and not request.is_over:
                request.failure = self._why_not(request)
        self._requests = deque(request for request in self._requests if not request.is_over)

    def _why_not(self, request: Request) -> str:
        voters = self._replica.voters
        if self._replica.record is None:
            return "no agent of the team has answered"
        missing = [name for name in voters if name not in request.answered]
        if request.was_proposed or 2 * len(missing) < len(voters):
            lack = f"; there is no vote from {listing(missing)}" if missing else ""
            return f"the change was not confirmed in time, and may yet take effect{lack}"
        return (
            f"a change needs {len(voters) // 2 + 1} of the {len(voters)} robots, and there is no "
            f"vote from {listing(missing)}; {release_hint(missing)}"
        )


def release_hint(missing: list[str]) -> str:
    names = " ".join(missing[:12])
    command = f"moma retire FILE {names} --force"
    return f"start those agents, or if they will not come back, run `{command}`"
