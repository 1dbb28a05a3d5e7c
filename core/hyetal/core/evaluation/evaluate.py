"""The work behind Evaluate, for one site: it measures each member in turn, and keeps only what they add up to."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyetal.core.evaluation.catchments import Catchments
from hyetal.core.evaluation.chance import estimate, year_weights
from hyetal.core.evaluation.daily_cycle import TimesOfDay
from hyetal.core.evaluation.describe import Findings, Reference, describe
from hyetal.core.evaluation.extremes import MIN_YEARS
from hyetal.core.evaluation.faults import Evidence, verdicts
from hyetal.core.evaluation.findings import Coverage, Evaluation, MonthlyStatistic
from hyetal.core.evaluation.floods import Floods
from hyetal.core.evaluation.intervals import Intervals
from hyetal.core.evaluation.members import KEPT_MEMBERS, Comparison, Curve, Gathering, Mean
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.score import MainStatistics
from hyetal.core.evaluation.shared_period import shared_period
from hyetal.core.evaluation.spool import Spool
from hyetal.core.evaluation.spread import InStorms, LargestStorms
from hyetal.core.evaluation.storm_windows import StormWindows
from hyetal.core.evaluation.sums import Rain
from hyetal.core.evaluation.timing import TIMED_MEMBERS, InTime, TrueTimes
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.runner import Runner, run_here
from hyetal.core.series.series import Series

_MEMBERS_AT_ONCE = 32


def evaluate(spool: Spool, options: EvaluateOptions, run: Runner = run_here) -> Evaluation:
    """Compares the members in `spool` with its observations, if any, over the steps that all of them know."""
    found, evidence = examine(spool, spool.members(), options, run)
    return replace(found, verdict=verdicts([evidence], found.members)[0]) if evidence else found


def examine(
    spool: Spool, members: list[Hashable], options: EvaluateOptions, run: Runner
) -> tuple[Evaluation, Evidence | None]:
    """All but the verdict, and the evidence for one if there are observations. It has the `members` in their order."""
    shared = shared_period(spool, options)
    period = Period(shared.axis, shared.known, options)
    observed = shared.observed and shared.observed.where(period.known[shared.observed.positions])
    (judge,) = run(_Judge, [(period, observed, shared.member(members[0], period.known))])
    for start in range(0, len(members), _MEMBERS_AT_ONCE):
        numbered = enumerate(members[start : start + _MEMBERS_AT_ONCE], start)
        calls = ((shared.member(member, period.known), number < TIMED_MEMBERS) for number, member in numbered)
        for measured in run(judge.measure, calls):
            judge.add(measured)
    return judge.result(len(members), spool.site)


class _Measured(NamedTuple):
    """One series, as each part of the judge sees it."""

    findings: Findings
    main: Floats
    windows: Floats
    times_of_day: Floats | None
    floods: tuple[Floats, Floats] | None
    storms: InStorms | None
    in_time: InTime | None


class _Judge:
    """`measure` changes nothing, so threads may share it. Its results are given to `add` in the members' order."""

    def __init__(self, period: Period, observed: Rain | None, first_member: Rain) -> None:
        self._period, self._compared = period, observed is not None
        self._weights = year_weights(np.diff(period.own.gaps_before[period.year_bounds]) < np.diff(period.year_bounds))
        example = observed or first_member
        self._reference = Reference.of(period, example, self._compared)
        self._main = MainStatistics(period, self._weights)
        self._windows = StormWindows(period, example)
        self._times_of_day = TimesOfDay(period) if self._compared and period.hours.size else None
        self._catchments = Catchments(period.options, period.axis.step)
        self._intervals = Intervals.of(period, observed, first_member) if period.shows_storms else None
        self._floods = self._storms = self._times = None
        if self._intervals and period.years_used:
            self._floods = Floods(period, self._catchments.each, self._intervals.bounds, self._weights)
        if self._intervals and observed:
            peaks = self._catchments.peaks(observed, self._intervals.bounds)
            self._storms = LargestStorms(period, self._intervals, self._catchments.each, observed, peaks)
            self._times = TrueTimes(period, self._intervals, observed) if period.hours.size else None
        self._example = self.measure(example, timed=False)
        self._vectors = Gathering(self._example.findings.vector().size)
        self._main_mean = Mean(self._example.main.shape)
        self._main_kept: list[Floats] = []

    def measure(self, rain: Rain, timed: bool) -> _Measured:
        findings = describe(self._period, self._reference, rain)
        floods = storms = None
        if self._intervals:
            peaks = self._catchments.peaks(rain, self._intervals.bounds)
            floods = self._floods.measure(peaks) if self._floods else None
            storms = self._storms.measure(rain, peaks) if self._storms else None
        times_of_day = self._times_of_day.measure(rain) if self._times_of_day else None
        main = self._main.of(findings)
        in_time = self._times.measure(rain) if self._times and timed else None
        return _Measured(findings, main, self._windows.measure(rain), times_of_day, floods, storms, in_time)

    def add(self, measured: _Measured) -> None:
        self._vectors.add(measured.findings.vector())
        self._main_mean.add(measured.main)
        if len(self._main_kept) < KEPT_MEMBERS:
            self._main_kept.append(measured.main[0].copy())
        self._windows.add(measured.windows)
        if self._times_of_day and measured.times_of_day is not None:
            self._times_of_day.add(measured.times_of_day)
        if self._floods and measured.floods:
            self._floods.add(measured.floods)
        if self._storms and measured.storms:
            self._storms.add(measured.storms)
        if self._times and measured.in_time:
            self._times.add(measured.in_time)

    def result(self, members: int, site: str) -> tuple[Evaluation, Evidence | None]:
        observed = self._example if self._compared else None
        truth = self._example.findings.vector() + (0.0 if observed else np.nan)  # adding 0 turns -0 into 0
        statistics, curves = _arranged(self._example.findings, self._vectors.comparisons(truth))
        found = Evaluation(
            members,
            site,
            _coverage(self._period),
            statistics,
            curves,
            self._windows.result(observed.windows if observed else None),
            np.nan,
            self._warnings(),
            floods=self._floods.result(observed.floods if observed else None) if self._floods else (),
        )
        if not observed:
            return found, None
        found = self._with_scores(found, observed)
        return found, self._evidence(found, observed)

    def _with_scores(self, found: Evaluation, observed: _Measured) -> Evaluation:
        main = observed.main, self._main_mean.result()
        draws = {"score": self._main.scores(*main)}
        spread = daily_cycle = timing = None
        if self._storms:
            spread, crps = self._storms.result(self._weights)
            draws |= {} if crps is None else {"crps": crps}
        if self._times_of_day and observed.times_of_day is not None:
            daily_cycle = self._times_of_day.result(observed.times_of_day, self._weights)
        if self._times and (timed := self._times.result(self._weights)):
            timing, draws["flow_crps"] = timed
        return replace(
            found,
            score=float(draws["score"][0]),
            score_interval=estimate(draws["score"], 0),
            maximum_errors=self._main.maximum_errors(*main),
            spread=spread,
            daily_cycle=daily_cycle,
            timing=timing,
            draws=draws,
        )

    def _evidence(self, found: Evaluation, observed: _Measured) -> Evidence:
        other_totals = bool(found.spread and found.spread.other_totals)
        checks = self._main.checks(observed.main, self._main_mean.result(), self._main_kept, other_totals)
        if self._storms and found.spread:
            checks += self._storms.checks(found.spread)
        if self._floods and observed.floods:
            checks += self._floods.checks(observed.floods, other_totals)
        if self._times_of_day and observed.times_of_day is not None:
            checks.append(self._times_of_day.check(observed.times_of_day))
        axis = self._period.axis
        return Evidence(checks, found.coverage.steps_used * axis.step.nominal / axis.year, other_totals)

    def _warnings(self) -> tuple[str, ...]:
        period = self._period
        notes = list(period.warnings)
        if period.years_used < MIN_YEARS:
            notes.append(
                f"extreme-value fits need {MIN_YEARS} years with enough data, and there are {period.years_used}"
            )
        return tuple(notes)


def _coverage(period: Period) -> Coverage:
    return Coverage(
        times=Series(period.axis, np.zeros(0)),
        steps=period.known.size,
        steps_used=int(period.known.sum()),
        months_used=period.months_used,
        months_left_out=period.months_left_out,
        years_used=period.years_used,
        years_left_out=period.years_left_out,
        standard_weeks=period.axis.standard_weeks,
    )


def _arranged(
    findings: Findings, comparisons: list[Comparison]
) -> tuple[tuple[MonthlyStatistic, ...], tuple[Curve, ...]]:
    remaining = iter(comparisons)
    statistics = tuple(
        MonthlyStatistic(name, month, scale, next(remaining))
        for (name, scale), values in findings.statistics.items()
        for month in range(values.size)
    )
    curves = tuple(
        Curve(name, scale, tuple(x.tolist()), tuple(next(remaining) for _ in x))
        for (name, scale), (x, _) in findings.curves.items()
    )
    by_month = tuple(
        Curve(name, scale, tuple(x.tolist()), tuple(next(remaining) for _ in x), month)
        for (name, scale, month), (x, _) in findings.monthly_curves.items()
    )
    return statistics, curves + by_month
