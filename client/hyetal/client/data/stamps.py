"""From time stamps, as files and frames have them, to the edges of intervals."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, ONE_WEEK, WEEK, Axis, Step, add_months, format_time

MAX_CELLS = 500_000_000
VARYING = "varying"


def regularise(
    stamps: Ints,
    depths: Floats,
    step: Step | str | None,
    stamp_is_end: bool,
    calendar: Calendar,
    absent: float = np.nan,
    locate: Callable[[int], str] = lambda row: f"row {row + 1}",
) -> tuple[Ints, Floats]:
    """Edges and depths (columns, intervals) for stamps in local time, in any order and with rows absent."""
    require(stamps.size, "", "there are no rows")
    rows: Ints | range = range(stamps.size)
    if (stamps[1:] <= stamps[:-1]).any():
        rows = _without_duplicates(stamps, depths, locate, calendar)
        stamps, depths = stamps[rows], depths[:, rows]
    if isinstance(step, str):  # the interval that no pair of stamps bounds is as long as its neighbour
        require(stamps.size > 1, "", "one stamp does not show the step")
        return np.pad(stamps, (1, 0) if stamp_is_end else (0, 1), "reflect", reflect_type="odd"), depths
    # pandas labels months and years by their last days.
    if (step is None or step.months) and stamps.size > 1 and _are_month_starts(stamps + DAY, calendar):
        stamps, stamp_is_end = stamps + DAY, True
    if calendar == Calendar.GREGORIAN and step in (None, ONE_WEEK) and (weeks := standard_weeks_of(stamps)):
        first = weeks.index(int(stamps[0])) - stamp_is_end
        return weeks.edges(first, first + stamps.size), depths
    step = step or _infer_step(stamps, calendar)
    axis = Axis(int(stamps[0]), step, calendar=calendar)
    if step.microseconds and stamps.size * len(depths) <= MAX_CELLS and (np.diff(stamps) == step.microseconds).all():
        return axis.edges(-stamp_is_end, stamps.size - stamp_is_end), depths
    if step.months:
        numbers = (month_numbers(stamps, calendar) - month_numbers(stamps[0], calendar)) // step.months
    else:
        numbers = (stamps - stamps[0]) // step.microseconds
    count = int(numbers[-1]) + 1
    require(count * len(depths) <= MAX_CELLS, "", f"the stamps span {count} steps of {step}; is one of them mistyped?")
    edges = axis.edges(-stamp_is_end, count - stamp_is_end)
    if (astray := edges[numbers + stamp_is_end] != stamps).any():
        at = int(np.argmax(astray))
        cause = f"{format_time(stamps[at], 0, calendar)} is off the {step} grid of the other stamps"
        raise InvalidInput(locate(rows[at]), cause)
    if count == stamps.size:
        return edges, depths
    filled = np.full((len(depths), count), absent)
    filled[:, numbers] = depths
    return edges, filled


def starts_of_middles(stamps: Ints, step: Step | str | None, calendar: Calendar) -> tuple[Ints, Step]:
    """The starts of the intervals whose middles the local `stamps` mark, and their step."""
    if isinstance(step, str):
        raise InvalidInput("--stamp", f"middle needs one step, so it cannot go with --step {VARYING}")
    distinct = np.unique(stamps)
    months = month_numbers(distinct, calendar)
    if step is None and distinct.size > 1 and np.diff(distinct).min() >= 28 * DAY and np.diff(months).min() > 0:
        step = Step(months=int(np.gcd.reduce(np.append(np.diff(months), 12))))
    step = step or _infer_step(distinct, calendar)
    if not step.months:
        return stamps - step.microseconds // 2, step
    # Months differ in length, so half a step back is only near the first of a month.
    return month_starts(month_numbers(stamps - step.nominal // 2 + 15 * DAY, calendar), calendar), step


def standard_weeks_of(stamps: Ints) -> Axis | None:
    """The standard weeks whose consecutive edges are the local `stamps`, if a long week among them shows it."""
    if stamps.size < 2 or not WEEK <= stamps[1] - stamps[0] <= 9 * DAY:
        return None
    new_years = stamps[1:][np.diff(stamps) > WEEK]
    if not (new_years.size and _are_month_starts(new_years, Calendar.GREGORIAN)):
        return None
    weeks = Axis(add_months(int(new_years[0]), -12, Calendar.GREGORIAN), ONE_WEEK, standard_weeks=True)
    first = weeks.index(int(stamps[0]))
    return weeks if np.array_equal(weeks.edges(first, first + stamps.size - 1), stamps) else None


def _without_duplicates(stamps: Ints, depths: Floats, locate: Callable[[int], str], calendar: Calendar) -> Ints:
    order = np.argsort(stamps, kind="stable")
    repeats = np.flatnonzero(np.diff(stamps[order]) == 0)
    earlier, later = depths[:, order[repeats]], depths[:, order[repeats + 1]]
    conflicts = repeats[((earlier != later) & ~(np.isnan(earlier) & np.isnan(later))).any(axis=0)]
    if conflicts.size:
        one, other = order[conflicts[0]], order[conflicts[0] + 1]
        raise InvalidInput(
            locate(other),
            f"{format_time(stamps[one], 0, calendar)} stands in {locate(one)} too, with another value; "
            + advice_on_repeats(int(stamps[one]), stamps),
        )
    return np.delete(order, repeats + 1)


def advice_on_repeats(stamp: int, stamps: Ints) -> str:
    """Clocks go back at night, and repeat no stamp of a daily record."""
    could_be_clocks = (stamps % DAY != stamp % DAY).any() and (stamp + HOUR) % DAY <= 5 * HOUR
    return "remove one of them" + ", or give --timezone if the clocks went back" * bool(could_be_clocks)


def _are_month_starts(stamps: Ints, calendar: Calendar) -> bool:
    head = stamps[:2] - stamps[0] % DAY  # a quick no for long records of hours
    days = stamps - stamps[0] % DAY if (month_starts(month_numbers(head, calendar), calendar) == head).all() else head
    return bool((month_starts(month_numbers(days, calendar), calendar) == days).all())


def _infer_step(stamps: Ints, calendar: Calendar) -> Step:
    require(stamps.size > 1, "", "one stamp does not show the step; give it with --step (step= in Python)")
    if _are_month_starts(stamps, calendar):
        return Step(months=int(np.gcd.reduce(np.append(np.diff(month_numbers(stamps, calendar)), 12))))
    gaps = np.diff(stamps)
    if (gaps == gaps[0]).all():
        # Months of 30 days that are stamped in their middle would pass for a fixed step, half a month late.
        cause = "the stamps are whole months apart, but not on the first; stamp each month's start, or give --step"
        require(calendar != Calendar.DAYS_360 or gaps[0] % (30 * DAY), "", f"{cause} (step= in Python)")
        return Step(int(gaps[0]))
    lengths, counts = np.unique(gaps, return_counts=True)
    changes = np.flatnonzero(np.diff(gaps)) + 1
    runs = np.diff(changes, prepend=0, append=gaps.size)
    # Absent rows are scattered. A long run at a wider spacing, or only ever wider ones, is a change of step.
    wider = (gaps[np.append(0, changes)] > lengths[0]) & (runs >= (2 if (np.diff(gaps) >= 0).all() else 12))
    if wider.any():
        at = int(np.append(0, changes)[np.argmax(wider)])
        raise InvalidInput(
            "",
            f"the stamps are {Step(int(lengths[0]))} apart in places, but {Step(int(gaps[at]))} apart from "
            f"{format_time(stamps[at], 0, calendar)}; give --step {VARYING} if the step changes, "
            f"or --step {Step(int(lengths[0]))} if rows are absent (step= in Python)",
        )
    usual = int(lengths[np.argmax(counts)])
    if counts.max() > 0.9 * gaps.size:
        return Step(usual)
    regular = counts[0] >= 0.1 * gaps.size and (lengths[0] >= MINUTE or gaps.mean() < 2 * lengths[0])
    require(regular, "", "the stamps are too irregular to show the step; give it with --step (step= in Python)")
    return Step(int(lengths[0]))


def doubt_on_steps(stamps: Ints) -> str:
    """A warning where some stamps in a row are equally far apart, but wider than the step and than chance allows."""
    gaps = np.abs(np.diff(stamps))
    if gaps.size < 3 or not 0 < (step := int(gaps.min())) < gaps.max() or step >= WEEK:
        return ""
    firsts = np.flatnonzero(np.diff(gaps, prepend=0))
    runs, widths = np.diff(firsts, append=gaps.size), gaps[firsts]
    is_long = (runs > 2) | ((runs == 2) & ((widths > 2 * step) | (firsts == 0)))
    is_long &= (widths > 1.5 * step) & ((DAY % widths == 0) | (widths == WEEK))
    for width in np.unique(widths[is_long]).tolist():
        at = int(np.argmax(runs * (is_long & (widths == width))))
        chance = np.count_nonzero((widths == width) & ~is_long) / gaps.size  # of such a gap, where rows are absent
        if gaps.size * chance ** runs[at] < 0.01:
            return (
                f"{runs[at] + 1} stamps in a row are {Step(width)} apart and others {Step(step)}, so steps are taken "
                f"as absent; --step {Step(step)} confirms that; give --step {VARYING} if the step changes"
            )
    return ""


def parse_step(step: "str | Step | None") -> Step | str | None:
    return Step.parse(step) if isinstance(step, str) and step != VARYING else step


def as_step(value: Any) -> Step:
    if isinstance(value, Step):
        return value
    if hasattr(value, "total_seconds"):
        return Step(round(value.total_seconds() * 1e6))
    return Step.parse(str(value))


def as_bucket(value: Any) -> Bucket:
    """From text, a length of time or a time of day."""
    if isinstance(value, Bucket):
        return value
    return Bucket(as_step(value)) if hasattr(value, "total_seconds") else Bucket.parse(str(value))


def parse_time_of_day(text: str | None, field: str) -> int | None:
    """In microseconds after midnight."""
    if text is None:
        return None
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text)):
        raise InvalidInput(field, f"{text!r} is not a time such as 09:00")
    return int(match[1]) * HOUR + int(match[2]) * MINUTE
