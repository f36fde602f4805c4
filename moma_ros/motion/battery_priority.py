"""From a battery's readings to the factor on its agent's priority."""

import math
from collections import deque

from moma_ros.errors import InputError
from moma_ros.motion.settings import BatteryInput

_HIGHEST_SHARE = 1.5  # Of a full charge. A reading past this is on another scale.
_NEARLY_FLAT_PERCENT = 10
_READINGS_TO_KNOW = 5


class BatteryPriority:
    """Goes by the middle of the last three readings, so that a single one changes nothing."""

    def __init__(self, source: BatteryInput):
        self._source = source
        self.boost = 1.0
        self.share = math.nan  # Of a full charge.
        self._readings: deque[float] = deque(maxlen=3)
        self._in_percent = 0
        self._last = math.inf

    def read(self, percentage: float, charge: float, capacity: float, present: bool) -> None:
        """Takes a BatteryState's fields. Raises InputError if they are of no use."""
        source = self._source
        scale = self._source.scale
        if not (present or source.ignore_present):
            self.boost = 1.0
            self.share = math.nan
            self._readings.clear()
            raise InputError(
                "it says present: false; if its driver never sets that field, set "
                "ignore_present: true under battery"
            )
        if math.isnan(percentage):
            if not (capacity > 0 and 0 <= charge / capacity <= _HIGHEST_SHARE):
                raise InputError("it has neither a percentage nor a charge and a capacity")
            percentage = charge / capacity * (scale or 1)
            scale = scale or 1
        if not 0 <= percentage <= _HIGHEST_SHARE * (scale or 100):
            raise InputError(
                f"it reads {percentage:.4g}; set scale under battery to the reading when it is full"
            )
        self._readings.append(percentage)
        if len(self._readings) == 3:
            reading = sorted(self._readings)[1]
            # In whole percent, so that a reading's noise does not keep the team unsettled.
            self.share = share = round(reading / (scale or self._guess_scale(reading)), 2)
            self.boost = source.boost ** max(0.0, 1 - share / source.below)

    def _guess_scale(self, reading: float) -> float:
        """The message's definition says 0 to 1, but some drivers count to 100.

        Then a reading of 1 means nearly flat, if it was reached by running down.
        """
        if reading > _HIGHEST_SHARE:
            self._in_percent = self._in_percent + 1
            self._last = reading
            return 100
        if self._in_percent >= _READINGS_TO_KNOW and self._last <= _NEARLY_FLAT_PERCENT:
            return 100
        self._in_percent = 0
        return 1
