"""One copy of the record. Its agent keeps it up to date, and votes if it is in the roster."""

from __future__ import annotations

import math
import random
from collections import deque
from itertools import accumulate
from typing import NamedTuple

from moma_ros.protocol.leases import LEASE_TIME
from moma_ros.record.gossip import NO_RANK, Gossip
from moma_ros.record.pace import Pace
from moma_ros.record.record import Change, Rank, Record
from moma_ros.record.recovery import Recoveries, Recovery
from moma_ros.record.votes import Votes

BALLOT_TIME = 4.0  # Seconds after which a proposer counts no more votes in a ballot.
_RESTART_TIME = 5.0  # Seconds of only lower versions, after which an observer believes them.
_ASK_TIME = 0.2
_NEWS_TIME = 2.0  # Seconds for which it repeats the last change, unasked.
_KEPT_CHANGES = 12  # One that is further behind gets the whole record.


class Durable(NamedTuple):
    """What --state keeps. It must be on disk before the next gossip is sent."""

    record: Record
    votes: Votes
    pause: int
    counts: bool

    @property
    def identity(self) -> object:
        """Quicker to compare than the whole."""
        return self.record.rank, self.votes.ballot, self.votes.proposed_in, self.pause, self.counts


class Replica:
    """Call `receive` with each gossip, and `speak` on a timer.

    With no `record` it takes that of the team which it hears. An observer has no `name`. It prefers
    a team of its own `origin`, and it notices when the whole team has begun again.
    """

    def __init__(self, name: str, incarnation: int, origin: int, record: Record | None, now: float):
        self.name = name
        self.incarnation = incarnation
        self.rng = random.Random(incarnation)
        self.pace = Pace(self.rng, now)
        self.record: Record | None = None
        self.voters: list[str] = []
        self.votes = Votes()
        self.pause = 0
        self.counts = False
        self.lease_time = LEASE_TIME
        self.news_at = now  # Of the record or the votes.
        self.echoed: Rank = NO_RANK  # The highest that it has heard from a voter.
        self._echoed_at = now
        self._own_origin = origin
        self._started_at = self._roster_since = now
        self._attempted_at = -math.inf
        self._has_heard_a_voter = False
        self._recoveries = Recoveries()
        self._is_provisional = False
        self._sends_last_until = -math.inf
        self._sends_record = False
        self._asks_until = -math.inf
        self._bit = 0
        self._changes: deque[tuple[Rank, Change]] = deque(
            maxlen=_KEPT_CHANGES
        )  # With what each follows.
        self._changes_owed = 0
        self._clock_offset = -now
        if record:
            self.adopt(record, now)

    @property
    def is_paused(self) -> bool:
        """A pause acts as soon as it is heard of, with or without a majority."""
        return bool(self.pause or (self.record and self.record.paused))

    def clock(self, now: float) -> float:
        """The team's: seconds since it began. Each copy is raised to the highest that it hears."""
        return math.floor(100 * (now + self._clock_offset)) / 100

    def is_informed(self, now: float) -> bool:
        """It has had its chance to hear of a pause, or of any other change."""
        is_alone = self.voters == [self.name]
        return self._has_heard_a_voter or is_alone or now - self._started_at > BALLOT_TIME

    def durable(self) -> Durable | None:
        counts = self.counts and not self._is_provisional
        return self.record and Durable(self.record, self.votes.durable(), self.pause, counts)

    def restore(self, saved: Durable, now: float) -> None:
        self.adopt(saved.record, now)
        self.votes = saved.votes
        self.pause = saved.pause
        self.counts = saved.counts

    def adopt(self, record: Record, now: float) -> None:
        before = self.record
        if before and record.last and record.rank == before.rank_after(record.last):
            self._changes.append((before.rank, record.last))
        else:
            self._changes.clear()
        self._clock_offset = max(self._clock_offset, record.board.clock - now)
        self.record = record
        self.votes = Votes()
        self.news_at = now
        self._sends_last_until = now + _NEWS_TIME
        if record.has_applied(self.pause):
            self.pause = 0
        if not before or before.roster_id != record.roster_id:
            self._take_roster(record, now)
        self.pace.reset(now)

    def vote(self, votes: Votes, now: float) -> None:
        """Takes these in place of its own, and adds its vote if it has one."""
        if self.counts and self._bit:
            is_steady = now - self._roster_since > 1.5 * self.lease_time
            voted = votes.with_vote(self._bit, is_steady)
            if voted != votes:
                self.pace.hurry(now)
            votes = voted
        if votes != self.votes:
            self.votes = votes
            self.news_at = now
            self.pace.reset(now)

    def ask(self, now: float) -> None:
        """For everybody's status. Call it for as long as answers are missing."""
        if now > self._asks_until:
            self.pace.hurry(now)
        self._asks_until = now + _ASK_TIME
        self.pace.reset(now)

    def hear_of_pause(self, pause: int, now: float) -> None:
        if pause and not self.pause and not (self.record and self.record.has_applied(pause)):
            self.pause = pause
            self.news_at = now
            self.pace.hurry(now)

    def receive(self, gossip: Gossip, now: float) -> bool:
        """Returns whether it is from this team."""
        if self._outdates_observer(gossip, now):
            self.record = None
            self.echoed = NO_RANK
            self._clock_offset = -now
        if gossip.record and self._prefers(gossip.record):
            self.adopt(gossip.record, now)
        record = self.record
        if record is None:
            self.pace.reset(now)
            return False
        if gossip.rank != NO_RANK and gossip.origin != record.origin:
            return False
        record = self._catch_up(record, gossip, now)
        if gossip.sender:
            self._clock_offset = max(self._clock_offset, gossip.clock - now)
        self.hear_of_pause(gossip.pause, now)
        if gossip.sender in self.voters and gossip.rank >= self.echoed:
            self.echoed = gossip.rank
            self._echoed_at = now
        if gossip.rank == record.rank:
            self._merge(gossip, now)
        else:
            self._compare(gossip.rank, record, now)
        return True

    def speak(self, now: float) -> Gossip | None:
        """None if nothing is due."""
        if self._bit and not self.counts:
            self._recover(now)
        if self.votes.ballot[0]:
            self.vote(self.votes, now)
        if not self.pace.is_due(now):
            return None
        record = self.record
        if record is None:
            self.pace.reset(now)
            return Gossip(self.name, self.incarnation, self._own_origin, NO_RANK, pause=self.pause)
        sends_record = self._sends_record
        self._sends_record = False
        sends_last = self._changes_owed or now < self._sends_last_until
        earlier = [change for _, change in self._changes][-max(1, self._changes_owed) : -1]
        self._changes_owed = 0
        return Gossip(
            self.name,
            self.incarnation,
            record.origin,
            record.rank,
            self.counts and bool(self._bit),
            self.votes,
            self._recoveries.recent(now),
            self.pause,
            record.last if sends_last else None,
            record if sends_record else None,
            now < self._asks_until,
            earlier=tuple(earlier),
            clock=self.clock(now),
        )

    def _catch_up(self, record: Record, gossip: Gossip, now: float) -> Record:
        """By the changes that it lacks, if the gossip has them all."""
        changes = [*gossip.earlier, gossip.last] if gossip.last else []
        lacking = gossip.rank[1] - record.version
        if gossip.rank[0] != record.forced or not 0 < lacking <= len(changes):
            return record
        records = list(accumulate(changes[-lacking:], Record.after, initial=record))
        if records[-1].rank != gossip.rank:
            return record
        for following in records[1:]:
            self.adopt(following, now)
        return records[-1]

    def _outdates_observer(self, gossip: Gossip, now: float) -> bool:
        if self.name or self.record is None or not gossip.counts:
            return False
        if gossip.origin == self._own_origin != self.record.origin:
            return True
        is_lower = gossip.rank < self.echoed or gossip.origin != self.record.origin
        return is_lower and now - self._echoed_at > _RESTART_TIME

    def _prefers(self, other: Record) -> bool:
        mine = self.record
        return mine is None or (other.origin == mine.origin and other.rank > mine.rank)

    def _merge(self, gossip: Gossip, now: float) -> None:
        self._has_heard_a_voter |= gossip.counts
        self._sends_record &= gossip.record is None  # Somebody else has answered.
        self.vote(self.votes.merged(gossip.votes), now)
        has_news = self._recoveries.merge(gossip.recoveries, self._bit, self.counts, now)
        if has_news or gossip.votes != self.votes or (self.pause and not gossip.pause):
            self.pace.reset(now)

    def _compare(self, theirs: Rank, record: Record, now: float) -> None:
        """The one that is behind must say so, and the other then sends what it lacks."""
        self.pace.reset(now)
        behind = record.version - theirs[1]
        if 0 < behind <= len(self._changes) and self._changes[-behind][0] == theirs:
            self._changes_owed = max(self._changes_owed, behind)
            return
        may_teach = (
            bool(self.name) or self.echoed < record.rank
        )  # An observer: only its own change.
        self._sends_record |= may_teach and theirs < record.rank

    def _take_roster(self, record: Record, now: float) -> None:
        self.voters = record.voters
        self.pace.count = len(self.voters)
        self._bit = 1 << self.voters.index(self.name) if self.name in self.voters else 0
        self._roster_since = now
        self._recoveries = Recoveries()
        self._attempted_at = -math.inf
        entry = record.entry(self.name)
        is_admitted = bool(entry and entry.incarnation == self.incarnation)
        self.counts = is_admitted or (self.counts and not self._is_provisional)
        self._is_provisional = False

    def _recover(self, now: float) -> None:
        voter = self.voters.index(self.name)
        request = self._recoveries.of(voter, self.incarnation)
        if request is None or now - self._attempted_at >= BALLOT_TIME:
            attempt = int((now - self._started_at) / BALLOT_TIME + 1e-9)
            self._attempted_at = self._started_at + attempt * BALLOT_TIME
            request = Recovery(voter, self.incarnation, attempt)
        if request.is_complete(len(self.voters)):
            self.counts = self._has_heard_a_voter = True
            # Its former life may have voted under the roster that this change leads to.
            self._is_provisional = bool(self.votes.change and self.votes.change.is_of_roster)
            self.pace.hurry(now)
        elif self._recoveries.merge([request], self._bit, False, now):
            self.pace.hurry(now)
