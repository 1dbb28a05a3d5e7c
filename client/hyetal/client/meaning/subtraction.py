"""The one decision that stations and grids share: whether values need subtracting, and on what timeline."""

from collections.abc import Callable
from typing import NamedTuple

from hyetal.client.meaning.running_totals.buckets import NOT_WITH_OVERLAPS
from hyetal.client.meaning.running_totals.in_variables import Claim, claim_of, judge
from hyetal.client.meaning.stated_times import Clock
from hyetal.client.meaning.timeline import Timeline, TimeOptions, of_bounds, of_running_totals
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import require
from hyetal.core.series.running_totals import Changes


class Settled(NamedTuple):
    timeline: Timeline | None  # None for plain depths without bounds, whose stamps are still to be understood
    warning: str = ""


def settle(
    clock: Clock, rain: Variable, unit: Unit, changes: Callable[[bool], Changes], options: TimeOptions
) -> Settled:
    """`changes(True)` are those of all values, in time order. `changes(False)` may be those of a sample."""
    rate = f"a running total cannot be a rate, as {unit.name} is"
    require(not (options.cumulative and unit.per_hours), "--cumulative", rate)
    claim, warning = claim_of(rain, unit, clock), ""
    if clock.bounds is not None and clock.bounds_overlap:
        share_their_start = len(set(clock.bounds.min(axis=1).tolist())) == 1
        if options.cumulative and share_their_start:  # the count may start again, though the bounds do not say so
            return Settled(of_running_totals(clock, claim, changes(True), options))
        require(not options.bucket, "--bucket", NOT_WITH_OVERLAPS)
    elif options.cumulative:
        return Settled(of_running_totals(clock, claim, changes(True), options))
    elif options.cumulative is None and not unit.per_hours:
        found = changes(claim != Claim.NONE)
        is_running, warning = judge(claim, found, clock)
        if is_running:
            return Settled(of_running_totals(clock, claim, found, options), warning)
    return Settled(None if clock.bounds is None else of_bounds(clock, options), warning)
