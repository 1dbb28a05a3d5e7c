"""Whether the members put the rain in the steps in which it really fell."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.evaluation.catchments import flows_at
from hyetal.core.evaluation.chance import Estimate, estimate, ratio
from hyetal.core.evaluation.intervals import Intervals
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.spread import MEMBERS_FOR_A_RANGE, TIE, largest_totals, rank_share
from hyetal.core.evaluation.sums import Rain
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel
from hyetal.core.series.timeaxis import Step

TIMED_MEMBERS = 50  # the first ones; fair scores do not depend on their number
_MOST_STEPS = 2**17  # for each CRPS; a sample stands for more
_USUAL_LAG_HOURS = 6
_WET_TOTAL = 1.0  # mm
_HIGH_FLOW = 0.95  # quantile
_STEPS_AT_ONCE = 512
Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Timing:
    """As the message of the same name."""

    response_time: Step
    step_crps: Estimate
    flow_crps: Estimate
    flow_coverage: Estimate | None
    storms: int
    peak_error_hours: Estimate
    chance_peak_error_hours: float | None


class InTime(NamedTuple):
    """One series where its timing is judged."""

    depths: Singles  # in the steps of the wet intervals
    flows: Floats  # in the steps of the intervals with high flow
    peak_steps: Ints  # (storms,): when the flow peaks, from the start of the storm's interval


class TrueTimes:
    """The `observed` rain and its flow, step by step, and how near the members come.

    Steps are chosen by the totals alone. Choosing them by the observed steps would favour members that are too wet.
    """

    def __init__(self, period: Period, intervals: Intervals, observed: Rain) -> None:
        self._period, self._hours = period, period.axis.step.hours
        lags = period.options.response_times_for(period.axis.step)
        self._lag = min(lags, key=lambda each: abs(math.log(each.hours / _USUAL_LAG_HOURS)))
        totals, whole = intervals.totals(period, observed)
        starts, lengths = intervals.bounds[:-1], np.diff(intervals.bounds)
        wet = totals >= _WET_TOTAL
        self._wet_steps = _sample(_steps_of(starts[wet], lengths[wet]))

        coarse = Rain(np.flatnonzero(totals), totals[totals > 0])
        levels = flows_at(np.arange(totals.size), coarse, intervals.step.hours, self._lag.hours) * whole
        high = (levels > TIE) & (levels >= np.quantile(levels[whole] if whole.any() else 0, _HIGH_FLOW))
        self._high_steps = _sample(_steps_of(starts[high], lengths[high]))

        storms = largest_totals(totals, whole, intervals.step, at_least=1)
        self._storm_starts = starts[storms]
        reach = lengths[storms] + math.ceil(self._lag.hours / self._hours)
        self._flow_steps = np.union1d(self._high_steps, _steps_of(self._storm_starts, reach))
        self._high_places = np.searchsorted(self._flow_steps, self._high_steps)
        self._storm_places = np.searchsorted(self._flow_steps, [self._storm_starts, self._storm_starts + reach])
        self._observed = self.measure(observed)
        self._kept: list[InTime] = []

    def measure(self, rain: Rain) -> InTime:
        flows = flows_at(self._flow_steps, rain, self._hours, self._lag.hours)
        return InTime(_depths_at(self._wet_steps, rain), flows[self._high_places], _peaks(flows, self._storm_places))

    def add(self, measured: InTime) -> None:
        self._kept.append(measured)

    def result(self, weights: Floats) -> tuple[Timing, Floats] | None:
        """The findings, and the flow's CRPS in each draw of the years. None if no whole interval has rain."""
        if not self._storm_starts.size:
            return None
        observed = self._observed
        depths, flows, peak_steps = (np.array(each) for each in zip(*self._kept, strict=True))

        def percent(values: Floats, of: Floats, steps: Ints) -> Floats:
            years = self._years(steps)
            return 100 * ratio(*(weights @ np.bincount(years, each, weights.shape[1]) for each in (values, of)))

        step_crps = percent(_crps(observed.depths, depths), observed.depths.astype(float), self._wet_steps)
        flow_errors = _crps(observed.flows.astype(np.float32), flows.astype(np.float32))
        flow_crps = percent(flow_errors, observed.flows, self._high_steps)
        coverage = None
        if len(flows) >= MEMBERS_FOR_A_RANGE:
            below = (flows < observed.flows - TIE).sum(axis=0)
            tied = (flows <= observed.flows + TIE).sum(axis=0) - below
            inside = rank_share(below, tied, len(flows), 0.05, 0.95)
            coverage = estimate(percent(inside, np.ones(inside.size), self._high_steps), 0, 100)
        peak_error = self._median_hours(np.abs(peak_steps - observed.peak_steps), weights)
        timing = Timing(
            self._lag,
            estimate(step_crps, 0),
            estimate(flow_crps, 0),
            coverage,
            self._storm_starts.size,
            estimate(peak_error, 0),
            self._by_chance(peak_steps),
        )
        return timing, flow_crps

    def _years(self, steps: Ints) -> Ints:
        return np.searchsorted(self._period.year_bounds, steps, "right") - 1

    def _median_hours(self, distances: Ints, weights: Floats) -> Floats:
        """The median (draws,) of `distances` (members, storms) in steps."""
        values, kinds = np.unique(distances, return_inverse=True)
        counts = np.zeros((weights.shape[1], values.size))
        np.add.at(counts, (self._years(self._storm_starts), kinds.reshape(distances.shape)), 1)
        running = np.cumsum(weights @ counts, axis=1)
        half = running[:, -1:] / 2
        middle = (values[np.argmax(running >= half, axis=1)] + values[np.argmax(running > half, axis=1)]) / 2
        return np.where(half[:, 0] > 0, self._hours * middle, np.nan)

    def _by_chance(self, peak_steps: Ints) -> float | None:
        """The median error in hours if each storm had the members' timing in the next twenty."""
        shifts = range(1, min(peak_steps.shape[1], 21))
        distances = [np.abs(np.roll(peak_steps, shift, axis=1) - self._observed.peak_steps) for shift in shifts]
        return self._hours * float(np.median(distances)) if distances else None


