"""The score of the main statistics, and the errors in annual maxima, in each draw of the years."""

from dataclasses import dataclass, replace

import numpy as np

from hyetal.core.evaluation.chance import YEARS_FOR_AN_ERROR, Estimate, estimate, ratio, relative_scatter
from hyetal.core.evaluation.describe import Findings
from hyetal.core.evaluation.faults import Check, Fault, level_checks
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.sums import SPELL_LENGTHS, SPELLS
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.sample_moments import COUNT, PAIRS, Statistic, moments
from hyetal.core.series.timeaxis import Step

_AT_FINEST, _SCORED_MAXIMA = 5, 3
_VARIANCE, _AUTOCORRELATION = 0, 2
_TOLERANCE, _GOOD_SCORE = 0.2, 10  # for one statistic, and in percent for their mean


@dataclass(frozen=True)
class MaximumError:
    duration: Step
    error: Estimate  # of the mean annual maximum, in percent


class MainStatistics:
    """Variance, skewness, autocorrelation, wet share and wet spell at the finest scale, and the mean annual maxima."""

    def __init__(self, period: Period, weights: Floats) -> None:
        self._period, self._weights = period, weights
        scale = period.scales[0]
        bounds = scale.bounds(period.year_bounds)
        pairs = np.append(scale.known[:-1] & scale.known[1:], False)
        self._blank = np.zeros((bounds.size - 1, SPELL_LENGTHS + 1))
        for column, counted in ((COUNT, scale.known), (PAIRS, pairs)):
            self._blank[:, column] = np.diff(np.searchsorted(np.flatnonzero(counted), bounds))
        whole = weights * period.whole_years
        self._maxima_weights = ratio(whole, whole.sum(axis=1, keepdims=True))

    def of(self, findings: Findings) -> Floats:
        """(draws, 5 + durations), for one series."""
        drawn = self._weights @ (findings.yearly_sums + self._blank)
        found = moments(drawn)
        at_finest = [found[kind] for kind in (Statistic.VARIANCE, Statistic.SKEWNESS, Statistic.AUTOCORRELATION)]
        at_finest += [1 - found[Statistic.DRY_PROBABILITY], ratio(drawn[:, SPELL_LENGTHS], drawn[:, SPELLS])]
        return np.column_stack([*at_finest, self._maxima_weights @ findings.annual_maxima.T])

    def scores(self, observed: Floats, members: Floats) -> Floats:
        """The mean absolute error in percent (draws,) of the `members`' mean. Of the variance it takes the root."""
        ratios = ratio(members, observed)[:, : _AT_FINEST + _SCORED_MAXIMA]
        ratios[:, _VARIANCE] = np.sqrt(ratios[:, _VARIANCE])
        known = np.isfinite(ratios)
        return 100 * ratio(np.abs(np.where(known, ratios - 1, 0)).sum(axis=1), known.sum(axis=1))

    def checks(self, observed: Floats, members: Floats, each: list[Floats], other_totals: bool) -> list[Check]:
        """`members` is their mean, and `each` holds their first draws. `other_totals` is as for the floods."""
        every, drawn = _levels(np.array([observed[0], *each])), ratio(_levels(members), _levels(observed))
        checks = []
        for values, own in zip(every.T, drawn.T, strict=True):
            luck = relative_scatter(own) * other_totals
            checks += level_checks(values, _TOLERANCE, Fault.STATISTICS, Fault.STATISTICS, luck)
        is_good = self.scores(observed[:1], members[:1])[0] <= _GOOD_SCORE
        return [replace(check, size=0) for check in checks] if is_good else checks

    def maximum_errors(self, observed: Floats, members: Floats) -> tuple[MaximumError, ...]:
        if self._period.years_used < YEARS_FOR_AN_ERROR:
            return ()
        errors = 100 * (ratio(members, observed)[:, _AT_FINEST:] - 1)
        return tuple(map(MaximumError, self._period.durations, map(estimate, errors.T)))


def _levels(main: Floats) -> Floats:
    """The scored statistics in a form whose relative errors mean something."""
    levels = main[:, : _AT_FINEST + _SCORED_MAXIMA].copy()
    levels[:, _VARIANCE] **= 0.5
    levels[:, _AUTOCORRELATION] = 1 - levels[:, _AUTOCORRELATION]  # it may itself be near 0
    return levels
