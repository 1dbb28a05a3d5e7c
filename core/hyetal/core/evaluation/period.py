"""The period that is judged: which steps count, and all that follows from this alone."""

import itertools
from dataclasses import dataclass

import numpy as np

from hyetal.core.errors import require, within
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.sums import LAGS, Counts, Months, Rain, coarsen
from hyetal.core.evaluation.weeks import weeks_in
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.numerics.sample_moments import COUNT, PAIRS
from hyetal.core.series.calendars import month_starts
from hyetal.core.series.series import Series, padded
from hyetal.core.series.timeaxis import DAY, HOUR, Axis, Step

_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 16, 1024
_MOST_RANKS = 200


@dataclass(frozen=True, eq=False)
class Scale:
    """The period's intervals at one step, and what their gaps alone decide."""

    step: Step
    bins: Counts  # the interval that holds each step of the series; empty at its own step
    known: Bools  # (intervals,)
    months: Months  # (intervals,), from 0 for January
    gaps_before: Counts  # (intervals + 1,): how many earlier intervals are unknown
    counts: Floats  # (12, 8): the power sums of a dry series
    pairs: Floats  # of known intervals, at each lag

    @classmethod
    def of(cls, blank: Series, step: Step, options: EvaluateOptions) -> "Scale":
        """The intervals of `step` over `blank`, a series that is 0 where known and NaN elsewhere."""
        bins, known, month_numbers = _intervals(blank, step, options)
        months = (month_numbers % 12).astype(np.uint8)
        counts = np.zeros((12, 8))
        counts[:, COUNT] = np.bincount(months[known], minlength=12)
        counts[:, PAIRS] = np.bincount(months[:-1][known[:-1] & known[1:]], minlength=12)
        pairs = np.array([np.count_nonzero(known[:-lag] & known[lag:]) for lag in range(1, LAGS + 1)], float)
        gaps_before = np.cumsum(np.append(False, ~known), dtype=np.int32)
        return cls(step, bins, known, months, gaps_before, counts, pairs)

    def bounds(self, steps: Ints) -> Ints:
        """In these intervals, the bounds of stretches that together cover the period's own `steps`."""
        return np.append(self.bins[steps[:-1]], self.known.size) if self.bins.size else steps

    def summed(self, rain: Rain) -> Rain:
        """The rain of the period's own steps in these intervals."""
        return coarsen(rain, self.bins, self.known) if self.bins.size else rain


def _intervals(blank: Series, step: Step, options: EvaluateOptions) -> tuple[Counts, Bools, Ints]:
    """The `bins` and `known` of a `Scale`, and each interval's month since January 1970."""
    if step == blank.step:
        return np.zeros(0, np.int32), ~np.isnan(blank.depths), blank.month_numbers()
    if blank.axis.standard_weeks:
        count = weeks_in(step)
        bins = np.arange(len(blank), dtype=np.int32) // count
        sums = padded(blank.depths, 0, count * (int(bins[-1]) + 1)).reshape(-1, count).sum(axis=1)
        return bins, ~np.isnan(sums), blank.month_numbers()[::count]
    with within("options.scales"):
        summed = blank.aggregated(step, options.day_start, options.first_month)
    lengths = np.diff(np.searchsorted(blank.edges()[:-1], summed.edges()))
    bins = np.repeat(np.arange(len(summed), dtype=np.int32), lengths)
    return bins, ~np.isnan(summed.depths), summed.month_numbers()


@dataclass(frozen=True, eq=False)
class MonthSegments:
    """Stretches without a gap that each lie within one month, for the spectra by month."""

    length: int  # in steps
    starts: Ints  # (segments,): the first step of each, rising
    months: Ints  # (segments,), from 0 for January


