"""Which of a date's numbers is the day, which the month and which the year."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from hyetal.client.data.frames import fixed_zone, index_at
from hyetal.client.files.tables.raw_table import Locate
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.calendars import Calendar, midnights_of, month_starts
from hyetal.core.series.timeaxis import DAY, MINUTE

_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}  # where year, month and day stand


class Stamps(NamedTuple):
    clock: Ints  # microseconds as the file's clock shows them
    offsets: Ints | None = None  # minutes, where the stamps name them
    months: int = 0  # the step, where the stamps are months or years
    has_hour_24: bool = False
    note: str = ""
    warning: str = ""

    def times(self) -> pd.DatetimeIndex:
        if self.offsets is None:
            return index_at(self.clock)
        return index_at(self.clock - self.offsets * MINUTE, fixed_zone(int(self.offsets.min())))


def _is_valid(years: Ints, months: Ints, days: Ints, calendar: Calendar) -> np.ndarray:
    numbers = (np.clip(years, 0, 99999) - 1970) * 12 + np.clip(months, 1, 12) - 1
    lengths = (month_starts(numbers + 1, calendar) - month_starts(numbers, calendar)) // DAY
    return (years >= 1) & (years <= 99999) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= lengths)


def midnights(years: Ints, months: Ints, days: Ints, locate: Locate, calendar: Calendar) -> Ints:
    if not (valid := _is_valid(years, months, days, calendar)).all():
        at = int(np.argmin(valid))
        cause = f"year {years[at]}, month {months[at]}, day {days[at]} is not a date"
        if calendar != Calendar.GREGORIAN:
            cause += f" in the {calendar.cf_name} calendar"
        elif fitting := [other.cf_name for other in Calendar if _is_valid(years, months, days, other).all()]:
            cause += f"; if the file is from a climate model, give --calendar {' or '.join(fitting)}"
        raise InvalidInput(locate(at), cause)
    return midnights_of(years, months, days, calendar)


def with_century(years: Ints) -> tuple[Ints, str]:
    """Two-digit years run on through a century, and the last lies no later than next year."""
    if years.max() > 99:
        return years, ""
    years = years - 100 * np.cumsum(np.rint(np.diff(years, prepend=years[0]) / 100)).astype(np.int64)
    years += (date.today().year + 1 - years.max()) // 100 * 100
    return years, f"two-digit years taken as {years.min()} to {years.max()}"


def order_of(date_format: str | None) -> str | None:
    letters = "".join(re.findall(r"%-?([dmbByY])", date_format or "")).lower().replace("b", "m")
    return {"dmy": "day first", "mdy": "month first", "ymd": "year first"}.get(letters)


def orders_for(parts: list[Ints], date_format: str | None, month_at: int | None = None) -> list[str]:
    """The orders that are possible. `month_at` is the part that holds names of months."""
    if given := order_of(date_format):
        orders = [given]
    elif parts[2].max() > 99:
        orders = ["day first", "month first"]
    else:
        orders = ["year first"] if parts[0].max() > 99 else list(_ORDERS)
    orders = [name for name in orders if month_at in (None, _ORDERS[name][1])]
    require(orders, "--date-format", "puts the month where the file has a number, not where it has its name")
    return orders


def _arranged(parts: list[Ints], order: str) -> tuple[Ints, Ints, Ints]:
    """Years, months and days. A spreadsheet writes the dates that it recognised year first, among the others."""
    years, months, days = (parts[at] for at in _ORDERS[order])
    if order != "year first" and (turned := parts[0] > 99).any() and not turned.all():
        return np.where(turned, parts[0], years), np.where(turned, parts[1], months), np.where(turned, parts[2], days)
    return years, months, days


def days_in_order(
    parts: list[Ints],
    clock: Ints | int,
    orders: list[str],
    locate: Locate,
    calendar: Calendar,
    *,
    may_swap: bool,
    given: bool,
) -> Stamps:
    """Under the one order that gives real dates. It is `given` if the user or the agency says which."""
    readings = {}
    for name in orders:
        years, months, days = _arranged(parts, name)
        years, note = with_century(years)
        readings[name] = (years, months, days), note, _is_valid(years, months, days, calendar)
    best = max(valid.mean() for _, _, valid in readings.values())
    if best < 1 and {"day first", "month first"} <= readings.keys():
        _refuse_two_orders(readings["day first"][2], readings["month first"][2], locate)
    found = {
        name: midnights(*each, locate, calendar) for name, (each, _, valid) in readings.items() if valid.mean() == best
    }
    in_order = {name: days for name, days in found.items() if not _turns(days + clock)}
    (order, chosen), *others = (in_order if in_order and len(parts[0]) > 31 else found).items()
    if others and (differing := np.any([chosen != days for _, days in others], axis=0)).any():
        at = int(np.argmax(differing))
        cause = f"{'/'.join(f'{part[at]:02d}' for part in parts)} could be {' or '.join(found)}"
        raise InvalidInput(locate(at), f"{cause}; give --date-format, such as %d/%m/%Y or %m/%d/%Y")
    (years, months, days), note, _ = readings[order]
    result = Stamps(chosen, note="; ".join(filter(None, (order * (len(orders) > 1), note))))
    if not may_swap or order == "year first":
        return result
    swapped = np.where(days <= 12, midnights_of(years, np.minimum(days, 12), months, calendar), chosen)
    return _checked_for_swaps(result, swapped, locate, given)


def _refuse_two_orders(day_first: Bools, month_first: Bools, locate: Locate) -> None:
    only_day, only_month = day_first & ~month_first, month_first & ~day_first
    if only_day.any() and only_month.any():
        day, month = (locate(int(np.argmax(each))) for each in (only_day, only_month))
        raise InvalidInput("", f"the date in {day} is day first, and that in {month} month first; mend the file")


def _turns(clock: Ints) -> int:
    """How many steps run against the direction of most."""
    steps = np.diff(clock)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


def _checked_for_swaps(read: Stamps, swapped: Ints, locate: Locate, given: bool) -> Stamps:
    """A spreadsheet in the wrong language swaps day and month wherever both are 12 or less, and leaves the rest."""
    jumps, jumps_if_swapped = (np.abs(np.diff(days)) > DAY for days in (read.clock, swapped))
    if not jumps.any():
        return read
    if _turns(swapped) < _turns(read.clock) and 3 * jumps_if_swapped.sum() <= jumps.sum() and not given:
        changed = swapped != read.clock
        warning = (
            f"day and month were swapped back in {changed.sum()} dates from {locate(int(np.argmax(changed)))} on, "
            "which puts the rows in order; --date-format takes them as written"
        )
        return read._replace(clock=swapped, warning=warning)
    # A jump after which the row would follow its neighbour, if only it were read the other way round.
    follows = np.abs(swapped[1:] - read.clock[:-1]) <= DAY
    leads = np.abs(read.clock[1:] - swapped[:-1]) <= DAY
    steps = np.diff(read.clock)
    against = steps < 0 if 2 * np.count_nonzero(steps < 0) <= np.count_nonzero(steps) else steps > 0
    cause = "the rows run out of order, as if day and month changed places"
    # A table that is sorted by station turns back too, but seldom with such a jump.
    if (suspect := jumps & against & (follows | leads)).any() and against.sum() <= 2 * suspect.sum():
        place = locate(int(np.argmax(suspect)) + 1)
        require(given, place, f"{cause}; mend the file, or give --date-format to take them as written")
        return read._replace(warning=f"{place}: {cause}")
    goes_on = (jumps & follows)[:-1] & (jumps & ~jumps_if_swapped)[1:]
    if goes_on.any() and not given:
        place = locate(int(np.argmax(goes_on)) + 1)
        return read._replace(warning=f"{place}: the dates jump by months, as if day and month changed places")
    return read
