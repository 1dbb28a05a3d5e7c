"""Every statistic of one series."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hyetal.core.evaluation import events, extremes, sums
from hyetal.core.evaluation.period import MonthSegments, Period, Scale
from hyetal.core.evaluation.sums import LAGS, SPELL_STEPS, Rain
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.sample_moments import COUNT, CUBES, SQUARES, SUM, WET, Statistic, moments
from hyetal.core.series.timeaxis import Step

NameAndScale = tuple[str, Step]
_PROBABILITIES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999])
_BANDS = 32
_LAGS: Floats = np.arange(1, LAGS + 1, dtype=float)


@dataclass
class Findings:
    """A statistic has one value, or thirteen: the year's, then each month's. A curve has its x values and its own."""

    statistics: dict[NameAndScale, Floats] = field(default_factory=dict)
    curves: dict[NameAndScale, tuple[Floats, Floats]] = field(default_factory=dict)
    monthly_curves: dict[tuple[str, Step, int], tuple[Floats, Floats]] = field(default_factory=dict)  # months from 1
    annual_maxima: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (durations, years), whole or not
    yearly_sums: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # at the finest scale, with its wet spells

    def add(self, scale: Step, **values: float) -> None:
        """Adds statistics that have one value each, by name."""
        self.statistics |= {(name, scale): np.array([value], float) for name, value in values.items()}

    def vector(self) -> Floats:
        """The values of all statistics and then of all curves, in the order of adding. NaN where not finite."""
        curves = [*self.curves.values(), *self.monthly_curves.values()]
        values = np.concatenate([*self.statistics.values(), *(values for _, values in curves)])
        return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True, eq=False)
class Reference:
    """What members are measured against, at each scale: the depth of a peak, and the observed depths if any."""

    peaks: list[float]
    observed: list[Rain]

    @classmethod
    def of(cls, period: Period, rain: Rain, observed: bool) -> "Reference":
        """Peaks lie above the 99th percentile of `rain` without traces. `observed` says if `rain` is the record."""
        rains = [scale.summed(rain) for scale in period.scales]
        non_trace = [each.depths[each.depths >= period.options.trace_depth * (1 - 1e-9)] for each in rains]
        peaks = [float(np.quantile(each, 0.99)) if each.size else np.nan for each in non_trace]
        return cls(peaks, rains if observed else [])


def describe(period: Period, reference: Reference, rain: Rain) -> Findings:
    """The statistics and curves of one series, whose `rain` holds only steps that `period` knows.

    Every series of one period and reference gives the same names in the same order.
    """
    found = Findings()
    raw_moments = []
    with np.errstate(all="ignore"):
        for number, scale in enumerate(period.scales):
            summed = scale.summed(rain)
            year = _describe_scale(found, period, scale, summed)
            raw_moments.append(year[[WET, SUM, SQUARES, CUBES]] / year[COUNT])
            _describe_distribution(
                found, scale.step, summed.depths, period.options.wet_threshold, reference.peaks[number]
            )
            if reference.observed:
                _describe_errors(found, scale, summed, reference.observed[number], period.options.parameter_count)
        if len(period.scales) > 1:
            logs = np.log([scale.step.nominal for scale in period.scales])
            slopes = (logs - logs.mean()) @ np.log(raw_moments) / (logs.size * logs.var())
            found.curves["moment_scaling", period.axis.step] = np.arange(4.0), slopes
        if period.hours.size:
            hours = np.flatnonzero(period.hour_counts)
            means = np.bincount(period.hours[rain.positions], rain.depths, 24) / period.hour_counts
            found.curves["daily_cycle", period.axis.step] = hours.astype(float), means[hours] / period.axis.step.hours
        if period.segment:
            segments = sums.windowed(rain, period.segment_rows, _hann(period.segment))
            found.curves["spectrum", period.axis.step] = _spectrum(segments, period.axis.step.hours)
        if period.month_segments and period.month_segments.starts.size:
            _describe_monthly_spectra(found, period.month_segments, period.axis.step, rain)
        found.annual_maxima = sums.annual_maxima(
            rain, period.lengths, period.year_bounds, period.gap_ends, period.own.gaps_before
        )
        if period.years_used:
            _describe_extremes(found, period)
        if period.shows_storms:
            _describe_events(found, period, rain)
    return found


def _describe_scale(found: Findings, period: Period, scale: Scale, rain: Rain) -> Floats:
    """Returns the power sums of the whole year."""
    step = scale.step
    threshold = float(period.options.wet_threshold)
    indicator = float(period.options.indicator_at(step))
    year_bounds = scale.bounds(period.year_bounds)
    table, yearly = sums.power_sums(rain, scale.known, scale.months, year_bounds, threshold, indicator)
    table[:, 1:] += scale.counts
    table[:, 0] = table.sum(axis=1)
    values = moments(table)
    found.statistics |= {(kind.name.lower(), step): value[0] for kind, value in values.items()}
    found.statistics["indicator_autocorrelation", step] = values[Statistic.AUTOCORRELATION][1]
    lagged = sums.lag_sums(rain, scale.known, scale.gaps_before, indicator)
    mean, variance = values[Statistic.MEAN][:, :1], values[Statistic.VARIANCE][:, :1]
    correlations = ((lagged[:, 0] - mean * lagged[:, 1]) / scale.pairs + mean**2) / variance
    found.curves["autocorrelation", step] = _LAGS, correlations[0]
    found.curves["indicator_autocorrelation", step] = _LAGS, correlations[1]

    by_month, reaching, yearly_spells = sums.spells(rain, threshold, scale.months, year_bounds, scale.gaps_before)
    if scale is period.scales[0]:
        found.yearly_sums = np.hstack([yearly, yearly_spells])
    for row, name in enumerate(("wet_spell", "dry_spell")):
        found.statistics[name, step] = step.hours * by_month[row, 1] / by_month[row, 0]
        found.curves[name, step] = step.hours * SPELL_STEPS.astype(float), reaching[row] / reaching[row, 0]
    return table[0, 0]


def _describe_distribution(found: Findings, step: Step, depths: Floats, wet_threshold: float, peak: float) -> None:
    ordered = np.sort(depths)
    # Sums of tips differ in their last bits, which must not decide on which side of the threshold they fall.
    wet = ordered[np.searchsorted(ordered, wet_threshold) :]
    peaks = ordered[np.searchsorted(ordered, peak * (1 + 1e-9)) :]
    quantiles = np.full(_PROBABILITIES.size, np.nan)
    if wet.size:
        quantiles = _interpolated(wet, _PROBABILITIES * (wet.size - 1))
    found.curves["quantiles", step] = _PROBABILITIES, quantiles
    peak_count = np.nan if np.isnan(peak) else peaks.size
    found.add(step, peak_threshold=peak, peak_count=peak_count, peak_mean=peaks.sum() / np.float64(peaks.size))


def _interpolated(ordered: Floats, places: Floats) -> Floats:
    """The values of `ordered` at fractional indices."""
    below = places.astype(int)
    above = np.minimum(below + 1, ordered.size - 1)
    return ordered[below] + (places - below) * (ordered[above] - ordered[below])


def _describe_errors(found: Findings, scale: Scale, rain: Rain, observed: Rain, parameters: int) -> None:
    squares, largest = sums.differences(rain, observed)
    count = scale.counts[:, COUNT].sum()
    rmse = np.sqrt(squares / count)
    aic = np.log(rmse) + 2 * parameters / count
    bic = np.log(rmse) + parameters * np.log(count) / count
    found.add(scale.step, rmse=rmse, aic=aic, bic=bic, largest_difference=largest if count else np.nan)


def _describe_events(found: Findings, period: Period, rain: Rain) -> None:
    step, options = period.axis.step, period.options
    limits = float(options.wet_threshold), options.storm_gap_for(step), float(options.least_storm_depth)
    table = events.find_events(rain, period.own.gaps_before, *limits)
    means = table[:, : events.MASS].sum(axis=0) / np.float64(len(table))
    years = period.own.counts[:, COUNT].sum() * step.nominal / period.axis.year
    found.add(step, storm_count=len(table) / years, storm_duration=step.hours * means[events.STEPS])
    found.add(step, storm_depth=means[events.DEPTH], storm_peak=means[events.PEAK])
    curves, quarters = events.huff_curves(table)
    for percentile, curve in zip(events.HUFF_PERCENTILES, curves, strict=True):
        found.curves[f"huff_{percentile}", step] = events.HUFF_TIMES, curve
    found.curves["huff_quartile", step] = np.arange(1.0, 5), quarters


def _describe_extremes(found: Findings, period: Period) -> None:
    ordered = np.sort(found.annual_maxima[:, period.whole_years])
    periods = np.array(period.options.return_periods, float)
    plotted = extremes.plotting_periods(period.years_used)[period.ranks]
    for duration, mean, row in zip(period.durations, ordered.mean(axis=1), ordered[:, period.ranks], strict=True):
        found.add(duration, annual_maximum=mean)
        found.curves["annual_maxima", duration] = plotted, row
    if period.years_used < extremes.MIN_YEARS:
        return
    for law, fixed_shape in (("gumbel", 0.0), ("gev", period.options.gev_shape)):
        location, scale, shape = extremes.fit_gev(ordered, fixed_shape)
        levels = extremes.return_levels(location, scale, shape, periods)
        for number, duration in enumerate(period.durations):
            found.add(duration, **{f"{law}_location": location[number], f"{law}_scale": scale[number]})
            if law == "gev":
                found.add(duration, gev_shape=shape[number])
            found.curves[law, duration] = periods, levels[number]


def _describe_monthly_spectra(found: Findings, chosen: MonthSegments, step: Step, rain: Rain) -> None:
    rows = np.searchsorted(chosen.starts, rain.positions, "right") - 1
    columns = rain.positions - chosen.starts[rows]
    inside = (rows >= 0) & (columns < chosen.length)
    rows, columns = rows[inside], columns[inside]
    segments = np.zeros((chosen.starts.size, chosen.length), np.float32)
    segments[rows, columns] = rain.depths[inside] * _hann(chosen.length)[columns]
    for month in np.unique(chosen.months).tolist():
        spectrum = _spectrum(segments[chosen.months == month], step.hours)
        found.monthly_curves["monthly_spectrum", step, month + 1] = spectrum


def _hann(length: int) -> Floats:
    return np.sin(np.pi * np.arange(length) / length) ** 2


def _spectrum(segments: NDArray[np.float32], hours: float) -> tuple[Floats, Floats]:
    """Welch's one-sided density, in bands of equal width on a logarithmic axis.

    `segments` (rows, length) have been multiplied by a Hann window, and their step lasts `hours`.
    """
    from scipy import fft

    length = segments.shape[1]
    window = _hann(length)
    parts = fft.rfft(segments).view(np.float32)
    power = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1, dtype=float)
    density = 2 * hours * power / (len(parts) * (window @ window))
    # The window spreads the mean over the first two frequencies only.
    bounds = np.unique(np.rint(np.geomspace(2, length // 2, _BANDS + 1)).astype(int))
    frequencies = (bounds[:-1] + bounds[1:] - 1) / (2 * length * hours)
    return frequencies, np.add.reduceat(density, bounds)[:-1] / np.diff(bounds)
