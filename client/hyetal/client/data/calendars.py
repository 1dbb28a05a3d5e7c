"""Times of any calendar to and from CF time values, cftime objects and text.

An instant is microseconds since 1970-01-01 in its own calendar, as the edges of a `Table` are.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar, dates_of, midnights_of, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, SECOND

_TIME_UNITS = {"nano": 1e-3, "micro": 1, "milli": 1000, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}
_MONTHS = {"mon": 1, "year": 12, "yr": 12}
# cftime's parser is not used, because it drops an offset that it does not know, such as "-6:00", without a word.
_SINCE = re.compile(
    r"\s*(nano|micro|milli|s|min|h|d|mon|year|yr)\w*\s+since\s+(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?"
    r"(?:[T_ ]\s*(\d\d?)(?::(\d\d?))?(?::([\d.]+))?)?\s*(Z|UTC|GMT)?"
    r"(?:(?:\s*([+-])|\s+)(\d\d?):?(\d\d)?)?\s*(?:UTC|GMT)?\s*",
    re.IGNORECASE,
)
_JULIAN_DAYS = ("julian_day", "julian_days")  # the astronomers', as the IRI Data Library has them
_JULIAN_ORIGIN = -2_440_587 * DAY - 12 * HOUR
_REFORM = (1582, 10, 15)  # CF's standard calendar is the Julian before this day


class TimeUnits(NamedTuple):
    """What the `units` and `calendar` of a CF time variable mean."""

    origin: int  # an instant
    microseconds: float  # in one unit
    utc_offset_minutes: int  # as the units name it, or 0
    calendar: Calendar
    months: int = 0  # in one unit, where it counts those of the calendar

    @classmethod
    def parse(cls, units: str, calendar_name: str = "") -> "TimeUnits":
        """From attributes such as "days since 1850-01-01" and "360_day". Without a name, the calendar is standard."""
        if units in _JULIAN_DAYS:
            return cls(_JULIAN_ORIGIN, DAY, 0, Calendar.GREGORIAN)
        match = _SINCE.fullmatch(units)
        if not match:
            raise InvalidInput("", f"the units {units!r} are not like 'hours since 2000-01-01'")
        months = _MONTHS.get(match[1].lower(), 0)
        real_months = months and calendar_name == "360"  # IRI's way to say that each month counts as one
        calendar = Calendar.parse("standard" if real_months else calendar_name or "standard")
        year, month, day = (int(part or 1) for part in match.group(2, 3, 4))
        hour, minute = (int(part or 0) for part in match.group(5, 6))
        offset = int((match[9] or "+") + "1") * (60 * int(match[10] or 0) + int(match[11] or 0))
        require(abs(offset) < 1440, "", "its units are more than a day from UTC")
        origin = int(midnights_of(year, month, day, calendar))
        require(dates_of(origin, calendar) == (year, month, day), "", "its units start from a day that does not exist")
        mixed = calendar == Calendar.GREGORIAN and calendar_name.strip().lower() != calendar.cf_name
        if mixed and not months and (year, month, day) < _REFORM:
            early = year - (month < 3)
            origin += (early // 100 - early // 400 - 2) * DAY
        origin += hour * HOUR + (minute - offset) * MINUTE + round(float(match[7] or 0) * SECOND)
        return cls(origin, months * 31 * DAY or _TIME_UNITS[match[1].lower()], offset, calendar, months)

    def decode(self, values: Any) -> Ints:
        """The instants of time values of any shape, such as bounds."""
        whole = np.size(values) and not np.ma.is_masked(values) and np.isfinite(values).all()
        require(whole, "", "is empty or has a gap")
        scale, numbers = self.microseconds, np.asarray(values)
        require(np.abs(numbers * float(scale)).max() < 4e18, "", "lies outside the years 1 to 99999")
        if self.months:
            return self._months_on(numbers.astype(float) * self.months)
        require(self.origin != _JULIAN_ORIGIN or numbers.min() > 2e6, "", "holds days of the year, and names no year")
        if numbers.dtype.kind != "f":
            counts = numbers.astype(np.int64)
            return self.origin + (counts * int(scale) if scale >= 1 else counts // 1000)
        grain = SECOND if scale > SECOND else 1000  # fractions of a day miss the second
        return self.origin + np.rint(numbers.astype(float) * scale / grain).astype(np.int64) * grain

    def _months_on(self, counts: np.ndarray) -> Ints:
        """Half a month is half of the month that it lies in."""
        counts = np.round(2 * counts, 2) / 2  # twelfths of a year are never exact
        first = month_numbers(self.origin + self.utc_offset_minutes * MINUTE, self.calendar)
        months = first + np.floor(counts).astype(np.int64)
        starts, ends = month_starts(months, self.calendar), month_starts(months + 1, self.calendar)
        within = np.rint(counts % 1 * (ends - starts) / SECOND).astype(np.int64) * SECOND
        return self.origin + starts - month_starts(first, self.calendar) + within


def counts_time(units: str) -> bool:
    """Whether these are the units of a time coordinate, be they understood or not."""
    return " since " in units.lower() or units in _JULIAN_DAYS


def is_cftime(time: Any) -> bool:
    """Whether this is a date of the cftime package, which is slow to load and so is not asked."""
    return hasattr(time, "calendar") and hasattr(time, "dayofyr")


def from_cftimes(times: Any) -> tuple[Ints, Calendar]:
    """The instants and the calendar of cftime objects, in an index or an array of any shape. They have no zone."""
    objects = np.asarray(times, object)
    flat = objects.ravel().tolist()
    require(flat and all(map(is_cftime, flat)), "", "the times must all be cftime dates")
    names = sorted({time.calendar for time in flat})
    require(len(names) == 1, "", f"the times are in several calendars: {', '.join(names)}")
    calendar = Calendar.parse(names[0])
    parts = [(t.year, t.month, t.day, t.hour, t.minute, t.second, t.microsecond) for t in flat]
    julian = names[0] in ("standard", "gregorian") and min(parts) < _REFORM
    require(not julian, "", "dates of the standard calendar before 15 October 1582 are Julian, which is not supported")
    years, months, days, hours, minutes, seconds, microseconds = np.array(parts, np.int64).T
    clock = hours * HOUR + minutes * MINUTE + seconds * SECOND + microseconds
    return (midnights_of(years, months, days, calendar) + clock).reshape(objects.shape), calendar


def to_cftimes(local: Ints, calendar: Calendar) -> np.ndarray:
    """An array of cftime objects with the shape of `local`."""
    import cftime

    return np.asarray(cftime.num2date(local, "microseconds since 1970-01-01", calendar.cf_name))


def to_cftime_index(local: Ints, calendar: Calendar) -> pd.Index:
    """xarray's CFTimeIndex, or without xarray a plain index of cftime objects."""
    times = to_cftimes(local, calendar)
    try:
        from xarray import CFTimeIndex
    except ImportError:
        return pd.Index(times, name="time")
    return CFTimeIndex(times, name="time")


def iso_texts(local: Ints, calendar: Calendar, unit: Any) -> np.ndarray:
    """Local times in ISO 8601's layout, down to numpy's `unit`: "m", "s" or "us"."""
    if calendar == Calendar.GREGORIAN:
        return np.datetime_as_string(local.view("M8[us]"), unit=unit)
    days, day_numbers = np.unique(local // DAY, return_inverse=True)
    clocks, clock_numbers = np.unique(local % DAY, return_inverse=True)
    dates = zip(*(part.tolist() for part in dates_of(days * DAY, calendar)), strict=True)
    date_texts = np.array([f"{year:04d}-{month:02d}-{day:02d}T" for year, month, day in dates])
    clock_texts = np.array([text.partition("T")[2] for text in np.datetime_as_string(clocks.view("M8[us]"), unit=unit)])
    return np.char.add(date_texts[day_numbers], clock_texts[clock_numbers])
