"""The two ways in which a command fails, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

RELEASE_HINT = "if the missing robots will not come back, run `moma retire FILE NAMES --force`"


class InputError(ValueError):
    """A scenario, file or argument is wrong, and nothing has run. Exit status 2."""


class RunError(RuntimeError):
    """The input was valid, but the run diverged or lost an agent. Exit status 1."""


def quote(value: object) -> str:
    """Users' text in a message: on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    ending = "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending * (count != 1)}"


def suggest(wrong: object, valid: Iterable[str]) -> str:
    """The hint for an unknown name: the nearest valid one, or else all of them."""
    by_lower_case = {name.lower(): name for name in valid}
    nearest = get_close_matches(str(wrong)[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {listing(by_lower_case.values(), 20)}" if by_lower_case else "none exists"
