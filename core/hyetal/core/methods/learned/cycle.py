"""The daily cycle as three harmonics for each month.

A cycle (12, 3) is complex: the mean rate at `t` days after midnight is `1 + sum(real(conj(c[k]) exp(2πi (k+1) t)))`
times the day's mean.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.methods.learned.peakiness import seasonal_sums
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY

Cycle = NDArray[np.complex128]
HARMONICS = np.arange(1, 4)
_PLACE_WEIGHT = 0.7  # the rest follows the peakiness, which knows the seasons
# The variance between places of each harmonic, and between the seasons of one place.
_PLACE_VARIANCES = np.array([0.12, 0.03, 0.01])


def measured(record: Series) -> Cycle:
    """Of a record whose step divides a day. What the noise of its largest days could explain is shrunk away."""
    wet = np.flatnonzero(record.depths > 0)
    depths, step = record.depths[wet], record.step.microseconds
    middles = record.axis.local_start + step * wet + step // 2
    _, firsts, days = np.unique(middles // DAY, return_index=True, return_inverse=True)
    months = record.month_numbers()[wet[firsts]] % 12
    totals = np.bincount(days, depths)
    cycle = np.zeros((12, HARMONICS.size), complex)
    for column, harmonic in enumerate(HARMONICS):
        if 2 * harmonic * step >= DAY or not wet.size:
            break
        angles = 2 * np.pi * harmonic * (middles % DAY / DAY)
        sums = 2 * (np.bincount(days, depths * np.cos(angles)) + 1j * np.bincount(days, depths * np.sin(angles)))
        year = sums.sum() / totals.sum()
        rest = sums - year * totals
        year_noise = np.sum(np.abs(rest) ** 2) / totals.sum() ** 2
        signal = (abs(year) ** 2 + _PLACE_VARIANCES[column]) / 2
        rain = seasonal_sums(totals, months) + 1e-9
        seasons = (seasonal_sums(rest.real, months) + 1j * seasonal_sums(rest.imag, months)) / rain
        season_noise = year_noise * totals.sum() / rain
        between = _PLACE_VARIANCES[column] / 6 + abs(year) ** 2 / 8
        cycle[:, column] = year * signal / (signal + year_noise) + seasons * between / (between + season_noise)
    return cycle


class UsualCycles(NamedTuple):
    """Regressions of each of `as_pairs`. Convective rain favours the afternoon, and most in the tropics."""

    unplaced: Floats  # (2, 6): the intercept, and the slope against peakiness
    placed: Floats  # (3, 6): the intercept, and the slopes against lightning and the distance from the equator
    least_peakiness: Floats  # (); milder rain has no cycle to speak of

    @classmethod
    def fit(cls, cycles: Cycle, peakiness: Floats, lightning: Floats, latitudes: Floats, days: Floats) -> "UsualCycles":
        """Each argument has a row for each month of each gauge."""
        weights, ones = np.sqrt(days / (days + 30))[:, np.newaxis], np.ones(days.size)
        unplaced, placed = (
            np.linalg.lstsq(weights * np.column_stack(columns), weights * as_pairs(cycles))[0]
            for columns in ((ones, peakiness), (ones, lightning, _from_equator(latitudes)))
        )
        return cls(unplaced, placed, np.array(np.quantile(peakiness, 0.05)))

    def usual(self, peakiness: Floats, lightning: Floats, latitudes: Floats) -> Cycle:
        """(rows, 12, 3) by local time, for peakiness (rows, 12) and places (rows,) that may be NaN."""
        pairs = self.unplaced[0] + np.maximum(peakiness, self.least_peakiness)[..., np.newaxis] * self.unplaced[1]
        by_place = self.placed[0] + np.outer(lightning, self.placed[1])
        by_place += np.outer(_from_equator(latitudes), self.placed[2])
        known = ~np.isnan(lightning)
        pairs[known] += _PLACE_WEIGHT * (by_place[known, np.newaxis] - pairs[known])
        return pairs.view(np.complex128)


def _from_equator(latitudes: Floats) -> Floats:
    """Bounded, so that the tropics' afternoon does not turn into a polar night."""
    return np.minimum(np.abs(latitudes), 45)


def later(cycle: Cycle, hours: Floats | float) -> Cycle:
    """The same cycle (..., 12, 3) by a clock that shows `hours` (...) more."""
    return cycle * np.exp(2j * np.pi * np.multiply.outer(hours, HARMONICS) / 24)[..., np.newaxis, :]


def as_pairs(cycle: Cycle) -> Floats:
    """(..., 12, 6): each harmonic's cosine and sine."""
    return np.ascontiguousarray(cycle).view(np.float64)
