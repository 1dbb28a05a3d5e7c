"""Kernels over the steps with rain. Most steps are dry, and what depends on the gaps alone is counted once.

`known`, `months` and `gaps_before` are those of the `period.Scale` that the rain is at, and `year_bounds` (years + 1,)
are its steps at which years turn. Thresholds are in mm.
The indicator of a step is 1 above its threshold, and else 0. Indices are cast to uint64 to spare numba's test for
negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.numerics.compiled import kernel
from hyetal.core.numerics.sample_moments import CUBES, PAIR_SUM, PRODUCTS, SQUARES, SUM, WET

LAGS = 12
SPELLS, SPELL_LENGTHS = 8, 9  # in a table by year, they follow the columns of `sample_moments`
SPELL_STEPS = 2 ** np.arange(11)
Months = NDArray[np.uint8]
Counts = NDArray[np.int32]


class Rain(NamedTuple):
    """The steps of a series that are not dry, in time order."""

    positions: Ints  # the steps' numbers
    depths: Floats  # in mm

    def where(self, chosen: Bools) -> "Rain":
        """Only the steps that `chosen`, a mask as long as `positions`, marks."""
        return self if chosen.all() else Rain(self.positions[chosen], self.depths[chosen])

    def dense(self, first: int, last: int) -> Floats:
        """The depths of steps `first` to `last - 1`, with the dry ones written out."""
        low, high = np.searchsorted(self.positions, (first, last))
        depths = np.zeros(last - first)
        depths[self.positions[low:high] - first] = self.depths[low:high]
        return depths

    def blocks(self, starts: Ints, lengths: Ints, width: int) -> Floats:
        """The depths (blocks, width) of the `lengths` steps from each of `starts`, followed by zeros."""
        low, high = np.searchsorted(self.positions, (starts, starts + lengths))
        counts = high - low
        rows = np.repeat(np.arange(starts.size), counts)
        chosen = np.arange(rows.size) + (high - np.cumsum(counts))[rows]
        found = np.zeros((starts.size, width))
        found[rows, self.positions[chosen] - starts[rows]] = self.depths[chosen]
        return found


@kernel
def coarsen(rain: Rain, bins: Counts, known: Bools) -> Rain:
    """The rain summed to coarser intervals. `bins` give each step's interval, and only those `known` are kept."""
    positions = np.empty(rain.positions.size + 1, np.int64)
    depths = np.empty(rain.positions.size + 1)
    count = 0
    previous = -1
    total = 0.0
    for i in range(rain.positions.size):  # without branches: where a bin ends is a toss-up
        number = bins[np.uint64(rain.positions[i])]
        total = total * (number == previous) + rain.depths[i]
        count += (number != previous) & known[np.uint64(number)]
        slot = np.uint64(count * known[np.uint64(number)])
        positions[slot] = number
        depths[slot] = total
        previous = number
    return Rain(positions[1 : count + 1], depths[1 : count + 1])


@kernel
def power_sums(
    rain: Rain, known: Bools, months: Months, year_bounds: Ints, wet_threshold: float, indicator_threshold: float
) -> tuple[Floats, Floats]:
    """The sums (2, 13, 8) of the depths and of their indicator by month, and those (years, 8) of the depths by year.

    The columns are those of `sample_moments`. COUNT and PAIRS, which the rain does not decide, are left empty, and so
    is row 0 of the months, for the whole year.
    """
    positions, depths = rain
    sums = np.zeros((2, 13, 8))
    by_year = np.zeros((year_bounds.size - 1, 8))
    i = year = 0
    while i < positions.size:
        month = months[positions[i]]
        while positions[i] >= year_bounds[year + 1]:
            year += 1
        year_end = year_bounds[year + 1]
        if positions[i] and known[positions[i] - 1] and months[positions[i] - 1] != month:
            lent = np.array([depths[i], depths[i] > indicator_threshold])  # that pair starts in the month before
            sums[:, months[positions[i] - 1] + 1, PAIR_SUM] += lent
            sums[:, month + 1, PAIR_SUM] -= lent
        total = squares = cubes = pair_sum = products = 0.0
        wet = above = above_pair_sum = above_pairs = 0
        while i < positions.size and positions[i] < year_end and months[np.uint64(positions[i])] == month:
            at = positions[i]
            depth = depths[i]
            following = np.uint64(min(i + 1, positions.size - 1))
            if 0 < at < known.size - 1:
                sides = np.int64(known[np.uint64(at - 1)]) + np.int64(known[np.uint64(at + 1)])
            else:
                sides = np.int64(at > 0 and known[at - 1]) + np.int64(at + 1 < known.size and known[at + 1])
            after = depths[following] * (positions[following] == at + 1)
            high = depth > indicator_threshold
            total += depth
            squares += depth * depth
            cubes += depth * depth * depth
            pair_sum += sides * depth
            products += depth * after
            wet += depth >= wet_threshold
            above += high
            above_pair_sum += sides * high
            above_pairs += high & (after > indicator_threshold)
            i += 1
            if months[np.uint64(max(positions[following] - 1, 0))] != month:
                break
        for column, of_depths, of_indicator in (
            (SUM, total, above),
            (SQUARES, squares, above),
            (CUBES, cubes, above),
            (WET, float(wet), above),
            (PAIR_SUM, pair_sum, above_pair_sum),
            (PRODUCTS, products, above_pairs),
        ):
            sums[0, month + 1, column] += of_depths
            sums[1, month + 1, column] += of_indicator
            by_year[year, column] += of_depths
    return sums, by_year


