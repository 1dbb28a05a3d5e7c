"""Fits the range of the field to concurrent gauges, by splitting their own totals until they correlate as observed."""

from dataclasses import replace

import numpy as np

from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.learned import ranges
from hyetal.core.methods.learned.guessing import on_the_records_clock
from hyetal.core.methods.learned.model import LearnedModel
from hyetal.core.methods.learned.tuning import views_of
from hyetal.core.methods.splitter import Block, Sites
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import ONE_HOUR

_MOST_SITES = 24  # those nearest the middle
_MOST_VALUES = 2_000_000
_VALUES_TO_SIMULATE, _MOST_MEMBERS = 3_000_000, 12


def range_factor(task: FitTask, model: LearnedModel) -> float | None:
    """The factor on the usual ranges, or None if the records cannot tell. Every record must have coordinates."""
    views = views_of(task)
    if not views:
        return None
    coarse, fine, _ = views[0]
    if fine.divides(ONE_HOUR) and ONE_HOUR.divides(coarse) and coarse != ONE_HOUR:
        fine = ONE_HOUR  # clocks and tips blur the correlation of minutes
    sites = Sites.of(list(task.records), [task.places[site] for site in task.records], draw_by_place=True)
    from_middle = ((sites.positions - np.median(sites.positions, axis=0)) ** 2).sum(axis=1)
    sites = sites.take(np.sort(np.argsort(from_middle, kind="stable")[:_MOST_SITES]))

    first = task.records[sites.names[0]].aggregated(coarse)
    options = on_the_records_clock(task)
    splitter = model.splitter(first.axis, fine, options)
    steps, margin = coarse.microseconds // fine.microseconds, splitter.margin
    known = np.flatnonzero(~np.isnan(first.depths))[-(_MOST_VALUES // (steps * sites.names.size)) :]
    if not known.size:
        return None
    period: Series = first.window(int(known[0]) - margin, int(known[-1]) + 1 + margin)
    observed = np.array(
        [task.records[site].totals_on(period.axis.refined(fine), 0, len(period) * steps) for site in sites.names]
    )
    totals = observed.reshape(len(observed), -1, steps).sum(axis=2)
    observed[np.repeat(np.isnan(totals), steps, axis=1)] = np.nan
    wanted = ranges.pair_correlations(observed[:, margin * steps : -margin * steps])
    if np.isnan(wanted).all():
        return None

    def member(factor: float, number: int) -> Floats:
        keys = np.repeat(name_keys(task.seed, "range", str(number)), len(totals))
        block = Block(
            totals,
            period.edges(),
            period.axis.utc_offset_minutes,
            np.arange(len(totals)),
            keys,
            sites=sites,
            calendar=period.axis.calendar,
        )
        trial = replace(model, range_factor=factor).splitter(first.axis, fine, options)
        return ranges.pair_correlations(trial.split(block).depths)

    def simulated(factor: float) -> Floats:
        members = int(np.clip(_VALUES_TO_SIMULATE // observed.size, 1, _MOST_MEMBERS))
        return np.mean(task.run(member, [(factor, number) for number in range(members)]), axis=0)

    return ranges.fitted_factor(wanted, simulated, float(ranges.usual_ranges(np.array(model.climate.peakiness)).mean()))
