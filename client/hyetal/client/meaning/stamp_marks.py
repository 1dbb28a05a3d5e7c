"""Which point of its interval a stamp marks, where the file gives no bounds."""

import re
from typing import NamedTuple

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.units import known_unit
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, Step

STAMP_ADVICE = "--stamp start, middle or end (stamp= in Python)"


class Marks(NamedTuple):
    """Local stamps, and which point of its interval each marks."""

    local: Ints
    stamp: str
    understood: str
    assumption: str = ""  # as a warning


def marks_of(
    stated: StatedTimes, rain: Variable, stamp: str | None, step: Step | str | None, bare_dates: bool
) -> Marks:
    """Models stamp the middle of an interval. With `bare_dates`, days need no `stamp` and start at midnight."""
    local = stated.stamps + stated.offset
    fixed_step = isinstance(step, Step) and not step.months
    if not fixed_step and (named := _periods_named(local, stated.calendar)):
        firsts, period = named
        warning = f"the stamps lie in the middles of {period}s, so each is taken to name its {period}, not its {stamp}"
        return Marks(firsts, "start", f"stamps name {period}s", warning * (stamp in ("start", "end")))
    gaps = np.diff(np.sort(local))
    spacing = step.nominal if isinstance(step, Step) else int(gaps.min()) if gaps.size else DAY
    halfway = spacing > 0 and DAY % spacing == 0 and (2 * (local % spacing) == spacing).all()
    at_noon = halfway and spacing == DAY
    is_flux = (unit := known_unit(rain.units)) is not None and unit.name.endswith("/s")
    from_model = is_flux or stated.calendar != Calendar.GREGORIAN or re.search("time: *mean", rain.text("cell_methods"))
    step_type, months = rain.text("GRIB_stepType"), month_numbers(local[:9999], stated.calendar)
    on_firsts = (local[:9999] - month_starts(months, stated.calendar) < DAY).all()
    if stamp is None and step_type.startswith("avg") and on_firsts and spacing >= 28 * DAY:
        return Marks(local - local % DAY, "start", "stamps name months")
    if stamp is None and step_type == "accum" and spacing == DAY:
        # Days that were summed from GRIB's hours keep their attributes, but not the epoch of their times.
        cause = "a total of GRIB ends at its stamp, but days that were summed from such totals start at theirs"
        require(stated.epoch not in (None, stated.stamps.min()), "", f"{cause}; give {STAMP_ADVICE}")
        return Marks(local, "end", "stamps at end (assumed)", f"{cause}; for those, give --stamp start")
    if stamp is None and bare_dates and (at_noon or not (local % DAY).any()):
        warning = (
            "the times have no bounds, so each stamp is taken as a bare date that names its interval's first day, "
            f"from midnight; {STAMP_ADVICE} overrules that"
        )
        return Marks(local - local % DAY, "start", "stamps as bare dates, at start (assumed)", warning)
    if at_noon and from_model and stamp in (None, "start"):
        warning = (
            "the days are stamped at noon, as models stamp their middles, so each is taken to start at the midnight "
            "before; --stamp middle confirms that, and --stamp start --gauge-day 12:00 starts them at noon"
        )
        return Marks(local - 12 * HOUR, "start", "stamps at noon name their days", warning)
    if halfway and from_model and stamp is None:
        warning = f"the stamps lie halfway between round times, so they are taken as middles; {STAMP_ADVICE} overrules"
        return Marks(local, "middle", "stamps at middle (assumed)", warning)
    cause = "the times have no bounds, so they could mark any part of their intervals"
    require(stamp, "", f"{cause}; give {STAMP_ADVICE}; Delft-FEWS writes the end")
    doubtful = halfway and stamp != "middle" and (from_model or (at_noon and stamp == "start"))
    warning = f"the stamps lie halfway between round times, and are taken as {stamp}s; for middles, give --stamp middle"
    return Marks(local, str(stamp), f"stamps at {stamp}", warning * bool(doubtful))


def _periods_named(local: Ints, calendar: Calendar) -> tuple[Ints, str] | None:
    """The starts of the months or the years, if each stamp lies in the middle of another."""
    if local.size < 2 or abs(local[1] - local[0]) < 27 * DAY:
        return None
    months = month_numbers(local, calendar)
    firsts = month_starts(months, calendar)
    in_middle = (np.abs(local - firsts - 15 * DAY) <= 2 * DAY).all()
    if in_middle and np.diff(np.sort(months)).min() == 1:
        return firsts, "month"
    on_2_july = ((months % 12 == 6) & ((local - firsts) // DAY == 1)).all()  # the 1st may start a water year
    return (month_starts(months - 6, calendar), "year") if on_2_july and abs(local[1] - local[0]) >= 360 * DAY else None


def on_gauge_days(local: Ints, has_bounds: bool, stamp: str | None, options: ReadOptions) -> Ints:
    """Bare dates, moved to the hour of --gauge-day."""
    turn, are_bare = options.day_turn or 0, not (has_bounds or (local % DAY).any())
    require(are_bare, "--gauge-day", "is for bare dates, and the file has times of day; leave it out")
    require(stamp in ("start", "end"), "--gauge-day", "needs --stamp start or --stamp end")
    return local + turn
