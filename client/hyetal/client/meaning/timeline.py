"""The window of time that each value covers, and from there the depths in consecutive intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.frames import index_at, tabulate
from hyetal.client.data.tables import Label
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.running_totals.buckets import NOT_WITH_OVERLAPS, LocalTimes
from hyetal.client.meaning.running_totals.overlaps import Accumulation
from hyetal.client.meaning.stamp_marks import Marks
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Claim, Variable, claim_of, doubt_on_duration, judge, starts_before
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.running_totals import Changes, describe_fall, differences
from hyetal.core.series.timeaxis import HOUR, MINUTE, SECOND, Step, format_time

_NO_EDGES = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Count:
    """How running totals count."""

    restarts: Bools  # (intervals,)
    has_baseline: bool  # the first total only starts the count, and its interval is left out
    baseline_is_origin: bool  # it is the forecast's start, where a missing total is 0
    bucket: Bucket | None  # which gave the restarts, if the user stated them


@dataclass(frozen=True, eq=False)
class Timeline:
    starts: Ints
    ends: Ints
    more_edges: Ints  # of intervals that no value covers
    utc_offset_minutes: int | None
    calendar: Calendar
    understood: str  # what the stamps were taken to mean
    warnings: tuple[str, ...] = ()
    count: Count | None = None

    @cached_property
    def accumulation(self) -> Accumulation:
        return Accumulation(self.starts, self.ends, self.more_edges)

    @property
    def edges(self) -> Ints:
        return self.accumulation.edges[1:] if self.count and self.count.has_baseline else self.accumulation.edges

    @property
    def subtracts(self) -> bool:
        return self.count is not None or self.accumulation.overlaps

    def depths(self, totals: Floats, noise: float) -> Floats:
        """Depths (..., intervals) from the file's values (..., times), in mm. A real fall is a negative depth."""
        placed = self.accumulation.depths(totals, noise)
        if self.count is None:
            return placed
        rows = placed.reshape(-1, placed.shape[-1])
        if self.count.baseline_is_origin:
            rows[np.isnan(rows[:, 0]), 0] = 0.0
        depths = differences(rows, self.count.restarts, noise, not self.count.has_baseline, bool(self.count.bucket))
        return np.round(depths, 10).reshape(placed.shape)[..., int(self.count.has_baseline) :]

    def doubts(self, first_total: float) -> list[str]:
        """The warnings, given the highest of the earliest values in mm."""
        is_dropped = self.count is not None and self.count.has_baseline and first_total > 0
        dropped = (
            f"the first running total, up to {first_total:.6g} mm, only starts the count, and is not taken as rain"
        )
        return [*self.warnings, *[dropped] * is_dropped]

    def describe_fall(self, depth: float) -> str:
        if self.count is None:
            return f"the total falls by {-depth:g} mm as its bounds widen; if a value means missing, give --missing"
        advice = "; give --no-cumulative if each value is its step's own (cumulative= in Python)"
        return describe_fall(depth, self.count.bucket) + advice * (not self.count.bucket)

    def warning(self, warning: str) -> "Timeline":
        return replace(self, warnings=(*self.warnings, warning)) if warning else self


