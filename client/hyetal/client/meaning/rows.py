"""What a reader of stations finds, and how its zones and several series are brought together."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.frames import days_in_zone, instants_of
from hyetal.client.data.stamps import MAX_CELLS, advice_on_repeats
from hyetal.client.data.tables import Identifiers, Label
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.running_totals.buckets import LocalTimes
from hyetal.client.meaning.running_totals.in_tables import RunningSigns
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step, format_time

_CLOCK_MONTHS = (3, 4, 9, 10, 11)


class Unsettled(NamedTuple):
    """What a reader found of times that may be those of running totals. Other files may yet be joined to them."""

    stated: StatedTimes
    rain: Variable
    options: ReadOptions
    packing_step: float
    plain: Callable[["Rows", StatedTimes], "Rows"]  # finishes plain depths without bounds
    member: str = ""  # the only one that the file holds


@dataclass
class Rows:
    """A file's values with their stamps, in any order. What the file does not say is None."""

    labels: list[Label]
    times: pd.DatetimeIndex
    values: Floats  # (labels, rows)
    source: str  # what was read, for the summary
    unit: Unit | None = None
    stamp: str | None = None
    step: Step | str | None = None
    absent: str = "missing"  # or "dry", or "dry in listed months"
    lines: Ints | None = None
    present: np.ndarray | None = None  # (labels, rows), where series have different stamps
    edges: pd.DatetimeIndex | None = None  # where the file gives each interval's bounds
    edges_source: str = "bounds given"  # for the summary
    unknown: list[tuple[int, ...]] = field(default_factory=list)  # label, first and last stamp of a missing span
    identifiers: Identifiers = field(default_factory=Identifiers)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    calendar: Calendar = Calendar.GREGORIAN  # in any other, `times` and `edges` only carry instants, not dates
    signs: RunningSigns | None = None  # set where the values may still be running totals
    settled: tuple[str, ...] = ()  # options that the reader has followed already
    row_word: str = "line"
    window: int | None = None  # the microseconds that each value covers, if a heading says so
    unsettled: Unsettled | None = None

    def locate(self, row: int) -> str:
        return f"value {row + 1}" if self.lines is None else f"{self.row_word} {self.lines[row]}"


