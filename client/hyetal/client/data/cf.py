"""What CF's conventions say of times and members, for files of stations and for grids alike."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import MINUTE, format_offset

REFERENCE_TIME = "forecast_reference_time"
UNZONED = "the source named no time zone; times are as it gave them"
_MEMBER_DIMENSION = re.compile("reali[sz]ation|member|ensemble|^ens$|^number$")


@dataclass(frozen=True, eq=False)
class StatedTimes:
    """What a file says about the times of its values. Instants are microseconds since 1970 UTC."""

    stamps: Ints
    bounds: Ints | None = None  # (stamps, 2)
    utc_offset_minutes: int | None = None
    calendar: Calendar = Calendar.GREGORIAN
    forecast_start: int | None = None
    epoch: int | None = None  # from which the units count
    zone: tzinfo | None = None  # where the file names one

    @property
    def offset(self) -> int:
        return (self.utc_offset_minutes or 0) * MINUTE

    @cached_property
    def ends(self) -> Ints:
        """When each value was read, if it is a running total."""
        return self.stamps if self.bounds is None else self.bounds.max(axis=1)

    @property
    def origin(self) -> int | None:
        """The forecast's start, unless values come before it."""
        start = self.forecast_start
        return start if start is not None and start <= self.ends.min() else None

    @cached_property
    def bounds_overlap(self) -> bool:
        if self.bounds is None:
            return False
        bounds = np.sort(self.bounds, axis=1)
        bounds = bounds[np.argsort(bounds[:, 1], kind="stable")]
        return bool((bounds[1:, 0] < bounds[:-1, 1]).any())


def is_member(dimension: str, standard_name: Any = "") -> bool:
    return bool(_MEMBER_DIMENSION.search(dimension)) or standard_name == "realization"


def time_attributes(table: Table) -> dict[str, str]:
    """Those of a variable that holds the table's local times in seconds."""
    offset = f" {format_offset(table.utc_offset_minutes)}" if table.utc_offset_minutes else ""
    return {"units": f"seconds since 1970-01-01 00:00:00{offset}", "calendar": table.calendar.cf_name}