def _steps_of(starts: Ints, lengths: Ints) -> Ints:
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


def _sample(steps: Ints) -> Ints:
    if steps.size <= _MOST_STEPS:
        return steps
    return np.sort(np.random.default_rng(0).choice(steps, _MOST_STEPS, replace=False, shuffle=False))


@kernel
def _depths_at(steps: Ints, rain: Rain) -> Singles:
    depths = np.zeros(steps.size, np.float32)
    place = 0
    for i in range(rain.positions.size):
        while place < steps.size and steps[np.uint64(place)] < rain.positions[i]:
            place += 1
        if place < steps.size and steps[np.uint64(place)] == rain.positions[i]:
            depths[np.uint64(place)] = rain.depths[i]
    return depths


@kernel
def _peaks(flows: Floats, bounds: Ints) -> Ints:
    """Where `flows` are highest within each of the stretches `bounds` (2, stretches), from its start."""
    found = np.zeros(bounds.shape[1], np.int64)
    for number in range(found.size):
        first = bounds[0, number]
        for place in range(bounds[1, number] - first):
            if flows[first + place] > flows[first + found[number]]:
                found[number] = place
    return found


@kernel
def _crps(observed: Singles, members: Singles) -> Floats:
    """As `fair_crps`, but pair by pair, which beats sorting for so few members. One member gets its absolute error."""
    count = len(members)
    found = np.zeros(observed.size)
    for first in range(0, observed.size, _STEPS_AT_ONCE):
        last = min(first + _STEPS_AT_ONCE, observed.size)
        truth, scores = observed[first:last], found[first:last]
        apart = np.empty(truth.size, np.float32)
        for number in range(count):
            own = members[number, first:last]
            apart[:] = 0
            for earlier in range(number):
                other = members[earlier, first:last]
                for step in range(truth.size):
                    apart[step] += abs(own[step] - other[step])
            for step in range(truth.size):
                scores[step] += (abs(own[step] - truth[step]) - apart[step] / max(count - 1, 1)) / count
    return found
