"""A table's times, with what else it says of them: their zone, a lead, a first time, or many steps in a row."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hyetal.client.data.stamps import parse_step
from hyetal.client.files.tables import preamble
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.numbers import looks_like_number
from hyetal.client.files.tables.preamble import legend
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times import dates, time_names
from hyetal.client.files.tables.times.date_formats import Stamps
from hyetal.client.files.tables.times.time_columns import TimeColumns, dated_columns, find_time_columns, of_column
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import folded
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Axis, Step, format_time

# Hours east of UTC. A name that several zones share, such as CST or IST, counts only in an agency's layout.
_ZONE_NAMES = {
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
    "JST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
_OFFSET = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])(?:\s*([+-])\s*(\d\d?)(?::?(\d\d))?(?![\d.,]))?(?!\s*[+-])")
_ZONE = r"tz( cd)?|time ?zone|zeitzone|fuseau( horaire)?|zona horaria|fuso( horario)?"
_LEAD_UNITS = {r"min(ute)?s?": MINUTE, r"d|days?": DAY, r"h|hrs?|hours?|fhr": HOUR}
_NUMBERED = re.compile(r"(|d|day|dia|tag|jour|h|hr|hour|m|month|part|p|rain|precip|chuva|value) ?(\d{1,4})(?: 00)?")


def find_times(raw: RawTable, layout: Layout, facts: dict[str, str], options: ReadOptions) -> TimeColumns:
    stated = len(raw.columns) == 1 and not dated_columns(raw) and preamble.stated(facts, preamble.FIRST_TIME)
    if options.first_time or (stated and preamble.stated_step(facts)):
        when = _counted(raw, facts, options)
    else:
        when = _with_other_times(
            raw, find_time_columns(raw, options, options.date_format or layout.date_format), options
        )
    if layout.names_days:
        when = when._replace(stamps=when.stamps._replace(clock=when.stamps.clock // DAY * DAY))
    if when.stamps.offsets is None and when.zoned is None and options.named_calendar == Calendar.GREGORIAN:
        when = when._replace(stamps=when.stamps._replace(offsets=_offsets(raw, when, layout, facts, options)))
    return when


def _counted(raw: RawTable, facts: dict[str, str], options: ReadOptions) -> TimeColumns:
    """Each row is one step after the one before, among those of its site."""
    with within("--step"):
        step = parse_step(options.step or preamble.stated_step(facts))
    if not isinstance(step, Step):
        raise InvalidInput("--step", "must be one fixed step in a file without times")

    def stamp(text: str, field: str) -> Stamps:
        return dates.parse_stamps(pa.array([text]), options.date_format, lambda _: field, options.named_calendar)

    given = options.first_time or preamble.stated(facts, preamble.FIRST_TIME) or ""
    first = stamp(given, "--first-time" if options.first_time else "the preamble's first time")
    series = np.zeros(len(raw.lines), np.int64)
    for flag, name in (("--site-column", options.site_column), ("--member-column", options.member_column)):
        if name:
            series = series * len(raw.lines) + raw.distinct(raw.number_of(name, flag))[1]
    order = np.argsort(series, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(order.size) - np.searchsorted(series[order], series[order])
    clock = Axis(int(first.clock[0]), step, calendar=options.named_calendar).edges(0, int(places.max()))[places]
    last = None if options.first_time else preamble.stated(facts, preamble.LAST_TIME)
    if (
        last
        and dates.looks_like_date(last)
        and stamp(last, "the preamble's last time").clock[0] - clock[-1] not in (0, step.nominal)
    ):
        raw.warnings.append(f"the values end at {format_time(clock[-1])}, but the preamble says {last}; are some lost?")
    offsets = None if first.offsets is None else np.broadcast_to(first.offsets[0], clock.shape)
    return TimeColumns(Stamps(clock, offsets), [], tuple(dated_columns(raw)), step=step)


def _with_other_times(raw: RawTable, when: TimeColumns, options: ReadOptions) -> TimeColumns:
    names = {number: folded(raw.name(number)) for number in dated_columns(raw) if number not in when.columns}
    own = folded(raw.name(when.columns[0]))

    def other(pattern: re.Pattern[str]) -> Ints | None:
        number = next((number for number, name in names.items() if pattern.search(name)), None)
        if number is None or len(when.columns) > 1:
            return None
        try:
            return of_column(raw, number, options.date_format, options.named_calendar).stamps.clock
        except InvalidInput:  # the rows have their times without it
            return None

    lead = raw.find(time_names.LEAD.pattern)
    if lead is not None and not options.time_column and not time_names.VALID.search(own):
        is_issue = time_names.ISSUE.search(own) or len(set(raw.sample(when.columns[0]))) == 1 < len(raw.lines)
        if is_issue and when.zoned is None:
            valid = when.stamps._replace(clock=when.stamps.clock + _leads(raw, lead))
            return when._replace(stamps=valid, columns=[*when.columns, lead], stamp=None, issued=when.stamps.clock)
    return when._replace(ends=other(time_names.END) if when.stamp == "start" else None, issued=other(time_names.ISSUE))


def _leads(raw: RawTable, number: int) -> Ints:
    words = folded(f"{raw.bare_name(number)} {raw.under_name(number)}").split()
    units = [unit for pattern, unit in _LEAD_UNITS.items() if any(re.fullmatch(pattern, word) for word in words)]
    if not units:
        raw.warnings.append(f"{raw.name(number)!r} is taken as hours after the issue; if not, put the unit in its name")
    cells, positions = raw.distinct(number)
    for position, cell in enumerate(cells):
        if not (looks_like_number(cell) and re.fullmatch(r"\+?\d{1,6}(\.\d*)?", cell)):
            raise InvalidInput(raw.locate(int(np.argmax(positions == position))), f"{cell[:40]!r} is not a lead time")
    return np.rint(np.array(cells, float) * (units or [HOUR])[0]).astype(np.int64)[positions]


def _offset_in(text: str) -> int | None:
    if not (match := _OFFSET.search(text)):
        return None
    minutes = int((match[1] or "+") + "1") * (60 * int(match[2] or 0) + int(match[3] or 0))
    return minutes if abs(minutes) < 1440 else None


def _offsets(
    raw: RawTable, when: TimeColumns, layout: Layout, facts: dict[str, str], options: ReadOptions
) -> Ints | None:
    """Minutes east of UTC for each row, from a column of zones, a heading, the preamble or the agency."""
    clock = when.stamps.clock
    if (number := raw.find(_ZONE)) is not None:
        cells, positions = raw.distinct(number)
        hours = {**_ZONE_NAMES, **dict(layout.zone_names)}
        minutes = [round(60 * hours[cell]) if cell in hours else _offset_in(cell) for cell in cells]
        if None not in minutes:
            return np.array(minutes)[positions]
        if not options.timezone:
            raw.warnings.append(f"the zone {cells[minutes.index(None)][:40]!r} is not applied; give --timezone")
    if layout.in_utc and layout.offset_before:
        year, earlier = layout.offset_before
        new_year = np.datetime64(f"{year}-01-01", "us").astype(np.int64)
        return np.where(clock < new_year, earlier, 0)
    seconds = facts.get("utc offset seconds", "")
    said = [_offset_in(f"{raw.bare_name(number)} {raw.under_name(number)}") for number in when.columns]
    said += [_offset_in(re.sub(r"(?s)[:=].*?(?=\(|$)", "", legend(raw, number)[:200])) for number in when.columns[:1]]
    said += [int(seconds) // 60 if re.fullmatch(r"-?[0-7]?\d{1,4}", seconds) else None]
    said += [_offset_in(preamble.stated(facts, _ZONE) or ""), 0 if layout.in_utc else None]
    offset = next((each for each in said if each is not None), None)
    return None if offset is None else np.broadcast_to(offset, clock.shape)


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
