"""How a table was read: its shape, its headings, and what was left out."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from moma_ros.errors import quote

_MOST_WARNINGS = 8


class LeftOut(NamedTuple):
    """A line of the file, or a column. Both count from 1."""

    line: int | None
    column: int | None
    text: str  # The line itself, or the column's heading.
    reason: str

    @property
    def name(self) -> str:
        place = f"line {self.line}" if self.line else f"column {self.column}"
        return f"{place} ({quote(self.text)})" if self.text else place

    def __str__(self) -> str:
        return f"{self.name}, {self.reason}"


@dataclass
class TableReport:
    path: Path
    read_as: str = ""
    rows: int = 0
    columns: int = 0
    headings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    _warnings: list[str] = field(default_factory=list)

    def leave_out(self, part: LeftOut, hint: str = "") -> None:
        self.left_out.append(part)
        if hint:
            self.warn(None, f"{part.name} is left out as {part.reason}; {hint}")

    def warn(self, line: int | None, text: str) -> None:
        self._warnings.append(f"{self.path}:{line}: {text}" if line else f"{self.path}: {text}")

    def finish(self, read_as: str, rows: int, columns: int, headings: list[str]) -> None:
        self.read_as = read_as
        self.rows = rows
        self.columns = columns
        self.headings = headings if any(headings) else []
        self.left_out.sort(key=lambda part: (part.column or 0, part.line or 0))

    @property
    def warnings(self) -> list[str]:
        """Of what may have been misread. A long list is cut short."""
        shown = self._warnings[:_MOST_WARNINGS]
        if rest := len(self._warnings) - len(shown):
            shown.append(f"{self.path}: it has {rest:,} more warnings; mend these to see them")
        return shown

    def to_json(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "read_as": self.read_as,
            "shape": [self.rows, self.columns],
            "headings": self.headings,
            "left_out": [part._asdict() for part in self.left_out],
            "warnings": self._warnings,
        }
