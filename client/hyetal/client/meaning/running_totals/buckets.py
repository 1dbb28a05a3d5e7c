"""When a count starts again, by --bucket or by its values: for tables, station files and grids alike."""

from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.buckets import EMPTIED_WITHIN, Bucket, Turns
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.running_totals import Changes, Restarts, describe_doubt
from hyetal.core.series.timeaxis import MINUTE, ONE_DAY, format_time
from hyetal.core.series.zones import WallClock, wall_clock

NOT_WITH_OVERLAPS = "does not apply where the file's own intervals overlap, and so say when each count began"


class LocalTimes(NamedTuple):
    """How a file's times are counted: on one fixed offset, from which its `wall` clock may differ by season."""

    utc_offset_minutes: int | None
    calendar: Calendar
    wall: WallClock | None = None

    @classmethod
    def in_zone(cls, utc_offset_minutes: int | None, calendar: Calendar, zone: tzinfo | None) -> "LocalTimes":
        is_zoned = utc_offset_minutes is not None
        wall = wall_clock(zone, (utc_offset_minutes or 0) * MINUTE) if zone and is_zoned else None
        return cls(utc_offset_minutes, calendar, wall)

    def shown(self, times: Ints) -> Ints:
        return self.wall(times) if self.wall else times

    def turns(self, bucket: Bucket, edges: Ints, origin: int | None, warnings: list[str]) -> Turns:
        """For the intervals between local `edges`. The `origin` is the forecast's start, if the file gives it."""
        with within("--bucket"):
            is_placed = self.utc_offset_minutes is not None or not bucket.time_zone
            require(is_placed, "", "names a zone, and the file's times have none; give theirs with --timezone")
            clock = bucket.clock((self.utc_offset_minutes or 0) * MINUTE, self.calendar) or self.wall
        if origin is not None or bucket.period is None or bucket.keeps_to_clock:
            return bucket.turns(edges, origin or 0, clock, self.calendar)
        cause = "the file does not say when the count began"
        require(bucket.period.divides(ONE_DAY), "--bucket", f"{cause}, and {bucket} does not divide the day")
        by_clock = replace(bucket, time_of_day=0)
        turns = by_clock.turns(edges, 0, clock, self.calendar)
        cause += f"; give a time at which it starts again, as in --bucket '{by_clock}'"
        require(turns.at_start[:2].any(), "--bucket", cause)
        warnings.append(f"the buckets are counted from midnight, since {cause}")
        return turns

    def stated_restarts(
        self, bucket: Bucket, edges: Ints, origin: int | None, listed: Bools, warnings: list[str]
    ) -> tuple[Bools, Bools]:
        """As `turns`, but refuses a bucket that is emptied within an interval that the file has `listed`."""
        at_start, inside = self.turns(bucket, edges, origin, warnings)
        inside[0] &= origin == edges[0]  # any other first total only starts the count
        self.refuse_emptied_within(inside & listed, edges)
        return at_start, inside

    def seen_restarts(
        self, changes: Changes, starts: Ints, origin: int | None, likely_daily: bool = False
    ) -> tuple[Restarts, int]:
        """Those that the values show, and the interval at which one may have passed unseen, or 0."""
        found = changes.restarts(starts, likely_daily, self.wall)
        return found, changes.doubt(starts, found, starts[:2] if origin is None else np.array([origin]), self.wall)

    def refuse_emptied_within(self, intervals: Bools, edges: Ints) -> None:
        if intervals.any():
            raise InvalidInput(f"from {format_time(edges[intervals.argmax()], 0, self.calendar)}", EMPTIED_WITHIN)

    def doubt(self, time: int) -> str:
        """The warning that a count may start again unseen at a local `time`."""
        return describe_doubt(format_time(time, 0, self.calendar), "--bucket")
