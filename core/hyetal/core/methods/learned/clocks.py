"""Sets a fitted daily cycle, which follows its record's clock, against the clock of the totals."""

from typing import NamedTuple

import numpy as np

from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.timeaxis import format_offset

_FARTHEST_FROM_THE_SUN = 3.5  # hours, of any country's own time


class Clocks(NamedTuple):
    """An offset is in minutes from UTC, and None for times without a zone, which are the site's own."""

    of_record: int | None
    of_totals: int | None
    record_longitude: float  # NaN if unknown

    def hours_ahead(self, longitudes: Floats) -> Floats:
        """What to add to the time of totals at these `longitudes`, which may be NaN, to get that of the cycle."""
        fitted = np.where(np.isnan(self.record_longitude), longitudes, self.record_longitude)
        longitudes = np.where(np.isnan(longitudes), fitted, longitudes)
        if self.of_record is None or self.of_totals is None:
            return _ahead_of_local(self.of_record, fitted) - _ahead_of_local(self.of_totals, longitudes)
        return (self.of_record - self.of_totals) / 60 + np.nan_to_num(longitudes - fitted) / 15

    def warnings(self, longitudes: Floats) -> tuple[str, ...]:
        """Where only one of the two has a zone, and no place says what the local time is."""
        if not (np.isnan(self.record_longitude) and np.isnan(longitudes).any()):
            return ()
        if self.of_record is None and self.of_totals is not None:
            clock = f"UTC{format_offset(self.of_totals)}"
            return (f"the model's record had no time zone; its daily cycle is taken to be on {clock}",)
        if self.of_record == 0 and self.of_totals is None:
            cause = "the model's record was in UTC and the totals have no time zone, so they are taken to be in UTC too"
            return (f"{cause}; if they are not, give their time zone or their coordinates",)
        return ()


def _ahead_of_local(offset_minutes: int | None, longitudes: Floats) -> Floats:
    """In hours. A zone other than UTC is taken for the local one, if the sun allows."""
    if offset_minutes is None:
        return np.zeros(longitudes.shape)
    ahead = (offset_minutes / 60 - np.rint(longitudes / 15) + 12) % 24 - 12
    is_local = np.isnan(ahead) | ((offset_minutes != 0) & (np.abs(ahead) <= _FARTHEST_FROM_THE_SUN))
    return np.where(is_local, 0, ahead)
