"""What the guide network is trained on: gauges guided by their neighbours, and by imitations of radar and of models."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hyetal.core.methods.guides import trust
from hyetal.core.methods.guides.blend import Blend
from hyetal.core.methods.guides.traces import Traces, totals_of
from hyetal.core.methods.learned import cycle, peakiness
from hyetal.core.methods.learned.climate import climate_columns
from hyetal.core.methods.learned.examples import Examples, sampled_examples
from hyetal.core.methods.learned.tips import FINEST_TIP, tips_of
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import HOUR, MINUTE, ONE_DAY, ONE_HOUR, Step

_NETWORK_CASES, _GAUGE_CASES, _EXAMPLES = 150, 6, 4000  # the last in each case
_CASE_YEARS = 4
_COARSE_HOURS = (24, 24, 24, 24, 24, 24, 12, 6, 6, 3)
_TRUST_NOISE = 0.08  # in z: a short input or a stated trust is less sure than years of days


def network_examples(records: list[Series], positions: Floats, generator: np.random.Generator) -> Examples:
    """Each case is a random gauge, or the mean of them all, with a random choice of the others."""
    parts = []
    for _ in range(_NETWORK_CASES):
        own, first = generator.integers(len(records)), _first_step(records[0], generator)
        windows = [_stretch(record, first) for record in records]
        others = np.argsort(((positions - positions[own]) ** 2).sum(axis=1))[1:]
        count = generator.choice([1, 1, 1, 2, 3, 6, 16])
        chosen = others[:count] if generator.random() < 0.5 else generator.permutation(others)[:count]
        site, guides, kind = windows[own], [windows[other] for other in chosen], generator.random()
        if kind < 0.35:
            mean = Series(site.axis, np.nan_to_num([window.depths for window in windows]).mean(axis=0))
            if kind < 0.25:
                guides = [_imitation(mean, generator), *guides[: int(kind < 0.03)]]
            else:
                guides = [_imitation(mean, generator)] if kind < 0.3 else guides
                parts += _examples(mean, guides, generator, of_gauge=site)
                continue
        parts += _examples(site, guides, generator)
    return Examples.joined(parts)


def gauge_examples(record: Series, generator: np.random.Generator) -> list[Examples]:
    """Imitations of the gauge's own rain bring in the climates and the steps that no network has."""
    sites = [_stretch(record, _first_step(record, generator)) for _ in range(_GAUGE_CASES)]
    return [part for site in sites for part in _examples(site, [_imitation(site, generator)], generator)]


def _case_steps(record: Series) -> int:
    return min(_CASE_YEARS * record.axis.year // record.step.microseconds, len(record))


def _first_step(record: Series, generator: np.random.Generator) -> int:
    return int(generator.integers(len(record) - _case_steps(record) + 1))


def _stretch(record: Series, first: int) -> Series:
    return record.window(first, first + _case_steps(record))


def _imitation(record: Series, generator: np.random.Generator) -> Series:
    """The rain as radar or a weather model might give it: early or late, too much or too little, and blurred."""
    size, hour = len(record), HOUR // record.step.microseconds
    error = generator.uniform(0.05, 1.3)  # from a good radar to a poor model

    def noise(hours: float) -> Floats:
        knots = generator.standard_normal(int(size / (hours * hour)) + 2)
        return 1.2 * np.interp(np.arange(size) / (hours * hour), np.arange(knots.size), knots)

    lateness = hour * error * generator.uniform(1.5, 4) * (noise(24) + 0.4 * noise(6))
    times = np.maximum.accumulate(np.arange(size + 1) - np.append(0, lateness))
    depths = np.diff(np.interp(times, np.arange(size + 1), np.cumsum(np.append(0, np.nan_to_num(record.depths)))))
    depths /= (1 + np.maximum(depths, 0) * hour) ** (0.4 * error * generator.random())  # models miss bursts
    depths *= np.exp(error * generator.uniform(0.3, 0.7) * (noise(12) + noise(2)))
    elsewhere = np.roll(depths, generator.integers(5, 30 * 24) * hour)
    depths += error * generator.uniform(0, 0.3) * elsewhere
    return Series(record.axis, gaussian_filter1d(depths, hour * error * generator.uniform(0.3, 1.8)).round(3))


def _examples(
    site: Series, guides: list[Series], generator: np.random.Generator, of_gauge: Series | None = None
) -> list[Examples]:
    """At one random pair of steps. A site that is a mean over an area takes its peakiness from `of_gauge`."""
    own, gauge = peakiness.measured(site), peakiness.measured(of_gauge or site)
    if own is None or gauge is None:
        return []
    coarse, fine = Step(int(generator.choice(_COARSE_HOURS)) * HOUR), ONE_HOUR
    if site.step.nominal < HOUR and generator.random() < 0.5:
        coarse, fine = ONE_HOUR if generator.random() < 0.2 else coarse, site.step
    coarser = [Step(minutes * MINUTE) for minutes in (30, 60, 60, 180, 180, 360)]
    coarser = [step for step in coarser if fine.nominal < step.nominal < coarse.nominal and fine.divides(step)]
    if coarser and generator.random() < (0.15 if fine == ONE_HOUR else 0.4):
        step = coarser[generator.integers(len(coarser))]
        guides = [guide.aggregated(step) for guide in guides]

    traces, days, numbers = Traces.of(guides), site.aggregated(ONE_DAY), np.arange(len(guides))
    priors, unstated = np.full(numbers.size, trust.ASSUMED), np.full(numbers.size, np.nan)
    weighing = trust.weigh(days.depths, numbers, totals_of(traces, numbers, days.edges()), priors, unstated)
    weighing = weighing._replace(trusts=np.abs(weighing.trusts + generator.normal(0, _TRUST_NOISE)))
    tip = FINEST_TIP if of_gauge else float(tips_of(days.depths[np.newaxis], measured=True)[0])
    climate = climate_columns(gauge[0], cycle.as_pairs(cycle.measured(site)), np.maximum(gauge[0] - own[0], 0))
    stream, steps = generator.integers(2**63, size=1, dtype=np.uint64), coarse.nominal // fine.nominal
    blend = Blend.of(traces, [weighing])
    return [sampled_examples(site.aggregated(fine), tip, climate, steps, _EXAMPLES, stream, blend=blend)]
