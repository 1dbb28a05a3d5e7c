"""Kernels over the steps with rain. Most steps are dry, and what depends on the gaps alone is counted once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.arrays import Bools, Floats, Ints
from hyetal.core.compiled import kernel
from hyetal.core.statistics import CUBES, PAIR_SUM, PRODUCTS, SQUARES, SUM, WET

LAGS = 12
SPELL_STEPS = 2 ** np.arange(11)
Months = NDArray[np.uint8]
Counts = NDArray[np.int32]


class Rain(NamedTuple):
    """The steps of a series that are not dry, in time order."""

    positions: Ints
    depths: Floats

    def where(self, chosen: Bools) -> "Rain":
        return self if chosen.all() else Rain(self.positions[chosen], self.depths[chosen])

    def dense(self, first: int, last: int) -> Floats:
        low, high = np.searchsorted(self.positions, (first, last))
        depths = np.zeros(last - first)
        depths[self.positions[low:high] - first] = self.depths[low:high]
        return depths


@kernel
def coarsen(rain: Rain, bins: Counts, known: Bools) -> Rain:
    positions, depths, count = np.empty_like(rain.positions), np.empty_like(rain.depths), 0
    for i in range(rain.positions.size):
        number = bins[rain.positions[i]]
        if count and positions[count - 1] == number:
            depths[count - 1] += rain.depths[i]
        elif known[number]:
            positions[count], depths[count] = number, rain.depths[i]
            count += 1
    return Rain(positions[:count], depths[:count])


@kernel
def add_power_sums(sums: Floats, rain: Rain, known: Bools, months: Months, wet_threshold: float) -> None:
    """Adds to `sums` (12, 8), laid out as `statistics.power_sums` does."""
    positions, depths = rain
    for i in range(positions.size):
        at, depth = positions[i], depths[i]
        month = months[at]
        sums[month, SUM] += depth
        sums[month, SQUARES] += depth * depth
        sums[month, CUBES] += depth * depth * depth
        sums[month, WET] += depth >= wet_threshold
        if at + 1 < known.size and known[at + 1]:
            sums[month, PAIR_SUM] += depth
            following = min(i + 1, positions.size - 1)
            sums[month, PRODUCTS] += depth * depths[following] * (positions[following] == at + 1)
        if at and known[at - 1]:
            sums[months[at - 1], PAIR_SUM] += depth


@kernel
def lag_sums(rain: Rain, known: Bools, gaps_before: Counts) -> Floats:
    """For each lag, over the pairs of known steps: the sum of their products, and the sum of both."""
    positions, depths = rain
    sums, in_the_clear = np.zeros((2, LAGS)), 0.0
    for i in range(positions.size):
        at, depth = positions[i], depths[i]
        for j in range(i + 1, positions.size):
            if positions[j] - at > LAGS:
                break
            sums[0, np.uint64(positions[j] - at - 1)] += depth * depths[j]
        if LAGS <= at < known.size - LAGS and gaps_before[at + LAGS + 1] == gaps_before[at - LAGS]:
            in_the_clear += 2 * depth
            continue
        for lag in range(1, LAGS + 1):
            sums[1, lag - 1] += depth * (
                int(at + lag < known.size and known[at + lag]) + int(at >= lag and known[at - lag])
            )
    sums[1] += in_the_clear
    return sums


@kernel
def spells(wet: Ints, months: Months, gaps_before: Counts) -> tuple[Floats, Floats]:
    """Wet and dry spells with both ends seen: their count and steps (2, 2, 12) by the month of their start, and how
    many (2, lengths) reach each of SPELL_STEPS."""
    by_month, reaching, start = np.zeros((2, 2, 12)), np.zeros((2, SPELL_STEPS.size)), 0
    for i in range(wet.size):
        if i + 1 < wet.size and wet[i + 1] == wet[i] + 1:
            continue
        for kind in range(2 if i + 1 < wet.size else 1):
            first, last = (wet[i] + 1, wet[i + 1]) if kind else (wet[start], wet[i] + 1)
            if first > 0 and last < months.size and gaps_before[last + 1] == gaps_before[first - 1]:
                by_month[kind, 0, months[first]] += 1
                by_month[kind, 1, months[first]] += last - first
                for rank in range(SPELL_STEPS.size):
                    reaching[kind, rank] += last - first >= SPELL_STEPS[rank]
        start = i + 1
    return by_month, reaching


@kernel
def annual_maxima(rain: Rain, lengths: Ints, year_bounds: Ints, gap_ends: Ints, gaps_before: Counts) -> Floats:
    """The largest sums (lengths, years) of sliding windows without a gap. A window counts in the year that it ends in.

    The largest ends with rain, or is the first of its year, or the first after a gap.
    """
    positions, running = rain.positions, np.zeros(rain.positions.size + 1)
    for i in range(positions.size):
        running[i + 1] = running[i] + rain.depths[i]
    maxima = np.zeros((lengths.size, year_bounds.size - 1))
    firsts = np.searchsorted(positions, year_bounds)
    for row in range(lengths.size):
        length, low = lengths[row], 0
        for year in range(year_bounds.size - 1):
            largest = 0.0
            for i in range(firsts[year], firsts[year + 1]):
                # Even the last `length` rainy steps would not do: true for nearly all, and cheaper than the window.
                if running[i + 1] - running[max(i + 1 - length, low)] <= largest:
                    continue
                start = positions[i] + 1 - length
                low = max(low, i + 1 - length)
                while positions[low] < start:
                    low += 1
                if start >= 0 and gaps_before[start + length] == gaps_before[start]:
                    largest = max(largest, running[i + 1] - running[low])
            maxima[row, year] = largest
        for k in range(year_bounds.size - 1 + gap_ends.size):
            start = gap_ends[k] if k < gap_ends.size else year_bounds[k - gap_ends.size] + 1 - length
            if 0 <= start < gaps_before.size - length and gaps_before[start + length] == gaps_before[start]:
                year = int(np.searchsorted(year_bounds, start + length)) - 1
                total = running[np.searchsorted(positions, start + length)] - running[np.searchsorted(positions, start)]
                maxima[row, year] = max(maxima[row, year], total)
    return maxima