class Period:
    """The steps of `axis` that are `known` (steps,), less the months with too little data. All members share it.

    It holds what `describe` needs: the `scales`; for annual maxima, the `durations` and their `lengths` in steps, the
    `year_bounds` in steps, the `whole_years` and the steps after a gap (`gap_ends`); for the daily cycle, the `hours`;
    and for the spectra, the length of a `segment` in steps, and the `month_segments` if they are asked for.
    """

    def __init__(self, axis: Axis, known: Bools, options: EvaluateOptions) -> None:
        require(known.any(), "observed", "no step is known in all of the series")
        self.axis = axis
        self.options = options
        self.warnings: list[str] = []
        months = Series(axis, np.zeros(known.size)).month_numbers()
        month_bounds, coverage = self._coverage(known, months, Step(months=1))
        enough = coverage >= max(options.min_coverage, 1e-12)
        if axis.step.nominal > 7 * DAY or not enough.any():
            enough = coverage > 0
            if axis.step.nominal <= 7 * DAY:
                self.warnings.append("no month has enough data, so every known step is used")
        self.months_used, self.months_left_out = _counted(enough, coverage)
        self.known = known & enough[months - months[0]]

        years = (months - options.first_month + 1) // 12
        self.year_bounds, coverage = self._coverage(self.known, years, Step(months=12))
        self.whole_years = coverage >= max(options.min_coverage, 1e-12)
        self.years_used, self.years_left_out = _counted(self.whole_years, coverage)
        # Plots need the highest maxima one by one, and only a sample of the rest.
        self.ranks = np.arange(self.years_used)
        if self.years_used > _MOST_RANKS:
            from_top = np.rint(np.geomspace(1, self.years_used, _MOST_RANKS)).astype(int)
            self.ranks = np.unique(self.years_used - from_top)

        blank = Series(axis, np.where(self.known, 0.0, np.nan))
        self.own = Scale.of(blank, axis.step, options)
        self.scales = [
            self.own if s == axis.step else Scale.of(blank, s, options) for s in options.scales_for(axis.step)
        ]
        self.durations = options.durations_for(axis.step)
        self.lengths = np.array([duration.nominal // axis.step.nominal for duration in self.durations])
        self.gap_ends = np.flatnonzero(np.diff(self.known, prepend=False) & self.known)
        self.hours, self.hour_counts = self._hours(blank)
        self.segment, self.segment_rows = self._segments()
        self.month_segments = self._month_segments(month_bounds) if options.monthly_spectra else None

    @property
    def shows_storms(self) -> bool:
        """Whether the step is short enough for events, flows and the spread of peaks."""
        return self.axis.step.nominal <= DAY

    def _coverage(self, known: Bools, groups: Ints, length: Step) -> tuple[Ints, Floats]:
        """The bounds of each group, and the share of its calendar length that is known."""
        numbers = np.arange(groups[0], groups[-1] + 2)
        bounds = np.searchsorted(groups, numbers)
        counts = np.diff(np.append(0, np.cumsum(known))[bounds])
        if self.axis.step.months:
            return bounds, np.minimum(counts * self.axis.step.months / length.months, 1)
        first_months = numbers * length.months
        if length.months == 12:
            first_months += self.options.first_month - 1
        steps = np.diff(month_starts(first_months, self.axis.calendar)) // self.axis.step.microseconds
        return bounds, counts / np.maximum(steps, 1)

    def _hours(self, blank: Series) -> tuple[Months, Floats]:
        """The local hour of each step, where the day has several."""
        if self.axis.step.nominal >= DAY:
            return np.zeros(0, np.uint8), np.zeros(24)
        hours = ((blank.edges()[:-1] + self.axis.offset) % DAY // HOUR).astype(np.uint8)
        return hours, np.bincount(hours[self.known], minlength=24).astype(float)

    def _segments(self) -> tuple[int, Ints]:
        """For the spectrum: the longest segment of which several have no gap, and the row of each (-1 with a gap)."""
        length = _LONGEST_SEGMENT
        while length >= _SHORTEST_SEGMENT:
            whole = np.diff(self.own.gaps_before[::length]) == 0
            if whole.sum() >= 4 and whole.sum() * length >= 0.3 * self.own.counts[:, COUNT].sum():
                return length, np.append(np.where(whole, np.cumsum(whole) - 1, -1), -1)
            length //= 2
        return 0, np.zeros(0, np.int64)

    def _month_segments(self, month_bounds: Ints) -> MonthSegments:
        step = self.axis.step
        length = min(28 * DAY // step.nominal, _LONGEST_SEGMENT)
        cause = f"a month holds too few steps of {step} for a spectrum"
        require(length >= _SHORTEST_SEGMENT, "options.monthly_spectra", cause)
        by_month = [np.arange(first, end - length + 1, length) for first, end in itertools.pairwise(month_bounds)]
        starts = np.concatenate(by_month)
        starts = starts[self.own.gaps_before[starts + length] == self.own.gaps_before[starts]]
        if not starts.size:
            self.warnings.append(f"no month has {length} steps without a gap, so there are no spectra by month")
        return MonthSegments(length, starts, self.own.months[starts].astype(np.int64))


def _counted(used: Bools, coverage: Floats) -> tuple[int, int]:
    """How many groups are used, and how many left out. Those without any data were never part of the comparison."""
    return int(used.sum()), int(np.count_nonzero(~used & (coverage > 0)))
