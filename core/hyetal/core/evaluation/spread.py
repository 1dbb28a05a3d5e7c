"""Whether the members' peaks in the largest storms cover the observed ones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hyetal.core.evaluation.catchments import Catchment
from hyetal.core.evaluation.chance import Estimate, estimate, ratio
from hyetal.core.evaluation.faults import Check, Fault, level_checks
from hyetal.core.evaluation.intervals import Intervals
from hyetal.core.evaluation.members import KEPT_MEMBERS
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.sums import Rain, sum_of_peaks
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.numerics.spread import (
    ALIKE,
    PATTERN_MEMBERS,
    PATTERN_STORMS,
    STORMS_A_YEAR,
    distinct_share,
    fair_crps,
    wettest,
)
from hyetal.core.series.timeaxis import YEAR, Step

_FEWEST_STORMS, _MOST_STORMS = 18, 1200
MEMBERS_FOR_A_RANGE = 10
_RANK_CLASSES = 10
TIE = 1e-6  # mm
_SAME_TOTALS = 0.02  # the mean difference in the storms' totals that rounding and gaps may cause
_PEAK_TOLERANCE = 0.15
_COVERAGE_TOLERANCE, _REPEAT_TOLERANCE = 7, 20  # in percentage points


@dataclass(frozen=True)
class PeakScores:
    """As the message of the same name."""

    name: str
    coverage: Estimate | None
    missed: Estimate
    crps: Estimate
    rank_histogram: tuple[float, ...]


@dataclass(frozen=True)
class Spread:
    """As the message of the same name."""

    storms: int
    coarse_step: Step
    too_few: str = ""
    overall: PeakScores | None = None
    peaks: tuple[PeakScores, ...] = ()
    distinct: float | None = None
    other_totals: bool = False


class InStorms(NamedTuple):
    """One series in the largest storms."""

    peaks: Floats  # (kinds, storms)
    totals: Floats  # (storms,)
    patterns: Floats  # the depths (storms, steps) in the very largest
    all_peaks: float  # the sum of the wettest steps of all the intervals, in which a bias shows far sooner


class LargestStorms:
    """The largest `observed` totals among the `intervals` without a gap, and how the members' peaks in them lie.

    `peaks` are always the highest flows (catchments, intervals) of a series.
    """

    def __init__(
        self, period: Period, intervals: Intervals, catchments: list[Catchment], observed: Rain, peaks: Floats
    ) -> None:
        self._period, self._step, self._bounds = period, intervals.step, intervals.bounds
        bounds = intervals.bounds
        totals, whole = intervals.totals(period, observed)
        storms = largest_totals(totals, whole, self._step)
        self._starts, self._lengths = bounds[storms], np.diff(bounds)[storms]
        # A slow catchment may peak after the interval of its rain.
        self._reaches = [
            np.minimum(storms + np.arange(1 + math.ceil(each.lag_hours / self._step.hours))[:, None], totals.size - 1)
            for each in catchments
        ]
        fine = period.axis.step
        self._quarter = max(2, self._step.nominal // fine.nominal // 4)
        self._names = [f"wettest {fine}", "wettest quarter", *(each.name for each in catchments)]
        self._observed = self.measure(observed, peaks)
        self._differences = 0.0  # between the members' totals and the observed ones, in mm
        self._below, self._tied = np.zeros((2, *self._observed.peaks.shape))
        self._kept: list[Floats] = []
        self._all_peaks: list[float] = []
        self._patterns: list[Floats] = []
        self._members = 0

    def measure(self, rain: Rain, peaks: Floats) -> InStorms:
        blocks = rain.blocks(self._starts, self._lengths, max(self._lengths.max(initial=0), self._quarter))
        quarters = wettest(blocks, self._quarter)
        flows = [own[reach].max(axis=0) for own, reach in zip(peaks, self._reaches, strict=True)]
        kinds = np.array([blocks.max(axis=1), quarters, *flows])
        return InStorms(kinds, blocks.sum(axis=1), blocks[:PATTERN_STORMS].copy(), sum_of_peaks(rain, self._bounds))

    def add(self, measured: InStorms) -> None:
        self._members += 1
        self._differences += np.abs(measured.totals - self._observed.totals).sum()
        self._below += measured.peaks < self._observed.peaks - TIE
        self._tied += np.abs(measured.peaks - self._observed.peaks) <= TIE
        if self._members <= KEPT_MEMBERS:
            self._kept.append(measured.peaks)
            self._all_peaks.append(measured.all_peaks)
        if self._members <= PATTERN_MEMBERS:
            self._patterns.append(measured.patterns)

    def result(self, weights: Floats) -> tuple[Spread, Floats | None]:
        """The findings, and the overall CRPS in each draw of the years."""
        storms, members = self._starts.size, self._members
        other_totals = bool(self._differences > _SAME_TOTALS * members * self._observed.totals.sum())
        if storms < _FEWEST_STORMS:
            cause = f"too few to tell: the record has {storms} large storms, and {_FEWEST_STORMS} are needed"
            return Spread(storms, self._step, cause, other_totals=other_totals), None
        if members < 2:
            return Spread(
                storms, self._step, "too few to tell: one member has no spread", other_totals=other_totals
            ), None

        def share_between(first: float, last: float) -> Floats:
            return rank_share(self._below, self._tied, members, first, last)

        by_storm = weights[:, np.searchsorted(self._period.year_bounds, self._starts, "right") - 1].T
        counts = by_storm.sum(axis=0)
        coverage = 100 * ratio(share_between(0.05, 0.95) @ by_storm, counts)
        missed = 100 * ratio((self._below == members) @ by_storm, counts)
        observed = self._observed.peaks
        crps = 100 * ratio(fair_crps(observed, np.array(self._kept)) @ by_storm, observed @ by_storm)
        classes = min(members + 1, _RANK_CLASSES)
        ranks = np.array([share_between(k / classes, (k + 1) / classes).mean(axis=1) for k in range(classes)]).T

        def scores(name: str, kinds: slice) -> PeakScores:
            covered = estimate(coverage[kinds].mean(axis=0), 0, 100) if members >= MEMBERS_FOR_A_RANGE else None
            above, error = estimate(missed[kinds].mean(axis=0), 0, 100), estimate(crps[kinds].mean(axis=0), 0)
            return PeakScores(name, covered, above, error, tuple(ranks[kinds].mean(axis=0).tolist()))

        each = tuple(scores(name, slice(kind, kind + 1)) for kind, name in enumerate(self._names))
        distinct = 100 * distinct_share(np.array(self._patterns))
        spread = Spread(storms, self._step, "", scores("all", slice(None)), each, distinct, other_totals)
        return spread, crps.mean(axis=0)

    def checks(self, spread: Spread) -> list[Check]:
        """None with other totals: the storms were chosen for being large in the observations, which then stand out."""
        if spread.other_totals or not spread.storms:
            return []
        every = np.array([self._observed.peaks, *self._kept])
        checks = []
        for levels in (every[:, 0].mean(axis=1), np.array([self._observed.all_peaks, *self._all_peaks])):
            checks += level_checks(levels, _PEAK_TOLERANCE, Fault.PEAKS_TOO_LOW, Fault.PEAKS_TOO_HIGH)
        if spread.overall is None or spread.distinct is None:
            return checks
        right, missed = 100 / (self._members + 1), spread.overall.missed.value
        uncovered = (90 - spread.overall.coverage.value) / _COVERAGE_TOLERANCE if spread.overall.coverage else 0
        outlying = _outlying(every)
        outside = Fault.SPREAD_TOO_NARROW if missed > right else Fault.PEAKS_TOO_HIGH
        alone = _without_twin(np.array([self._observed.patterns, *self._patterns]))
        return [
            *checks,
            Check(outside, outlying, max(uncovered, (missed - right) / (right + 2))),
            Check(Fault.SPREAD_TOO_WIDE, -outlying, -uncovered),
            Check(Fault.MEMBERS_REPEAT, alone, (100 - spread.distinct) / _REPEAT_TOLERANCE, 1 / PATTERN_STORMS),
        ]


def largest_totals(totals: Floats, whole: Bools, step: Step, at_least: int = 0) -> Ints:
    """The intervals that count as storms, largest first: a few for each year of `whole` ones."""
    per_year = YEAR / step.nominal
    wanted = max(round(np.clip(per_year / 4, 1, STORMS_A_YEAR) * whole.sum() / per_year), at_least)
    return np.argsort(-totals, kind="stable")[: min(wanted, np.count_nonzero(totals), _MOST_STORMS)]


def rank_share(below: Floats, tied: Floats, members: int, first: float, last: float) -> Floats:
    """How much of an observation's rank, from 0 to 1, lies between `first` and `last`. Ties widen its span."""
    low, high = below / (members + 1), (below + tied + 1) / (members + 1)
    return (np.minimum(high, last) - np.maximum(low, first)).clip(0) / (high - low)


def _outlying(peaks: Floats) -> Floats:
    """How far (series,) each series' `peaks` (series, kinds, storms) rank from the middle of them all, on average."""

    def ranks(values: Floats) -> Floats:
        return np.argsort(np.argsort(values, axis=0, kind="stable"), axis=0).astype(float) + 0.5

    peaks = np.rint(peaks / TIE)
    shares = (ranks(peaks) + ranks(peaks[::-1])[::-1]) / (2 * len(peaks))  # ties get their mean rank
    return np.abs(np.log(shares / (1 - shares))).mean(axis=(1, 2))


def _without_twin(patterns: Floats) -> Floats:
    """The share (series,) of the storms in which no other of the `patterns` (series, storms, steps) is like its own."""
    alone = np.ones(patterns.shape[:2], bool)
    for number in range(1, len(patterns)):
        apart = np.abs(patterns[:number] - patterns[number]).sum(axis=2) / 2 > ALIKE * patterns[0].sum(axis=1)
        alone[:number] &= apart
        alone[number] = apart.all(axis=0)
    return alone.mean(axis=1)
