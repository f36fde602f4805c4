"""Paxos for one version of the record, in a form that any agent can merge and pass on.

A proposer opens a ballot, collects promises from a majority, proposes a change, and collects a
majority of acceptances. A set of voters is an integer, with a bit for each.
"""

from __future__ import annotations

from typing import NamedTuple

from moma_ros.record.record import Change

Ballot = tuple[int, int]  # A count, and the proposer's incarnation.
NO_BALLOT = (0, 0)


class Votes(NamedTuple):
    ballot: Ballot = NO_BALLOT  # The highest that is known.
    promised: int = 0
    steady: int = 0  # Those of them for whom every lease of an earlier roster has run out.
    proposed_in: Ballot = NO_BALLOT  # Of the highest proposal that is known.
    change: Change | None = None
    accepted: int = 0

    @property
    def is_proposed(self) -> bool:
        return self.proposed_in == self.ballot != NO_BALLOT

    def merged(self, other: Votes) -> Votes:
        latest = max(self, other, key=lambda votes: votes.ballot)
        highest = max(self, other, key=lambda votes: votes.proposed_in)
        promised, steady, accepted = latest.promised, latest.steady, highest.accepted
        if self.ballot == other.ballot:
            promised = self.promised | other.promised
            steady = self.steady | other.steady
        if self.proposed_in == other.proposed_in:
            accepted = self.accepted | other.accepted
        return Votes(latest.ballot, promised, steady, highest.proposed_in, highest.change, accepted)

    def with_vote(self, bit: int, is_steady: bool) -> Votes:
        """A voter promises the highest ballot, and so it accepts no proposal of a lower one."""
        if self.ballot == NO_BALLOT:
            return self
        return self._replace(
            promised=self.promised | bit,
            steady=self.steady | bit * is_steady,
            accepted=self.accepted | bit * self.is_proposed,
        )

    def opened(self, incarnation: int) -> Votes:
        return self._replace(ballot=(self.ballot[0] + 1, incarnation), promised=0, steady=0)

    def proposing(self, change: Change) -> Votes:
        return self._replace(proposed_in=self.ballot, change=change, accepted=0)

    def durable(self) -> Votes:
        """What a voter must not forget."""
        return self._replace(promised=0, steady=0, accepted=0)


def is_majority(voters: int, count: int) -> bool:
    return 2 * voters.bit_count() > count
