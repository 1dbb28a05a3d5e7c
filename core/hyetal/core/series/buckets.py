"""What a user says of when the count of running totals starts again."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.calendars import Calendar, month_numbers
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, ONE_DAY, Step
from hyetal.core.series.zones import WallClock, parse_zone, wall_clock

_TEXT = re.compile(r"(?:(?P<period>\S+) from )?(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::00)?(?: (?P<zone>\S+))?")
_EXAMPLES = "6h, 09:00, '12h from 09:00', '00:00 Europe/Berlin' or never"
EMPTIED_WITHIN = (
    "the bucket is emptied within the interval, so the rain before that is in no total; "
    "check the bucket, and that no total is left out"
)


class Turns(NamedTuple):
    """For each interval, whether a bucket is emptied at its start, and whether within it."""

    at_start: Bools
    inside: Bools


@dataclass(frozen=True)
class Bucket:
    """Emptied every `period` since the count began, or by the clock from `time_of_day`, in microseconds, or `never`.

    With none of the three, the totals have to show when.
    """

    period: Step | None = None
    time_of_day: int | None = None
    time_zone: str = ""
    never: bool = False

    def __post_init__(self) -> None:
        require(not (self.never and (self.period or self.time_of_day is not None)), "never", "goes with no time")
        if self.time_of_day is not None:
            require(0 <= self.time_of_day < DAY, "time_of_day", "must be from 0 to under 24 hours")
            fits = self.period is None or self.period.months or self.period.divides(ONE_DAY)
            require(fits, "", f"a period from a time of day must divide the day, and {self.period} does not")
        if self.time_zone:
            with within("time_zone"):
                parse_zone(self.time_zone)

    @classmethod
    def parse(cls, text: str) -> "Bucket":
        text = " ".join(text.split())
        if text.lower() == "never":
            return cls(never=True)
        match = _TEXT.fullmatch(text)
        try:
            period = Step.parse(match["period"] or "1d") if match else Step.parse(text)
        except InvalidInput:
            raise InvalidInput("", f"{text!r:.60} is no bucket; write it like {_EXAMPLES}") from None
        if not match:
            return cls(period)
        if match["zone"]:
            parse_zone(match["zone"])
        return cls(period, int(match["hour"]) * HOUR + int(match["minute"]) * MINUTE, match["zone"] or "")

    @property
    def is_stated(self) -> bool:
        return self.never or self.period is not None or self.time_of_day is not None

    @property
    def keeps_to_clock(self) -> bool:
        return self.time_of_day is not None or bool(self.period and self.period.months)

    def clock(self, offset: int, calendar: Calendar) -> WallClock | None:
        """That of its own zone, if it names one, for times that are `offset` microseconds ahead of UTC."""
        if not self.time_zone:
            return None
        zone = parse_zone(self.time_zone)
        fits = calendar == Calendar.GREGORIAN or zone.utcoffset(None) is not None
        require(fits, "", f"the {calendar.cf_name} calendar needs a fixed offset, such as +01:00")
        return wall_clock(zone, offset)

    def turns(
        self, edges: Ints, origin: int, clock: WallClock | None = None, calendar: Calendar = Calendar.GREGORIAN
    ) -> Turns:
        """For intervals between local `edges`, of a count that began at `origin`."""
        period = self.period or ONE_DAY
        times = np.stack([edges - 1, edges], axis=1).ravel()
        if self.never:
            numbers = np.zeros_like(times)
        elif not self.keeps_to_clock:
            numbers = (times - origin) // period.microseconds
        else:
            if clock and period.nominal > HOUR:
                times = np.maximum.accumulate(clock(times))  # an hour that comes twice empties it once
            elif clock:
                times += clock(times[:1]) - times[0]
            times -= self.time_of_day or 0
            numbers = month_numbers(times, calendar) // period.months if period.months else times // period.nominal
        emptied = np.diff(numbers) > 0
        return Turns(emptied[:-1:2], emptied[1::2])

    def __str__(self) -> str:
        if self.time_of_day is None:
            return "never" if self.never else str(self.period)
        hour, minute = divmod(self.time_of_day // MINUTE, 60)
        period = "" if self.period in (None, ONE_DAY) else f"{self.period} from "
        return f"{period}{hour:02d}:{minute:02d} {self.time_zone}".strip()
