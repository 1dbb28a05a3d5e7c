"""Closes the loop of a fit: splits the record's own days, and sets the large storms so that the result is as wanted."""

from dataclasses import replace

import numpy as np

from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.learned.climate import LargeStorms
from hyetal.core.methods.learned.guessing import on_the_records_clock
from hyetal.core.methods.learned.model import LearnedModel
from hyetal.core.methods.splitter import Block
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import ONE_DAY, ONE_HOUR, Step

_STORMS_A_YEAR = 12
_BY_CHANCE = 1.5  # standard errors of a miss; following more of it made the years that were not fitted worse
# Tuning to few storms makes the largest too peaky, by this much at first and by half of it with so many years.
_OVERSHOOT, _HALVING_YEARS = 0.08, 4
_STORMS_TO_SIMULATE, _MOST_MEMBERS = 2000, 60
_LEAST_STORM = 5.0  # mm
_RESPONSE = 0.8  # of the log wettest hour to the peakiness


def with_large_storms(model: LearnedModel, large_storms: LargeStorms) -> LearnedModel:
    return replace(model, climate=replace(model.climate, large_storms=large_storms))


def split_days(model: LearnedModel, days: Series, fine: Step, task: FitTask, member: int) -> Floats:
    """One member (days, steps), for a gauge."""
    options = on_the_records_clock(task)
    splitter = model.splitter(days.axis, fine, options)
    padded, keys = days.window(-splitter.margin, len(days) + splitter.margin), name_keys(task.seed, "long", str(member))
    rows, axis = np.zeros(1, np.int64), days.axis
    block = Block(
        padded.depths[np.newaxis], padded.edges(), axis.utc_offset_minutes, rows, keys, calendar=axis.calendar
    )
    return splitter.split(block).depths.reshape(len(days), -1)


def matched_to_record(task: FitTask, model: LearnedModel) -> LearnedModel:
    """The wettest hours of the record's largest days come out as observed, to within chance.

    The peakiness is measured on all wet days, but how fast it falls with the depth differs from site to site.
    """
    hours = task.record.aggregated(ONE_HOUR)
    days = hours.aggregated(ONE_DAY)
    count = min(round(_STORMS_A_YEAR * days.observed_years), int(np.count_nonzero(days.depths >= _LEAST_STORM)))
    if not count:
        return model
    storms = np.argsort(-np.nan_to_num(days.depths), kind="stable")[:count]
    observed = hours.totals_on(days.axis.refined(ONE_HOUR), 0, 24 * len(days)).reshape(-1, 24)

    def squared_peak(member: int) -> float:
        return float(np.mean(split_days(model, days, ONE_HOUR, task, member)[storms].max(axis=1) ** 2))

    members = int(np.clip(_STORMS_TO_SIMULATE // count, 2, _MOST_MEMBERS))
    simulated = np.mean(task.run(squared_peak, [(member,) for member in range(members)]))
    # Squares, because the year's wettest hour comes from the peakiest of these days.
    squares = observed[storms].max(axis=1) ** 2
    miss, error = (
        np.log(squares.mean() / simulated) / 2,
        np.sqrt((squares.var() / squares.mean() ** 2 + 1 / count) / count) / 2,
    )
    beyond_chance = np.sign(miss) * max(abs(miss) - _BY_CHANCE * error, 0)
    overshoot = _OVERSHOOT / (1 + days.observed_years / _HALVING_YEARS)
    added = round(float(np.clip(beyond_chance / _RESPONSE - overshoot, -0.5, 0.5)), 3)
    return with_large_storms(
        model, LargeStorms(round(float(min(np.median(days.depths[storms]), 1000)), 1), added, added)
    )
