"""The coarse intervals that an ensemble was split from, as far as its totals show them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hyetal.core.errors import require
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.sums import Rain
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, MINUTE, ONE_DAY, ONE_MONTH, Step

_USUAL = tuple(map(Step.parse, ("15min", "30min", "1h", "3h", "6h", "12h", "1d", "1mo", "1y")))
_MOST_PHASES = 240
_PROBES = 100  # the wettest observed steps, around which totals are compared
_ROUNDING = 0.051  # mm


@dataclass(frozen=True, eq=False)
class Intervals:
    step: Step
    bounds: Ints  # (intervals + 1,), in steps of the period; the outer intervals may reach past it

    @classmethod
    def of(cls, period: Period, observed: Rain | None, member: Rain) -> "Intervals":
        """The finest at which `member` has the `observed` totals, or else days, or months for a series of days."""
        fine, given = period.axis.step, period.options.coarse_step
        usual = given or (ONE_DAY if fine.nominal < DAY and fine.divides(ONE_DAY) else ONE_MONTH)
        if not fine.divides(usual):
            require(not given, "options.coarse_step", f"the series' step of {fine} does not divide {given}")
            usual = Step(fine.microseconds * (DAY // fine.microseconds + 1))
        if observed is not None and observed.positions.size:
            probes = observed.positions[np.argsort(observed.depths)[-_PROBES:]]
            running = [np.append(0, np.cumsum(rain.depths)) for rain in (observed, member)]
            for step in [given] if given else [each for each in _USUAL if each != fine and fine.divides(each)]:
                for phase in _phases(period, step):
                    ends = _around(period, step, phase, probes)
                    truth, own = (_sums(*each, ends) for each in zip((observed, member), running, strict=True))
                    if np.mean(np.abs(own - truth) <= _ROUNDING + 1e-3 * truth) >= 0.9:
                        return cls(step, _bounds(period, step, phase))
        return cls(usual, _bounds(period, usual, next(_phases(period, usual))))

    def totals(self, period: Period, rain: Rain) -> tuple[Floats, Bools]:
        """The total of each interval, and whether it is whole. One with a gap, or past the period, has 0."""
        inside = np.clip(self.bounds, 0, period.known.size)
        whole = (np.diff(period.own.gaps_before[inside]) == 0) & (np.diff(inside) == np.diff(self.bounds))
        totals = np.diff(np.append(0, np.cumsum(rain.depths))[np.searchsorted(rain.positions, self.bounds)])
        return totals.round(6) * whole, whole


def _sums(rain: Rain, running: Floats, ends: Ints) -> Floats:
    starts, stops = running[np.searchsorted(rain.positions, ends)]
    return stops - starts


def _phases(period: Period, step: Step) -> Iterator[int]:
    """The steps at which the first whole interval may begin. The first is where the options or midnight put it."""
    axis, day_start = period.axis, period.options.day_start
    if step.months:
        yield 0
        return
    length = step.microseconds // axis.step.microseconds
    usual = ((day_start or 0) - axis.local_start % DAY) // axis.step.microseconds % length
    stride = max(30 * MINUTE // axis.step.microseconds, -(-length // _MOST_PHASES))
    for shift in range(0, length if day_start is None else 1, stride):
        yield (usual + shift) % length


def _around(period: Period, step: Step, phase: int, positions: Ints) -> Ints:
    """The starts and ends (2, positions) of the intervals that hold `positions`."""
    if step.months:
        bounds = _bounds(period, step, phase)
        return bounds[np.searchsorted(bounds, positions, "right") - np.array([[1], [0]])]
    length = step.microseconds // period.axis.step.microseconds
    return positions - (positions - phase) % length + np.array([[0], [length]])


def _bounds(period: Period, step: Step, phase: int) -> Ints:
    axis, size = period.axis, period.known.size
    if step.months:
        day_start = period.options.day_start
        on_an_edge = day_start is not None and (day_start - axis.local_start) % axis.step.microseconds == 0
        blank = Series(axis, np.zeros(size)).aggregated(
            step, day_start if on_an_edge else None, period.options.first_month
        )
        return (blank.edges() - axis.start) // axis.step.microseconds
    length = step.microseconds // axis.step.microseconds
    return np.arange(phase - length * (phase > 0), size + length, length)
