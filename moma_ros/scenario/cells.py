"""What a cell of a table holds: a number, a label, a time, a unit or a missing value."""

import math
import re
from collections.abc import Sequence

from moma_ros.errors import InputError
from moma_ros.scenario.text import parse_number

ROW_NUMBER = re.compile(r"#\d+")
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?|\d{1,2} ?[ap]m", re.IGNORECASE)
# Headings, as `loosely` writes them, of columns that only tell the rows apart.
_INDEX_HEADING = re.compile(r"(\w+_)?(id|index|idx|no|nr)|row|num|number|unnamed_0")
_LABEL = "(name|label|robot|agent|vehicle|drone|worker|site|item|task)"
LABEL_HEADING = re.compile(f"{_LABEL}(_{_LABEL})?")
TIME_HEADING = re.compile(r"date|time|date_?time|timestamp|year|month|week|day|hour|period")

# With a delimiter in it, the row was split by another.
_WORDS = re.compile(r"(?!(nan|na|n/a|null|inf|infinity)$)[^\W\d][^;|\t]*", re.IGNORECASE)
_MISSING = re.compile(
    r"[-+]?(nan|na|n/a|null|none|inf(inity)?|tbd|todo)|\?+|-+|#(n/a|\S+[!?])", re.I
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d|\d{4})"
    r"|\d{4}-(?:\d\d|W\d\d?)|\d{4}[- ]?Q\d"
    rf"|\d\d?\.?[- ]{_MONTH}(?:,?[- ]\d{{2,4}})?|\d{{8}}T\d{{4,6}}Z?"
)
_TIME_OF_DAY = rf"(?:{CLOCK.pattern})(?: ?(?:[-+]\d\d:?(?:\d\d)?|[a-z]{{1,4}}))?"
_MOMENT = re.compile(rf"(?:{_DATE})(?:(?:T|,? ){_TIME_OF_DAY})?|{_TIME_OF_DAY}", re.IGNORECASE)
_SPAN = re.compile(rf"(?:{CLOCK.pattern}) ?[-\u2013] ?(?:{CLOCK.pattern})", re.IGNORECASE)
_ONE_UNIT = (
    r"(?:[kcmµμ]?(?:m|g|s|l|n|j|w|wh|v|va|a|ah|hz|pa|nm)|t|h|hr|min|sec|rad|deg|°[cf]?|%|[$€£¥]"
    r"|eur|usd|gbp|ct|lbs?|ft|in|rpm|mph|kph|bar|pcs|(?:met(?:er|re)|second|minute|hour|degree"
    r"|radian|(?:kilo)?gram|watt|euro|dollar|percent)s?)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"(?:1/)?{_ONE_UNIT}(?: ?[/*·] ?{_ONE_UNIT}){{0,3}}|-", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_BEFORE_UNIT = re.compile(r" in |[ _/,]")
_NUMBER_WITH_TEXT = re.compile(r"[-+\u2212(~<>$€£¥ ]{0,3}\.?\d")
_TEXT_WITH_NUMBER = re.compile(r"\s[-+]?\d[\d.,]*$")


def is_number(text: str) -> bool:
    try:
        return math.isfinite(parse_number(text.removesuffix("%").replace(",", ".")))
    except InputError:
        return False


def is_infinity(text: str) -> bool:
    """Positive, as a cost that forbids a pair is."""
    return text.lower().removeprefix("+") in ("inf", ".inf", "infinity")


def is_time(text: str) -> bool:
    """A date, a time of day or both."""
    return bool(_MOMENT.fullmatch(text) or _SPAN.fullmatch(text))


def is_label(text: str) -> bool:
    return bool(_WORDS.fullmatch(text) or ROW_NUMBER.fullmatch(text)) or is_time(text)


def is_missing(text: str) -> bool:
    """What stands where a number is not known, such as n/a or #DIV/0!."""
    return bool(_MISSING.fullmatch(text))


def starts_as_number(text: str) -> bool:
    """As 5, 5 kg, $5 and (5) do."""
    return bool(_NUMBER_WITH_TEXT.match(text)) and not is_time(text)


def ends_as_number(text: str) -> bool:
    """As `about 5` does."""
    return bool(_TEXT_WITH_NUMBER.search(text)) and not is_time(text)


def is_index_heading(text: str) -> bool:
    return text in ("#", "\u2116") or bool(_INDEX_HEADING.fullmatch(loosely(text)))


def is_units(values: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether a row gives units for the values, and has no label of its own."""
    if any(
        loosely(label) not in ("", "unit", "units") and label[0] not in "([" for label in labels
    ):
        return False
    return any(values) and all(map(_is_unit, filter(None, values)))


def _is_unit(text: str) -> bool:
    bracketed = _BRACKETED.fullmatch(text)
    return not is_number(bracketed[1]) if bracketed else is_known_unit(text)


def split_unit(heading: str) -> tuple[str, str]:
    """`mass` and `kg`, from mass (kg), mass [kg], mass/kg, mass in kg or mass_kg.

    Any text in brackets counts, but for an index.
    """
    if bracketed := _BRACKETED.search(heading):
        inside = bracketed[1].strip()
        is_index = re.fullmatch(r"[\d, ]+|[xyz]|yaw", inside, re.IGNORECASE)
        return (heading, "") if is_index else (heading[: bracketed.start()].strip(), inside)
    for gap in _BEFORE_UNIT.finditer(heading):
        unit = heading[gap.end() :].strip()
        # After an underscore these are more often subscripts, as in cost_a and speed_min.
        is_subscript = gap[0] == "_" and re.fullmatch("[^ms]|min|in", unit)
        if _UNIT.fullmatch(unit) and not is_subscript:
            return heading[: gap.start()], unit
    return heading, ""


def is_known_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text)) and text.lower() != "n/a"  # Not newtons per ampere.


def whole_numbers(cells: Sequence[str]) -> list[int]:
    """Empty unless all are such as 7 or #7."""
    if all(re.fullmatch(r"#?[0-9]{1,18}", cell) for cell in cells):
        return [int(cell.lstrip("#")) for cell in cells]
    return []


def is_count(numbers: Sequence[int]) -> bool:
    """Whether they count up from 0 or 1."""
    if not numbers or numbers[0] > 1:
        return False
    return all(number == due for due, number in enumerate(numbers, numbers[0]))


def loosely(text: str) -> str:
    """The same for Agent1_W1, agent1 w1 and agent1.w1."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")
