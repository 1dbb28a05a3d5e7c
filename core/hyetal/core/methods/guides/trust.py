"""How far a site can trust a guide: the correlation of the roots of their daily totals, on days when either is wet.

It needs no hours from the site, and serves gauges, radar and models alike. It is kept as Fisher's z, its inverse
hyperbolic tangent, in which errors are about normal.
"""

from typing import NamedTuple

import numpy as np

from hyetal.core.methods.guides.traces import Traces, totals_of
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel
from hyetal.core.series.timeaxis import DAY, HOUR

MOST_BLENDED, HIGHEST = 12, 0.995
ASSUMED = float(np.arctanh(0.65))  # where neither totals nor places tell
_WET_DAY = 1.0  # mm, of both together
_PRIOR_DAYS = 10  # wet days that weigh as much as the distance
_SHARPNESS = 5  # a guide's weight is the hyperbolic sine of its z to this power
_LEAST, _LEAST_WEIGHT = 0.03, 0.005
_FIRST_SHIFTS, _SHIFTS = (0, -24, -12, -3, 3, 12, 24), range(-36, 37)  # hours
_SHIFT_DAYS, _SHIFT_TRUST = 15, 0.45  # the least with which a shift is named


class Days(NamedTuple):
    edges: Ints  # (days + 1,): instants
    totals: Floats  # (rows, days), in mm

    @classmethod
    def of(cls, edges: Ints, totals: Floats) -> "Days":
        """Sums shorter intervals to about a day, and leaves longer ones. The last may be short."""
        firsts = np.flatnonzero(np.diff((edges[:-1] - edges[0] + HOUR) // DAY, prepend=-1))
        return cls(np.append(edges[firsts], edges[-1]), np.add.reduceat(totals, firsts, axis=1))


class Weighing(NamedTuple):
    """One site's guides, the heaviest first."""

    guides: Ints
    trusts: Floats  # z
    weights: Floats  # with a sum of 1; 0 for a guide that is not worth following
    wet_days: Ints
    gain: float  # what their blend adds to the best one's z
    guided_share: float  # of the site's rain

    @property
    def trust(self) -> float:
        """Of the blend, as a correlation."""
        return float(np.tanh(self.trusts[0] + self.gain)) if self.weights.any() else 0.0


def by_distance(km: Floats, latitude: float) -> Floats:
    """The z to expect, a little under that of five gauge networks. Tropical showers are more local."""
    at_15_km = np.interp(abs(latitude), (15, 35), (0.55, 0.95))
    return np.maximum(at_15_km - 0.27 * np.log(np.maximum(km, 1) / 15), 0)


def is_measured(wet_days: int) -> bool:
    """Whether so many wet days weigh more than the prior."""
    return wet_days - 3 > _PRIOR_DAYS


@kernel
def _agreements(days: Floats, others: Floats) -> tuple[Floats, Ints]:
    """The z of `days` with each row of `others` (guides, days), and the wet days that it rests on."""
    found, counts, roots = np.zeros(len(others)), np.zeros(len(others), np.int64), np.sqrt(days)
    for row in range(len(others)):
        count, x, y, xx, yy, xy = 0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(days.size):
            if days[i] + others[row, i] >= _WET_DAY:
                root = np.sqrt(others[row, i])
                count, x, y = count + 1, x + roots[i], y + root
                xx, yy, xy = xx + days[i], yy + others[row, i], xy + roots[i] * root
        spread = max(count * xx - x * x, 0.0) * max(count * yy - y * y, 0.0)
        correlation = (count * xy - x * y) / np.sqrt(spread) if spread > 1e-6 else 0.0
        found[row], counts[row] = np.arctanh(min(max(correlation, -0.5), HIGHEST)), count
    return found, counts


@kernel
def _blended(others: Floats, weights: Floats) -> Floats:
    """The weighted mean (1, days) of those rows that have a value."""
    sums, shares = np.zeros((1, others.shape[1])), np.zeros(others.shape[1])
    for row in range(len(others)):
        for i in range(others.shape[1]):
            if not np.isnan(others[row, i]):
                sums[0, i] += weights[row] * others[row, i]
                shares[i] += weights[row]
    for i in range(shares.size):
        sums[0, i] /= shares[i]
    return sums


def weigh(days: Floats, guides: Ints, their_days: Floats, priors: Floats, stated: Floats) -> Weighing:
    """For a site's `days` and those (guides, days) of at least one guide.

    `priors` are the z to expect, and give way as wet days add up. A `stated` z, where it is not NaN, overrules both.
    """
    measured, wet_days = _agreements(days, their_days)
    certainty = np.maximum(wet_days - 3, 0) / (np.maximum(wet_days - 3, 0) + _PRIOR_DAYS)
    trusts = np.where(np.isnan(stated), certainty * measured + (1 - certainty) * priors, stated)
    trusts = (np.maximum(trusts, 0) * ~np.isnan(their_days + days).all(axis=1)).round(3)
    best = np.argsort(-trusts, kind="stable")[:MOST_BLENDED]
    weights = np.sinh(trusts[best]) ** _SHARPNESS * (trusts[best] > _LEAST)
    if not weights.any():
        return Weighing(guides[best], trusts[best], weights, wet_days[best], 0.0, 0.0)
    weights = (weights / weights.sum()).round(9) + 1e-9 * (weights > 0)  # a slight guide still fills a gap
    blend, gain = _blended(their_days[best], weights), 0.0
    if weights[0] < 1 - _LEAST_WEIGHT and np.isnan(stated[best]).all():
        gain = float(np.clip(certainty[best[0]] * (_agreements(days, blend)[0][0] - measured[best[0]]), 0, 0.5))
    share = np.nansum(days[~np.isnan(blend[0])]) / max(np.nansum(days), 1e-9)
    return Weighing(guides[best], trusts[best], weights, wet_days[best], round(gain, 3), float(share))


def better_shift(traces: Traces, guide: int, edges: Ints, days: Floats) -> int | None:
    """The hours by which the days should start later to agree much better with the guide, if there are such."""

    def agreements(shifts: tuple[int, ...] | range) -> tuple[Floats, Ints]:
        shifted = [totals_of(traces, np.array([guide]), edges + shift * HOUR)[0] for shift in shifts]
        return _agreements(days, np.array(shifted))

    first, counts = agreements(_FIRST_SHIFTS)
    if counts[0] < _SHIFT_DAYS or first[1:].max() <= first[0]:
        return None
    found = agreements(_SHIFTS)[0]
    best = int(found.argmax())
    by_chance = 0.04 + 2 / np.sqrt(counts[0])
    is_better = found[best] - first[0] > by_chance and found[best] > np.arctanh(_SHIFT_TRUST) + by_chance
    return _SHIFTS[best] if is_better and abs(_SHIFTS[best]) > 1 else None
