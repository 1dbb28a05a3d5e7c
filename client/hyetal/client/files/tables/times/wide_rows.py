"""Tables in which a row holds many steps: years by months, months by days, days by hours."""

import re
from typing import NamedTuple

import numpy as np

from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times import dates
from hyetal.client.files.tables.times.time_columns import TimeColumns
from hyetal.client.meaning.rain_names import folded
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step

_NUMBERED = re.compile(r"(|d|day|dia|tag|jour|h|hr|hour|m|month|part|p|rain|precip|chuva|value) ?(\d{1,4})(?: 00)?")


class WideRows(NamedTuple):
    """Columns that are the consecutive steps of their row."""

    columns: list[int]
    clock: Ints  # (rows, columns)
    step: Step
    name: str
    stamp: str = "start"
    exists: Bools | bool = True  # (rows, columns): 30 February does not


def find_wide_rows(raw: RawTable, when: TimeColumns, calendar: Calendar) -> WideRows | None:
    clock = when.stamps.clock[:, np.newaxis]
    if len(raw.names) < 4 or (clock[:99] % DAY).any() or (clock % DAY).any():
        return None
    numbered: dict[str, dict[int, int]] = {}
    for at, name in enumerate(raw.names):
        if at not in when.columns and (month := dates.month_of_name(re.sub(r"\s*[\[(].*", "", name))):
            numbered.setdefault("month", {}).setdefault(month, at)
        elif at not in when.columns and (match := _NUMBERED.fullmatch(folded(raw.bare_name(at)))):
            numbered.setdefault(match[1], {})[int(match[2])] = at
    months = month_numbers(clock, calendar)
    first_days = (month_starts(months, calendar) == clock).all()
    month_lengths = (30, 31) if calendar == Calendar.DAYS_360 else (31,)
    for prefix, found in numbered.items():
        numbers, columns = np.array(list(found)), list(found.values())
        if when.lacks_month and sorted(found) == list(range(1, 13)):
            starts = month_starts(months + numbers - 1, calendar)
            days = starts + clock - month_starts(months, calendar)
            exists = month_numbers(days, calendar) == months + numbers - 1
            return WideRows(columns, days, Step(DAY), "days by months", exists=exists)
        if when.stamps.months == 12 and sorted(found) == list(range(1, 13)):
            cause = "the months do not start with January, so it is unclear which year a row's months are in"
            require(numbers[0] == 1, "", cause)
            return WideRows(columns, month_starts(months + numbers - 1, calendar), Step(months=1), "years by months")
        if first_days and when.stamps.months != 12 and sorted(found) in [list(range(1, n + 1)) for n in month_lengths]:
            days = clock + (numbers - 1) * DAY
            return WideRows(columns, days, Step(DAY), "months by days", exists=month_numbers(days, calendar) == months)
        if not when.stamps.months and prefix == "part" and DAY % (len(found) * MINUTE) == 0:
            step = DAY // len(found)
            return WideRows(columns, clock + (numbers - 1) * step, Step(step), "days by steps")
        if (
            not when.stamps.months
            and sorted(found) in (list(range(24)), list(range(1, 25)))
            and (np.abs(np.diff(clock[:, 0])) >= DAY).any()
        ):
            return WideRows(
                columns, clock + numbers * HOUR, Step(HOUR), "days by hours", "end" if 24 in found else "start"
            )
    return None
