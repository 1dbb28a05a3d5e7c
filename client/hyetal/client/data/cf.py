"""What CF's conventions say of times and members, for files of stations and for grids alike."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np

from hyetal.client.data.calendars import TimeUnits, counts_time, from_cftimes, is_cftime
from hyetal.client.data.tables import Table
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, MINUTE, format_offset
from hyetal.core.version import VERSION

REFERENCE_TIME = "forecast_reference_time"
UNZONED = "the source named no time zone; times are as it gave them"
_MEMBER_DIMENSION = re.compile("reali[sz]ation|member|ensemble|^ens$|^number$")
_UNIX_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNIX_YEARS = (5, 230)  # after 1970: other numbers are more likely counted from a forecast's start
MEMBER_NAMES = "member_id"  # CF has no coordinate of text, so names stand beside the numbers
COARSE_INTERVAL = "coarse_interval"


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

    @cached_property
    def spacing(self) -> int:
        """The usual time from one value to the next."""
        gaps = np.diff(np.unique(self.ends[:9999]))
        return int(np.sort(gaps)[(gaps.size - 1) // 2]) if gaps.size else DAY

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


def file_attributes() -> dict[str, str]:
    """The history has no date, so that equal results give equal files."""
    source = f"Hyetal {VERSION}"
    return {"Conventions": "CF-1.8", "title": "Precipitation", "source": source, "history": f"written by {source}"}


def time_attributes(table: Table) -> dict[str, str]:
    """Those of a variable that holds the table's local times in seconds."""
    offset = f" {format_offset(table.utc_offset_minutes)}" if table.utc_offset_minutes else ""
    return {"units": f"seconds since 1970-01-01 00:00:00{offset}", "calendar": table.calendar.cf_name}


def stated_times(variables: Mapping[Any, Any], name: Any, of_stations: bool = False) -> StatedTimes:
    """What the variable `name` and those beside it state. They are xarray's, decoded or not, or look like them.

    In a file `of_stations`, a forecast's start that is no time, such as a fill value, marks a series without one.
    """
    time, bounds, epoch, start = variables[name], None, None, None
    with within(str(name)):
        stamps, calendar, offset = _instants(time, time)
        stamps = np.atleast_2d(stamps)
        require((stamps == stamps[0]).all(), "", "differs from station to station")
        if (stored := variables.get(bounds_name(time))) is not None:
            require(stored.size == 2 * stamps.shape[1], "", "its bounds are not two for each time")
            bounds = _instants(stored, time)[0]
            bounds = bounds.reshape(-1, 2) if stored.dims[0] in time.dims else bounds.reshape(2, -1).T
    with suppress(InvalidInput):
        epoch = _time_units(time, time.encoding | time.attrs).origin
    for own, each in variables.items():
        if start is None and each.size == 1 and is_reference(own, each) and (of_stations or holds_times(each)):
            with suppress(InvalidInput) if of_stations else within(str(own)):
                start = int(np.ravel(_instants(each, each)[0])[0])
    zone = None if str(time.attrs.get("comment")) == UNZONED else offset
    return StatedTimes(stamps[0], bounds, zone, calendar, start, epoch)


def _instants(variable: Any, time: Any) -> tuple[Ints, Calendar, int]:
    """Also the offset that undecoded units name. Bounds without their own take those of their `time`."""
    values = variable.values
    if values.dtype == object:
        instants, calendar = from_cftimes(values)
    elif values.dtype.kind == "M":
        require(values.size and not np.isnat(values).any(), "", "is empty or has a gap")
        instants, calendar = np.asarray(values, "M8[us]").view(np.int64), Calendar.GREGORIAN
    else:
        own = str(variable.attrs.get("units", ""))  # xarray gives a Zarr store's bounds another epoch than its times
        units = _time_units(time, time.attrs | ({"units": own} if counts_time(own) else {}))
        return units.decode(values), units.calendar, units.utc_offset_minutes
    return (instants + 500) // 1000 * 1000, calendar, 0  # times decoded from fractions of a day miss the millisecond


def _time_units(time: Any, attributes: Mapping[str, Any]) -> TimeUnits:
    """A unit without an epoch counts from 1970, if that gives likely years."""
    units = str(attributes.get("units", ""))
    if (name := _UNIX_UNITS.get(units, units)) in _UNIX_UNITS.values() and time.values.dtype.kind in "fiu":
        unix = TimeUnits.parse(f"{name} since 1970-01-01")
        years = np.ma.filled(time.values, 0) * float(unix.microseconds) / (365 * DAY)
        if years.size and _UNIX_YEARS[0] < years.min() and years.max() < _UNIX_YEARS[1]:
            return unix
    return TimeUnits.parse(units, str(attributes.get("calendar", "")))


def holds_times(variable: Any) -> bool:
    if variable.dtype == object:
        return bool(variable.size) and is_cftime(variable.values.flat[0])
    return variable.dtype.kind == "M" or counts_time(str(variable.attrs.get("units", "")))


def is_reference(name: Any, variable: Any) -> bool:
    return REFERENCE_TIME in (name, str(variable.attrs.get("standard_name")))


def bounds_name(coordinate: Any) -> str:
    return str(coordinate.attrs.get("bounds", coordinate.encoding.get("bounds")) or "")


def only_member(variables: Mapping[Any, Any], attributes: Mapping[Any, Any]) -> str:
    """The member that a file without a dimension of members holds, by a single number or as CMIP names it."""
    for name, each in variables.items():
        if each.size == 1 and is_member(str(name), each.attrs.get("standard_name")):
            value = np.ravel(each.values).tolist()[0]
            return f"{value:.15g}" if isinstance(value, float) else str(value)
    return str(attributes.get("variant_label", ""))


def is_member(dimension: str, standard_name: Any = "") -> bool:
    return bool(_MEMBER_DIMENSION.search(dimension)) or standard_name == "realization"
