"""The annual peak flows of the observations and of the members."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.evaluation.catchments import Catchment
from hyetal.core.evaluation.chance import YEARS_FOR_AN_ERROR, Estimate, estimate, ratio, relative_scatter
from hyetal.core.evaluation.extremes import MIN_YEARS, plotting_periods
from hyetal.core.evaluation.faults import Check, Fault, level_checks
from hyetal.core.evaluation.members import Comparison, Curve, Gathering, Mean
from hyetal.core.evaluation.period import Period
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import Step

_TOLERANCE = 0.1


@dataclass(frozen=True)
class Flood:
    """As the message of the same name."""

    name: str
    response_time: Step | None
    annual_peak: Comparison
    error: Estimate | None
    rare_error: Estimate | None
    frequency: Curve


class Floods:
    """For a `period` with at least one whole year. `bounds` are those of the intervals whose peaks it is given."""

    def __init__(self, period: Period, catchments: list[Catchment], bounds: Ints, weights: Floats) -> None:
        self._period, self._catchments = period, catchments
        self._firsts = np.minimum(np.searchsorted(bounds, period.year_bounds[:-1], "right") - 1, bounds.size - 2)
        self._weights = weights[:, period.whole_years]
        self._ordered = Gathering(len(catchments) * (1 + period.ranks.size))
        self._drawn = Mean((len(catchments), 2, len(weights)))

    def measure(self, peaks: Floats) -> tuple[Floats, Floats]:
        """For each catchment, from its `peaks` by interval: the mean annual peak and the ranked ones; and for each draw
        of the years, the mean and that of the largest fifth.
        """
        annual = np.maximum.reduceat(peaks, self._firsts, axis=1)[:, self._period.whole_years]
        ranked = np.column_stack([annual.mean(axis=1), np.sort(annual)[:, self._period.ranks]])
        years = self._weights.sum(axis=1)
        rare_years = np.maximum(years // 5, 1)
        drawn = np.empty((len(annual), 2, years.size))
        for own, means in zip(annual, drawn, strict=True):
            falling = np.argsort(-own)
            taken = np.minimum(np.cumsum(self._weights[:, falling], axis=1), rare_years[:, np.newaxis])
            means[0] = ratio(self._weights @ own, years)
            means[1] = taken @ -np.diff(own[falling], append=0) / rare_years
        return ranked.ravel(), drawn

    def add(self, measured: tuple[Floats, Floats]) -> None:
        self._ordered.add(measured[0])
        self._drawn.add(measured[1])

    def checks(self, observed: tuple[Floats, Floats], other_totals: bool) -> list[Check]:
        """With `other_totals` the members may all have one other weather, whose luck only the years can show."""
        if self._period.years_used < YEARS_FOR_AN_ERROR:
            return []
        means = np.array([observed[0], *self._ordered.kept])[:, :: 1 + self._period.ranks.size]
        checks = []
        for values, drawn in zip(means.T, ratio(self._drawn.result(), observed[1])[:, 0], strict=True):
            luck = relative_scatter(drawn) * other_totals
            checks += level_checks(values, _TOLERANCE, Fault.FLOODS_TOO_LOW, Fault.FLOODS_TOO_HIGH, luck)
        return checks

    def result(self, observed: tuple[Floats, Floats] | None) -> tuple[Flood, ...]:
        period, width = self._period, 1 + self._period.ranks.size
        truth, drawn = observed or (np.full(len(self._catchments) * width, np.nan), None)
        comparisons = self._ordered.comparisons(truth)
        return_periods = tuple(plotting_periods(period.years_used)[period.ranks].tolist())
        found = []
        for number, catchment in enumerate(self._catchments):
            mean, *ranked = comparisons[number * width : (number + 1) * width]
            error = rare_error = None
            if drawn is not None and period.years_used >= YEARS_FOR_AN_ERROR:
                errors = 100 * (ratio(self._drawn.result()[number], drawn[number]) - 1)
                error = estimate(errors[0])
                rare_error = estimate(errors[1]) if period.years_used >= MIN_YEARS else None
            curve = Curve("annual_peaks", period.axis.step, return_periods, tuple(ranked))
            found.append(Flood(catchment.name, catchment.response_time, mean, error, rare_error, curve))
        return tuple(found)
