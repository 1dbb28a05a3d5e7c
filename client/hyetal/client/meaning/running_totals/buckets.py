"""Follows --bucket, for tables, station files and grids alike."""

from dataclasses import replace
from datetime import tzinfo
from typing import Any, NamedTuple

from hyetal.client.calls.fields import as_bucket
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.series.buckets import EMPTIED_WITHIN, Bucket, Turns
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.running_totals import describe_doubt
from hyetal.core.series.timeaxis import MINUTE, ONE_DAY, format_time
from hyetal.core.series.zones import WallClock, wall_clock

NOT_WITH_OVERLAPS = "does not apply where the file's own intervals overlap, and so say when each count began"


def parsed(value: Any, cumulative: bool | None) -> Bucket:
    require(cumulative is not False, "--bucket", "is for running totals, and contradicts --no-cumulative")
    with within("--bucket"):
        return as_bucket(value)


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

    def refuse_emptied_within(self, intervals: Bools, edges: Ints) -> None:
        if intervals.any():
            raise InvalidInput(f"from {format_time(edges[intervals.argmax()], 0, self.calendar)}", EMPTIED_WITHIN)

    def doubt(self, time: int) -> str:
        """The warning that a count may start again unseen at a local `time`."""
        return describe_doubt(format_time(time, 0, self.calendar), "--bucket")
