"""Whether a worker's battery is enough for a trip, and when it charges."""

import math

from moma_ros.work.settings import Charging

_DETOURS = 1.3  # On the shortest way, for traffic.
_RESERVE = 0.05  # Of a full charge, to be left at the dock.
_READING_STEP = 0.01
_MEMORY = 1000.0  # Metres, after which what it has measured counts less.
_STRIDE = 0.2  # Metres. Shorter steps would add up a pose's noise.


class Battery:
    """It measures what a metre takes, with all that the robot uses while it is off its dock."""

    def __init__(self, settings: Charging):
        self._settings = settings
        self.charge = math.nan
        self.must_charge = False
        self._metres = self._used = 0.0
        self._place: complex | None = None

    @property
    def drain(self) -> float:
        """The share of a full charge for each metre."""
        measured = (self._used - _READING_STEP) / max(self._metres, 10 * _STRIDE)
        return max(self._settings.drain, measured)

    def note(self, charge: float, place: complex, is_at_work: bool) -> None:
        """While it has no task, it may stand for hours, or be charging."""
        if is_at_work and math.isfinite(self.charge + charge):
            self._used = max(0.0, self._used + self.charge - charge)  # It may still be docked.
        self.charge = charge
        step = math.inf if self._place is None else abs(place - self._place)
        if step >= _STRIDE:
            self._metres += step if is_at_work and step < math.inf else 0.0
            self._place = place
        if self._metres > _MEMORY:
            self._metres /= 2
            self._used /= 2
        if charge >= self._settings.until:
            self.must_charge = False
        elif charge < self._settings.below:
            self.must_charge = True

    def needed_for(self, metres: float) -> float:
        return _DETOURS * self.drain * metres + _RESERVE

    def charge_up(self) -> None:
        """It is too low for every task, so it does not leave again with just enough for one."""
        self.must_charge = self.charge < self._settings.until