def of_bounds(stated: StatedTimes, options: ReadOptions) -> Timeline:
    assert stated.bounds is not None
    starts, ends = stated.bounds.min(axis=1), stated.bounds.max(axis=1)
    lengths = ends - starts
    for shortfall in (SECOND, MINUTE):  # some days end at 23:59:59
        if lengths.min() > HOUR / 2 and not ((lengths + shortfall) % HOUR).any():
            ends, lengths = ends + shortfall, lengths + shortfall
    step, more_edges = int(lengths[0]), _NO_EDGES
    if step and (lengths == step).all() and not ((starts - starts[0]) % step).any():  # a gap is so many steps
        steps = (ends.max() - starts.min()) // step
        require(steps < 10**8, "", "the times span too many steps; is one of them mistyped?")
        more_edges = starts.min() + step * np.arange(steps)
    line = Timeline(starts, ends, more_edges, stated.utc_offset_minutes, stated.calendar, "bounds given")
    if stated.bounds_overlap:
        cause = "contradicts the file's time bounds, which overlap; leave it out"
        require(options.cumulative is not False, "--no-cumulative", cause)
    marked = {"start": starts, "middle": (starts + ends) // 2, "end": ends}.get(options.stamp or "", stated.stamps)
    if (np.abs(marked - stated.stamps) > MINUTE).any():
        line = line.warning(f"--stamp {options.stamp} contradicts the file's time bounds, which are followed")
    given = options.named_step
    if isinstance(given, Step) and (np.abs(np.diff(line.edges) - given.nominal) > 0.1 * given.nominal).any():
        line = line.warning(f"--step {given} contradicts the file's time bounds, which are followed")
    return line


def of_marks(stated: StatedTimes, marks: Marks, step: Step | str | None) -> Timeline:
    numbers, times = np.arange(marks.local.size, dtype=float)[np.newaxis], index_at(marks.local)
    table = tabulate(
        [Label()], times, numbers, step, stated.calendar, marks.stamp, locate=lambda row: f"time {row + 1}"
    )
    edges, placed = table.edges - stated.offset, table.depths
    listed = np.flatnonzero(~np.isnan(placed[0]))
    intervals = listed[np.argsort(placed[0, listed])]
    line = Timeline(
        edges[intervals], edges[intervals + 1], edges, stated.utc_offset_minutes, stated.calendar, marks.understood
    )
    return line.warning(marks.assumption)


def of_running_totals(stated: StatedTimes, claim: Claim, changes: Changes, options: ReadOptions) -> Timeline:
    """A stamp is the time of a reading, unless the options say that it marks another point of the interval."""
    step, origin = options.named_step, stated.origin
    zone = options.named_zone or stated.zone
    times = LocalTimes.in_zone(stated.utc_offset_minutes, stated.calendar, zone)
    if stated.bounds is not None and not stated.bounds_overlap:
        line = of_bounds(stated, options)
        origin = int(line.starts.min()) if origin is None or origin > line.starts.min() else origin
    elif stated.bounds is None and options.stamp in ("start", "middle"):
        cause = "running totals are read at their stamps; leave it out, or add --cumulative or --no-cumulative"
        require(options.cumulative, f"--stamp {options.stamp}", cause)
        line = of_marks(stated, Marks(stated.stamps + stated.offset, str(options.stamp), ""), step)
        origin = int(line.starts.min())
    else:
        origin = origin if stated.bounds is None else int(stated.bounds.min())
        # A bucket that was emptied since the forecast's start leaves the first total only its own interval.
        first = np.array([origin or 0, stated.ends.min()]) + stated.offset
        is_emptied = (
            options.bucket and origin is not None and times.turns(options.bucket, first, first[0], []).inside[0]
        )
        line = _of_readings(stated, step, None if is_emptied else origin)

    order = np.argsort(line.ends)
    first_start, first_end = int(line.starts[order[0]]), int(line.ends[order[0]])
    from_model = claim in (Claim.HINT, Claim.AMBIGUOUS)
    # A model's file often leaves out lead time 0, and counts its hours from it.
    starts_at_epoch = from_model and stated.epoch == first_start
    edges = line.accumulation.edges + stated.offset
    intervals = np.searchsorted(line.accumulation.edges, line.starts[order])
    starts, warnings = edges[intervals], list(line.warnings)
    began = first_start if origin is None and starts_at_epoch else origin
    began = None if began is None else began + stated.offset
    if options.bucket:
        listed = np.isin(np.arange(edges.size - 1), intervals)
        restarts, inside = times.stated_restarts(options.bucket, edges, began, listed, warnings)
        restarts, cycle = restarts | inside, f", bucket {options.bucket}"
        if restarts[0] and origin is not None and origin < first_start:
            origin = first_start
        elif options.bucket.keeps_to_clock and stated.origin is None:
            origin = None  # the first total may hold rain from before its interval
    else:
        found, doubt = times.seen_restarts(changes, starts, began, from_model and origin is None)
        if doubt:
            warnings.append(times.doubt(starts[doubt]))
        restarts = np.zeros(edges.size - 1, bool)
        restarts[intervals] = found.times
        cycle = f", starting again every {found.cycle // HOUR} h" * bool(found.cycle)
    if origin is None and (restarts[0] or starts_at_epoch):
        origin = first_start
    has_baseline = origin != first_start
    require(order.size > 1 or not has_baseline, "", "one running total says nothing without its start")

    understood = "running totals, of which the first only starts the count"
    if origin is not None and origin >= first_start:
        understood = f"running totals since {format_time(origin + stated.offset, 0, stated.calendar)}"
    count = Count(restarts, has_baseline, origin == first_end, options.bucket)
    return replace(line, understood=understood + cycle, warnings=tuple(warnings), count=count)


def _of_readings(stated: StatedTimes, step: Step | str | None, origin: int | None) -> Timeline:
    ends = stated.ends
    if isinstance(step, Step):
        return of_marks(stated, Marks(ends + stated.offset, "end", ""), step)
    order = np.argsort(ends)
    require((np.diff(ends[order]) > 0).all(), "", "two running totals have the same time")
    starts = np.empty_like(ends)
    starts[order] = starts_before(ends[order])
    if origin is not None and origin < ends.min():
        starts[order[0]] = origin
    return Timeline(starts, ends, _NO_EDGES, stated.utc_offset_minutes, stated.calendar, "")


def settle(
    stated: StatedTimes, rain: Variable, unit: Unit, changes: Callable[[bool], Changes], options: ReadOptions
) -> tuple[Timeline | None, str]:
    """The timeline of stations or of a grid, and a warning. Plain depths without bounds have none yet.

    `changes(True)` are those of all values, in time order. `changes(False)` may be those of a sample.
    """
    rate = f"a running total cannot be a rate, as {unit.name} is"
    require(not (options.cumulative and unit.per_hours), "--cumulative", rate)
    claim, warning = claim_of(rain, unit, stated), ""
    if stated.bounds is not None and stated.bounds_overlap:
        share_their_start = len(set(stated.bounds.min(axis=1).tolist())) == 1
        if options.cumulative and share_their_start:  # the count may start again, though the bounds do not say so
            return of_running_totals(stated, claim, changes(True), options), ""
        require(not options.bucket, "--bucket", NOT_WITH_OVERLAPS)
    elif options.cumulative:
        return of_running_totals(stated, claim, changes(True), options), ""
    elif options.cumulative is None and not unit.per_hours:
        found = changes(claim != Claim.NONE)
        is_running, warning = judge(claim, found, stated)
        if is_running:
            return of_running_totals(stated, claim, found, options), warning
    warning = warning or doubt_on_duration(rain, unit, stated, options.named_step)
    return None if stated.bounds is None else of_bounds(stated, options), warning