@kernel
def lag_sums(rain: Rain, known: Bools, gaps_before: Counts, indicator_threshold: float) -> Floats:
    """Sums (2, 2, LAGS) over the pairs of known steps at lags from 1.

    The first axis is the depths and their indicator. The second is the product of a pair's values, and their sum.
    """
    positions, depths = rain
    # The steps side by side, with every dry stretch cut to the longest lag.
    packed = np.zeros(min(known.size, positions.size * (LAGS + 1)) + 2 * LAGS + 2)
    places = np.empty(positions.size, np.uint64)
    sums = np.zeros((2, 2, LAGS))
    clear, clear_above = 0.0, 0  # of the steps that have no gap within the longest lag
    place = 0
    for i in range(positions.size):
        at, depth = positions[i], depths[i]
        place += min(at - positions[max(i - 1, 0)], LAGS + 1)
        packed[np.uint64(place)], places[i] = depth, place
        if (
            LAGS <= at < known.size - LAGS
            and gaps_before[np.uint64(at + LAGS + 1)] == gaps_before[np.uint64(at - LAGS)]
        ):
            clear += depth
            clear_above += depth > indicator_threshold
            continue
        for lag in range(1, LAGS + 1):
            sides = int(at + lag < known.size and known[at + lag]) + int(at >= lag and known[at - lag])
            sums[0, 1, lag - 1] += depth * sides
            sums[1, 1, lag - 1] += (depth > indicator_threshold) * sides
    sums[0, 1] += 2 * clear
    sums[1, 1] += 2 * clear_above
    for lag in range(0, LAGS, 4):  # four at a time stay in registers
        a = b = c = d = 0.0  # products of the depths
        e = f = g = h = 0  # and of the indicator
        for i in range(positions.size):
            depth = depths[i]
            first = places[i] + np.uint64(lag + 1)
            one, two = packed[first], packed[first + np.uint64(1)]
            three, four = packed[first + np.uint64(2)], packed[first + np.uint64(3)]
            a = a + depth * one
            b = b + depth * two
            c = c + depth * three
            d = d + depth * four
            limit = indicator_threshold if depth > indicator_threshold else np.inf
            e = e + (one > limit)
            f = f + (two > limit)
            g = g + (three > limit)
            h = h + (four > limit)
        sums[0, 0, lag], sums[0, 0, lag + 1], sums[0, 0, lag + 2], sums[0, 0, lag + 3] = a, b, c, d
        sums[1, 0, lag], sums[1, 0, lag + 1], sums[1, 0, lag + 2], sums[1, 0, lag + 3] = e, f, g, h
    return sums


@kernel
def differences(rain: Rain, observed: Rain) -> tuple[float, float]:
    """Of the differences between two series, step by step: the sum of squares (mm²), and the largest in size (mm)."""
    squares = largest = 0.0
    i = j = 0
    while i < rain.positions.size and j < observed.positions.size:
        ours = rain.positions[i] <= observed.positions[j]
        theirs = observed.positions[j] <= rain.positions[i]
        difference = abs(rain.depths[i] * ours - observed.depths[j] * theirs)
        squares += difference * difference
        largest = max(largest, difference)
        i += ours
        j += theirs
    for rest in (rain.depths[i:], observed.depths[j:]):
        for depth in rest:
            squares += depth * depth
            largest = max(largest, depth)
    return squares, largest


