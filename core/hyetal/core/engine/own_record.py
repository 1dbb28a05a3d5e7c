"""A site's own finer record: the steps of it that agree with the totals come back unchanged."""

from typing import NamedTuple

import numpy as np

from hyetal.core.numerics.arrays import Bools, Floats
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import Axis

_ROUNDING, _SINGLE = 0.0051, 1e-6  # how far a file's total may be off: in mm, and as a share


class OwnRecord(NamedTuple):
    series: Series
    keeps_parts: bool  # whether its incomplete intervals count too

    @classmethod
    def of(cls, series: Series, axis: Axis, totals: Floats) -> "OwnRecord":
        """The rest of a total goes into the record's gaps only if its complete intervals mostly add up."""
        sums = series.totals_on(axis, 0, totals.size)
        compared = sums + totals > 0
        return cls(series, bool(2 * _add_up(sums, totals)[compared].sum() >= compared.sum()))

    def kept(self, fine: Axis, first: int, totals: Floats, steps: int) -> Floats:
        """The depths (intervals * steps,) from step `first` of `fine` that are to stay, and NaN for the others."""
        depths = self.series.totals_on(fine, first, first + totals.size * steps).reshape(-1, steps)
        sums, complete = np.nansum(depths, axis=1), ~np.isnan(depths).any(axis=1)
        add_up = _add_up(sums, totals) & ((sums > 0) | (totals == 0))
        agree = add_up | (~complete & (sums < totals))
        depths = np.where((agree & (complete | self.keeps_parts))[:, np.newaxis], depths, np.nan)
        rounded = add_up & (np.abs(sums - totals) > 1e-12 * totals)
        depths[rounded] *= (totals[rounded] / sums[rounded])[:, np.newaxis]
        return depths.ravel()


def _add_up(sums: Floats, totals: Floats) -> Bools:
    return np.abs(sums - totals) <= _ROUNDING + _SINGLE * totals


def restore(depths: Floats, kept: Floats, totals: Floats) -> None:
    """Puts the `kept` steps into `depths`, both (realisations, steps), and fits the others to the rest of `totals`."""
    depths, kept = (each.reshape(*totals.shape, -1) for each in (depths, kept))
    touched = ~np.isnan(kept).all(axis=2)
    own, free = kept[touched], np.isnan(kept[touched])
    rest = totals[touched] - np.nansum(own, axis=1)
    rest[rest < 1e-11 * totals[touched]] = 0
    drawn = depths[touched] * free
    lacking = np.flatnonzero((drawn.sum(axis=1) == 0) & free.any(axis=1))  # the rest is under a tip
    drawn[lacking, free[lacking].argmax(axis=1)] = 1
    depths[touched] = np.where(free, drawn * (rest / np.maximum(drawn.sum(axis=1), 1e-300))[:, np.newaxis], own)
