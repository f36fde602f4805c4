"""Telling a restarted agent from a second process that uses its name."""

import math
from enum import Enum


class Verdict(Enum):
    HOLDER = "the message is from the process that holds the name"
    SUCCESSOR = "the holder fell silent, and this process takes over"
    UNDECIDED = "another process; too early to tell why"
    DUPLICATE = "another process, and the holder is alive too"


class Claim:
    """The first process to use a name holds it, until it is silent for `patience` seconds."""

    def __init__(self, patience: float):
        self._patience = patience
        self._holder: int | None = None
        self._rival: int | None = None
        self._rival_since = self._rival_heard_at = self.heard_at = -math.inf

    def judge(self, incarnation: int, now: float) -> Verdict:
        if incarnation == self._holder or self._holder is None:
            self._holder, self.heard_at = incarnation, now
            return Verdict.HOLDER
        if now - self.heard_at > self._patience:
            self._holder, self._rival, self.heard_at = incarnation, None, now
            return Verdict.SUCCESSOR
        if incarnation != self._rival:
            self._rival, self._rival_since = incarnation, now
        self._rival_heard_at = now
        # A dead process's last messages may come late, but not for this long.
        overlap = self.heard_at - self._rival_since
        return Verdict.DUPLICATE if overlap > self._patience / 2 else Verdict.UNDECIDED

    def renew(self, incarnation: int, now: float) -> None:
        """For a sign of life that is not a whole message. It never changes the holder."""
        if incarnation == self._holder:
            self.heard_at = now

    @property
    def rival_spoke_last(self) -> bool:
        return self._rival_heard_at > self.heard_at
