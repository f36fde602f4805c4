"""How a run ended, as one word that a program can read.

A report has no field for it, and carries only the sentence of an impasse. So a law begins that
sentence with one of the phrases here, and whoever reads the report looks the phrase up.
"""

from enum import Enum


class RunStatus(Enum):
    """docs/results.md says what each means."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    NOT_WHOLE = "not_whole"
    NO_PROGRESS = "no_progress"
    UNFINISHED = "unfinished"
    SPLIT = "split"
    SUBOPTIMAL = "suboptimal"
    UNVERIFIED = "unverified"


# Saved results and robots on earlier releases use these too, so they cannot change.
_PHRASES = {
    RunStatus.INFEASIBLE: "infeasible",
    RunStatus.UNBOUNDED: "no minimum",
    RunStatus.INACCURATE: "too few digits",
    RunStatus.NOT_WHOLE: "not whole",
    RunStatus.NO_PROGRESS: "no progress",
}
_BY_PHRASE = {phrase: status for status, phrase in _PHRASES.items()}


def impasse_sentence(status: RunStatus, explanation: str) -> str:
    return f"{_PHRASES[status]}: {explanation}"


def run_status(
    *,
    settled: bool,
    impasse: str,
    is_verified: bool,
    is_split: bool = False,
    is_suboptimal: bool = False,
) -> RunStatus:
    """`is_verified` means that a test of optimality has passed, and that nothing contradicts it."""
    if is_split:
        return RunStatus.SPLIT
    if impasse:
        # A user's law may give any sentence.
        return _BY_PHRASE.get(impasse.partition(":")[0], RunStatus.NO_PROGRESS)
    if not settled:
        return RunStatus.UNFINISHED
    if is_suboptimal:
        return RunStatus.SUBOPTIMAL
    return RunStatus.OPTIMAL if is_verified else RunStatus.UNVERIFIED
