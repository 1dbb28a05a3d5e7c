"""What the network is trained on: gauges, means over networks of gauges, and both made to rain more often."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from hyetal.core.methods.learned import cycle, peakiness
from hyetal.core.methods.learned.atlas import usual_at
from hyetal.core.methods.learned.climate import climate_columns
from hyetal.core.methods.learned.examples import Examples, sampled_examples
from hyetal.core.methods.learned.guided.lessons import gauge_examples, network_examples
from hyetal.core.methods.learned.tips import FINEST_TIP, as_tipped, tips_of
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.place import Coordinates, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import HOUR, MINUTE, ONE_DAY, ONE_HOUR, Step

_EXAMPLES = 50_000  # of a gauge with one year; they grow with the fourth root of its years
_DRIZZLY_SHARE, _AREA_SHARE = 0.15, 0.25  # as many again: of a gauge made drizzly, and of one mean over an area
# The coarse step in hours, the fine step in minutes, and the share of a gauge's examples.
_HOURLY_VIEWS = ((24, 60, 0.6), (12, 60, 0.1), (6, 60, 0.15), (3, 60, 0.07), (2, 60, 0.02), (24, 180, 0.06))
# The same below an hour, where the fine step is a multiple of the record's own.
_FINER_VIEWS = ((24, 1, 0.5), (1, 1, 0.25), (6, 1, 0.15), (3, 2, 0.1), (1, 2, 0.05), (6, 3, 0.06), (1, 3, 0.02))
_OTHER_TIPS = (0.1, 0.2, 0.254, 0.5, 1.0)
_DRIZZLY_COPIES, _STRETCH_HOURS = 2, 509
_AMPLE = 2  # wet steps for each example
_BLURS = (1, 2, 3, 5)  # hours to each side: a storm takes longer to cross a larger area


@dataclass(frozen=True, eq=False)
class Gauge:
    name: str
    region: str
    record: Series  # hourly or finer, by local standard time
    coordinates: Coordinates


@dataclass(frozen=True, eq=False)
class GaugeNetwork:
    name: str
    region: str
    records: list[Series]  # with the same times
    positions: Floats  # (gauges, 3), in km


@dataclass(frozen=True, eq=False)
class Lesson:
    """What one gauge gives to the pool."""

    region: str
    examples: Examples
    predictors: Floats  # (12, 6)
    peakiness: Floats  # (12,)
    heavy_days: Floats  # (12,)
    daily_cycle: cycle.Cycle
    largest_depths: Floats  # in an hour and in a day, in mm
    finest_step: Step
    latitude: float
    guided: list[Examples]


class NetworkLesson(NamedTuple):
    region: str
    areas: Examples
    guided: Examples


def lesson_of(gauge: Gauge, seed: int) -> Lesson:
    record = gauge.record
    hours, days = record.aggregated(ONE_HOUR), record.aggregated(ONE_DAY)
    found = peakiness.measured(hours)
    if found is None:
        raise ValueError(f"{gauge.name} has too few heavy days")
    own_tip = float(tips_of(days.depths[np.newaxis], measured=True)[0])
    others = [tip for tip in _OTHER_TIPS if tip > 1.5 * own_tip]
    tips = {own_tip: 0.7 if own_tip >= 0.1 else 0.5} | {tip: 0.03 if tip > 0.3 else 0.16 for tip in others}
    parts = []
    for tip, share in tips.items():
        tipped = record if tip == own_tip else Series(record.axis, as_tipped(record.depths, tip))
        parts += _examples(tipped, tip, found[0], share / sum(tips.values()), seed, gauge.name)
    generator = np.random.default_rng(name_keys(seed, gauge.name))
    for number in range(_DRIZZLY_COPIES):  # their storms are the gauge's, and so they keep its peakiness
        drizzly, share = _drizzly(hours, generator), _DRIZZLY_SHARE / _DRIZZLY_COPIES
        parts += _examples(drizzly, FINEST_TIP, found[0], share, seed, f"{gauge.name} {number}")
    (predictors,) = peakiness.predictors(
        days.depths[np.newaxis], days.month_numbers() % 12, usual_at([Place(gauge.coordinates)], [])
    )
    largest = np.array([np.nanmax(hours.depths), np.nanmax(days.depths)])
    return Lesson(
        gauge.region,
        Examples.joined(parts),
        predictors,
        *found,
        cycle.measured(hours),
        largest,
        record.step,
        gauge.coordinates.latitude,
        gauge_examples(record, generator),
    )


def network_lesson_of(network: GaugeNetwork, seed: int) -> NetworkLesson:
    """Means over areas of several sizes. The network is told how much smoother each is than its gauges."""
    generator, parts = np.random.default_rng(name_keys(seed, network.name)), []
    months = np.array([_peakiness(record) for record in network.records])
    for number, (chosen, mean) in enumerate(_areal_means(network, generator)):
        name, of_gauges, own = f"{network.name} {number}", months[chosen].mean(axis=0), _peakiness(mean)
        parts += _examples(mean, FINEST_TIP, of_gauges, _AREA_SHARE, seed, name, np.maximum(of_gauges - own, 0))
        parts += _examples(mean, FINEST_TIP, own, _AREA_SHARE / 5, seed, f"{name} as a gauge")
        broken = _interrupted(mean, generator)
        smoothing = np.maximum(of_gauges - _peakiness(broken), 0)
        parts += _examples(broken, FINEST_TIP, of_gauges, _AREA_SHARE / 2, seed, f"{name} interrupted", smoothing)
    return NetworkLesson(
        network.region, Examples.joined(parts), network_examples(network.records, network.positions, generator)
    )


def _areal_means(network: GaugeNetwork, generator: np.random.Generator) -> Iterator[tuple[np.ndarray, Series]]:
    """The gauges that each mean is over, and the mean. Blurred ones stand in for areas beyond the network's own."""
    count, axis = len(network.records), network.records[0].axis
    depths = np.array([record.depths for record in network.records])
    for size in [*np.geomspace(3, count, 2 + count // 6).round().astype(int), count]:
        centre = network.positions[generator.integers(count)]
        chosen = np.argsort(((network.positions - centre) ** 2).sum(axis=1))[:size]
        working = np.count_nonzero(~np.isnan(depths[chosen]), axis=0)
        mean = np.nansum(depths[chosen], axis=0) / np.where(working > 0.8 * size, working, np.nan)
        mean = _half_reversed(mean, HOUR // axis.step.microseconds)
        yield chosen, Series(axis, mean)
    for hours in _BLURS:
        yield chosen, Series(axis, _blurred(mean, hours * HOUR // axis.step.microseconds))


def _half_reversed(depths: Floats, hour: int) -> Floats:
    """Every second stretch of three weeks runs backwards. `hour` is in steps.

    Areal storms rise fast and fade slowly, so between dry days they lie early. Totals with more dry neighbours than a
    real area has, such as a gauge's, would then lose their evenings.
    """
    depths, length = depths.copy(), _STRETCH_HOURS * hour
    stretches = depths[: depths.size // length * length].reshape(-1, length)
    stretches[::2] = stretches[::2, ::-1].copy()
    return depths


def _blurred(depths: Floats, reach: int) -> Floats:
    weights = np.hanning(2 * reach + 3)
    return np.asarray(convolve1d(depths, weights / weights.sum()))


def _drizzly(hours: Series, generator: np.random.Generator) -> Series:
    """With faint rain from other days added. It is as likely at any hour as before, but has more wet neighbours."""
    depths, roots = hours.depths.copy(), np.sqrt(np.nan_to_num(hours.depths))
    strength = np.exp(generator.uniform(np.log(0.03), np.log(0.3)))
    for _ in range(generator.integers(1, 7)):
        days = generator.choice([-1, 1]) * int(np.exp(generator.uniform(0, 3)))
        depths += strength * _blurred(np.roll(roots, 24 * days + generator.integers(-6, 7)), int(generator.integers(3)))
    return Series(hours.axis, as_tipped(depths, FINEST_TIP))


def _interrupted(record: Series, generator: np.random.Generator) -> Series:
    """With dry spells of some days cut into it at random hours, so that it has fewer wet neighbours."""
    hour = HOUR // record.step.microseconds
    spells = generator.uniform((10, 30), (40, 70), (len(record) // (40 * hour) + 1, 2))  # hours, open and shut in turn
    shut = np.searchsorted(np.cumsum(spells) * hour, np.arange(len(record))) % 2
    return Series(record.axis, np.multiply(record.depths, _blurred(np.where(shut, 0.0, 1.0), hour)))


def _peakiness(record: Series) -> Floats:
    found = peakiness.measured(record)
    assert found is not None
    return found[0]


def _examples(
    record: Series, tip: float, months: Floats, share: float, seed: int, name: str, smoothing: Floats | float = 0.0
) -> list[Examples]:
    """The record at several pairs of steps."""
    climate = climate_columns(months, cycle.as_pairs(cycle.measured(record)), smoothing)
    count, own = share * _EXAMPLES * record.observed_years**0.25, record.step.microseconds // MINUTE
    finer = [(coarse, own * times, part) for coarse, times, part in _FINER_VIEWS if 60 % (own * times) == 0]
    views, parts = [*_HOURLY_VIEWS, *(view for view in finer if view[1] < 60)], []
    by_step = {fine: record.aggregated(Step(fine * MINUTE)) for fine in {view[1] for view in views}}
    for coarse, fine, part in views:
        stream, seen = name_keys(seed, name, f"{coarse} {fine} {tip}"), by_step[fine]
        steps, wanted, generator = coarse * 60 // fine, int(count * part), np.random.default_rng(stream)
        stretch = _stretch(seen, tip, wanted, generator)
        parts.append(sampled_examples(stretch, tip, climate, steps, wanted, stream))
    return parts


def _stretch(record: Series, tip: float, examples: int, generator: np.random.Generator) -> Series:
    """A random part of the record, which is ample for that many examples. It saves time."""
    wet = np.flatnonzero(record.depths >= tip / 2)
    length = max(_AMPLE * examples, int(2 * wet.size / record.observed_years))
    if length >= wet.size:
        return record
    first = generator.integers(wet.size - length)
    return record.window(int(wet[first]), int(wet[first + length]))