@kernel
def sum_of_peaks(rain: Rain, bounds: Ints) -> float:
    """The sum of the wettest steps of the intervals between the steps `bounds`, which hold all of the rain."""
    total = peak = 0.0
    end = 1
    for i in range(rain.positions.size):
        if rain.positions[i] >= bounds[end]:
            total += peak
            peak = 0.0
            while rain.positions[i] >= bounds[end]:
                end += 1
        peak = max(peak, rain.depths[i])
    return total + peak


@kernel
def windowed(rain: Rain, segment_rows: Ints, window: Floats) -> NDArray[np.float32]:
    """The segments without a gap (rows, window.size), each times `window`, whose length is a power of two.

    `segment_rows` give the row of each consecutive segment of the series, or -1 to leave it out.
    """
    segments = np.zeros((segment_rows.max() + 1, window.size), np.float32)
    shift = int(np.log2(window.size))
    for i in range(rain.positions.size):
        row = segment_rows[rain.positions[i] >> shift]
        column = rain.positions[i] & (window.size - 1)
        if row >= 0:
            segments[row, column] = rain.depths[i] * window[column]
    return segments


@kernel
def spells(
    rain: Rain, wet_threshold: float, months: Months, year_bounds: Ints, gaps_before: Counts
) -> tuple[Floats, Floats, Floats]:
    """Counts the wet spells, and the dry, that have both ends seen. A step is wet from `wet_threshold`.

    Returns their number and their steps (2 kinds, 2, 13), in the year and then by the month of their start; how
    many (2 kinds, SPELL_STEPS.size) last at least each of SPELL_STEPS; and the number and the steps (years, 2) of the
    wet ones, by the year in which they end.
    """
    changes = np.empty(2 * rain.positions.size + 2, np.int64)
    count = 0
    end = -1
    for i in range(rain.positions.size):  # starts and ends of wet spells, in turn
        if rain.depths[i] >= wet_threshold:
            changes[count] = rain.positions[i]
            count += 2 * (rain.positions[i] != end)
            end = rain.positions[i] + 1
            changes[count - 1] = end
    by_month = np.zeros((2, 2, 13))
    lengths = np.zeros((2, SPELL_STEPS[-1] + 1))
    by_year = np.zeros((year_bounds.size - 1, 2))
    year = 0
    for k in range(count - 1):
        first, last = changes[k], changes[k + 1]
        if first > 0 and last < months.size and gaps_before[np.uint64(last + 1)] == gaps_before[np.uint64(first - 1)]:
            month = np.uint64(months[np.uint64(first)] + 1)
            kind = k & 1  # wet and dry take turns
            by_month[kind, 0, month] += 1
            by_month[kind, 1, month] += last - first
            lengths[kind, np.uint64(min(last - first, SPELL_STEPS[-1]))] += 1
            while last > year_bounds[year + 1]:
                year += 1
            by_year[year, 0] += 1 - kind
            by_year[year, 1] += (1 - kind) * (last - first)
    reaching = np.empty((2, SPELL_STEPS.size))
    for kind in range(2):
        for row in range(2):
            by_month[kind, row, 0] = by_month[kind, row].sum()
        for rank in range(SPELL_STEPS.size):
            reaching[kind, rank] = lengths[kind, SPELL_STEPS[rank] :].sum()
    return by_month, reaching, by_year


@kernel
def annual_maxima(rain: Rain, lengths: Ints, year_bounds: Ints, gap_ends: Ints, gaps_before: Counts) -> Floats:
    """The largest sums (lengths, years) of sliding windows without a gap. A window counts in the year that it ends in.

    `lengths` are in steps, and `gap_ends` are the first steps after gaps.
    The largest window ends with rain, or is the first of its year, or the first after a gap.
    """
    positions = rain.positions
    running = np.zeros(rain.positions.size + 1)
    for i in range(positions.size):
        running[i + 1] = running[i] + rain.depths[i]
    maxima = np.zeros((lengths.size, year_bounds.size - 1))
    firsts = np.searchsorted(positions, year_bounds)
    for row in range(lengths.size):
        length = lengths[row]
        low = 0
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
