"""Reading files and numbers as people really save and type them."""

import codecs
import math
import re
from pathlib import Path

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.expr.parser import NUMBER, plain_signs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD_PROCESSOR = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\x85\u2028\u2029", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
)
_PLAIN = re.compile(rf"[-+]?{NUMBER}")
_CLOCK_TIME = re.compile(r"\d+(:\d\d){1,2}( ?[ap]m)?", re.IGNORECASE)
_FRACTION = re.compile(rf"([-+]?)(?:({NUMBER})|(?:({NUMBER})\*)?(pi))(?:/({NUMBER}))?")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({cause}); check the path") from error
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    text = _decode(data).rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.translate(_WORD_PROCESSOR)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even = data[0:400:2]
    odd = data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return data.decode("utf-16-le", "replace")
    if even.count(0) > len(even) / 2 > odd.count(0):
        return data.decode("utf-16-be", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # A wrong guess is harmless in a comment, and an unknown symbol anywhere else.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def parse_number(text: str) -> float:
    """Takes 2e-5, 010, 1_000, 1/3, pi/2 and inf."""
    if _PLAIN.fullmatch(text):
        return float(text)
    text = " ".join(text.split())  # A long run of spaces would take quadratic time below.
    plain = re.sub(r"(?<=\d)_(?=\d)|(?<=[-+*/]) +| +(?=[*/])", "", plain_signs(text).strip())
    if re.fullmatch(r"[-+]?\.?inf(inity)?", plain, re.IGNORECASE):
        return -math.inf if plain[0] == "-" else math.inf
    match = _FRACTION.fullmatch(plain)
    if match and float(match[5] or 1):
        value = float(match[2] or match[3] or 1) * (math.pi if match[4] else 1)
        return (-value if match[1] == "-" else value) / float(match[5] or 1)
    hint = "write one such as 2, -0.5 or 2e-5"
    if re.fullmatch(r"[-+]?\d[\d,.' ]*", plain):
        hint = "write decimals with a point, and thousands with no separator"
    elif _CLOCK_TIME.fullmatch(plain):
        hint = "give a time as the number of seconds from the start, as in 90"
    if re.fullmatch(rf"[-+]?{NUMBER}(?:[,;]? +[-+]?{NUMBER})+", text):
        hint += ", and a list as [1, 2]"
    raise InputError(f"{quote(text)} is not a number; {hint}")
