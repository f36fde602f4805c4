"""Binary variables whose best values tie, so that ADMM ends between them.

The root then tilts their costs at random, which leaves one best answer. That answer stands if its
cost, without the tilt, is no more than the fractional one's: no whole answer can do better.
"""

from __future__ import annotations

from typing import NamedTuple

from moma_ros.laws.exact.survey import Ask

_FIRST_TILT, _LEAST_TILT = 1e-3, 1e-8  # In shares of a cost.
_TIE = 1e-8  # Costs that differ by this share are equal.
_PATIENCE = 40  # Surveys in a row with fractions, while the problem never stands still.


class Ties(NamedTuple):
    tilt: float = 0.0
    bound: float | None = None  # The least cost, with fractions and no tilt.
    fractional: int = 0

    def disturbed(self, is_whole: bool) -> Ties:
        count = 0 if is_whole else self.fractional + 1
        return Ties(self.tilt or _FIRST_TILT * (count > _PATIENCE), None, count)

    def at_rest(self, is_whole: bool, value: float, stake: float) -> tuple[Ask, Ties]:
        """A verdict, or CURVATURE with a new tilt. `stake` is the binary variables' cost."""
        if self.tilt and self.bound is None:
            return Ask.CURVATURE, Ties()
        if self.bound is None:
            return (Ask.OPTIMAL, self) if is_whole else (Ask.CURVATURE, Ties(_FIRST_TILT, value))
        if is_whole and value <= self.bound + _TIE * stake + 1e-13 * abs(value):
            return Ask.OPTIMAL, self
        if is_whole and self.tilt / 100 > _LEAST_TILT:
            return Ask.CURVATURE, self._replace(tilt=self.tilt / 100)
        return Ask.NOT_WHOLE, self