def merged(
    series: list[tuple[Label, Ints, Floats]], options: ReadOptions, calendar: Calendar = Calendar.GREGORIAN
) -> tuple[list[Label], Ints, Floats, np.ndarray]:
    """Series with their own stamps, side by side. With --step, stamps within 5% of its grid move onto it."""
    step = options.named_step
    if isinstance(step, Step) and 0 < step.microseconds <= HOUR:
        nearest = [(stamps + step.nominal // 2) // step.nominal * step.nominal for _, stamps, _ in series]
        if all((20 * np.abs(near - each[1]) <= step.nominal).all() for near, each in zip(nearest, series, strict=True)):
            series = [(label, near, values) for near, (label, _, values) in zip(nearest, series, strict=True)]
    stamps = series[0][1]
    are_alike = (np.diff(stamps) > 0).all() and all(np.array_equal(stamps, own) for _, own, _ in series)
    if are_alike and len(labels := list(dict.fromkeys(label for label, _, _ in series))) == len(series):
        values = np.array([given for _, _, given in series], float)
        return labels, stamps, values, np.ones(values.shape, bool)
    stamps = np.unique(np.concatenate([stamps for _, stamps, _ in series]))
    rows = {label: row for row, label in enumerate(dict.fromkeys(label for label, _, _ in series))}
    require(len(rows) * stamps.size <= MAX_CELLS, "", f"{len(rows)} series of {stamps.size} stamps are too many")
    values, present = np.full((len(rows), stamps.size), np.nan), np.zeros((len(rows), stamps.size), bool)
    for label, own, given in series:
        at, row = np.searchsorted(stamps, own), values[rows[label]]
        before = row[at]
        row[at[~np.isnan(given)]] = given[~np.isnan(given)]
        if (clash := (np.abs(row[at] - given) > 0) | (np.abs(before - given) > 0)).any():
            when = format_time(own[np.argmax(clash)], 0, calendar)
            advice = advice_on_repeats(int(own[np.argmax(clash)]), stamps) if not options.timezone else "remove one"
            raise InvalidInput("", f"{label.column} has two values at {when}; {advice}")
        present[rows[label], at] = True
    return list(rows), stamps, values, present


def localised(times: pd.DatetimeIndex, options: ReadOptions, rows: Rows) -> pd.DatetimeIndex:
    """--timezone is the zone of stamps that name none, and the zone to count days in for those that do."""
    if (zone := options.named_zone) is None:
        if times.tz is None and rows.calendar == Calendar.GREGORIAN:
            _check_clock_changes(times, rows)
        return times
    order = 1 if times[0] <= times[-1] else -1
    if rows.calendar != Calendar.GREGORIAN and not isinstance(zone, timezone):
        raise InvalidInput("--timezone", f"the {rows.calendar.cf_name} calendar needs a fixed offset, such as +01:00")
    if times.tz is not None:
        return times.tz_convert(zone)
    daily = not (np.diff(instants_of(times)) % DAY).any()
    try:
        if daily:
            return days_in_zone(times, zone)
        return times[::order].tz_localize(zone, "infer")[::order]
    except Exception as error:  # pandas 2 raises pytz's own
        doubtful = np.flatnonzero(times.tz_localize(zone, "NaT", "NaT").isna())
        if not doubtful.size:
            raise InvalidInput("--timezone", str(error)) from None
        cause = f"{times[doubtful[0]]} is skipped or repeated by the clocks of {options.timezone}, unlike in the file"
        raise InvalidInput(
            rows.locate(doubtful[0]), f"{cause}; if it keeps standard time, give a fixed --timezone such as +01:00"
        ) from None


def local_times(rows: Rows, options: ReadOptions, utc_offset_minutes: int | None) -> LocalTimes:
    """The wall clock is that of --timezone, or else the one that the stamps show."""
    if options.timezone or not rows.signs or rows.signs.offsets is None:
        zone = options.named_zone or rows.times.tz
        return LocalTimes.in_zone(utc_offset_minutes, rows.calendar, zone)
    (changes, offsets), fixed = rows.signs.offsets, (utc_offset_minutes or 0) * MINUTE

    def shown(times: Ints) -> Ints:
        return times - fixed + offsets[np.searchsorted(changes, times - fixed, "right")]

    return LocalTimes(utc_offset_minutes, rows.calendar, shown)


def _check_clock_changes(times: pd.DatetimeIndex, rows: Rows) -> None:
    """Equal values in the repeated hour would pass as a duplicate, and leave the summer an hour off."""

    def on_such_nights(chosen: pd.DatetimeIndex) -> bool:
        return bool(
            len(chosen) and ((chosen.day_of_week == 6) & (chosen.hour <= 3) & chosen.month.isin(_CLOCK_MONTHS)).all()
        )

    stamps = instants_of(times)
    stamps = stamps if times.is_monotonic_increasing else np.sort(stamps)
    gaps, advice = np.diff(stamps), "give --timezone, such as Europe/Berlin, or a fixed one such as +00:00"
    if not gaps.size or gaps.min() == gaps.max() or (step := np.median(gaps)) > HOUR:
        return
    if on_such_nights(twice := pd.DatetimeIndex(stamps[1:][gaps == 0].view("M8[us]"))):
        line = rows.locate(int(np.argmax(times == twice[0])))
        raise InvalidInput(line, f"{twice[0]} stands twice, as when clocks go back; {advice}")
    if on_such_nights(before := pd.DatetimeIndex(stamps[:-1][gaps == step + HOUR].view("M8[us]"))):
        rows.warnings.append(f"an hour is absent after {before[0]}, as when clocks go forward; {advice}")
