"""The cascade itself: level by level, each wet box is split in two.

A box of an odd number of steps is split unevenly, with the short part first or last by chance, so any whole
ratio of steps has a ladder. W is the share of the short part, which for an even box is the first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.arrays import Flags, Floats, Ints, Keys
from hyetal.core.compiled import kernel
from hyetal.core.randomness import bits_at, derive, gamma, new_stream, normal
from hyetal.core.tally import PMP_CLAMPED, PMP_RAISED

MARGIN = 2  # a split sees its neighbours, whose splits saw theirs; the reach halves with each level
ASYMMETRIES, QUANTILES = 15, 512
PMP_SPREAD = 3.0  # standard deviations at which an uncertain PMP is cut off
_REDRAWS = 20
# Columns of a level. Depths are in mm; the PMPs are infinite in an unbounded model.
INTERCEPT, SLOPE, WET_EFFECT, SIDE_BIAS, SIDE_EFFECT, SHARE_EFFECT, LOG_BETA = range(7)
LARGEST, PMP, PMP_SHORT, PMP_LONG, LOG_BETA_AT_PMP, CURVE_OFFSET, CURVE_EXPONENT = range(7, 14)
COLUMNS = 14


class Ladder(NamedTuple):
    steps: int
    level_of_size: Ints
    levels: Floats  # (levels, COLUMNS)
    quantiles: NDArray[np.float32]  # (levels, ASYMMETRIES, QUANTILES + 1) of W
    resolution: float
    strict: bool
    pmp_sigma: float  # of the logarithm of a member's PMP


@kernel
def logistic(value: float) -> float:
    return 1.0 / (1.0 + math.exp(-value))


@kernel
def beta_curve(
    log_beta: float, largest: float, log_beta_at_pmp: float, pmp: float, asymptote: float
) -> tuple[float, float]:
    """The c and d that take equation 10 through (M, β) and (PMP, β_PMP), by bisection."""
    near, far = math.log10(asymptote / pmp), math.log10(asymptote / largest)
    low, high = 0.0, 20.0
    for _ in range(50):
        exponent = (low + high) / 2
        if near**-exponent - far**-exponent < log_beta_at_pmp - log_beta:
            low = exponent
        else:
            high = exponent
    return log_beta - far**-exponent, exponent


@kernel
def log_beta_at(level: Floats, depth: float, pmp_factor: float) -> float:
    asymptote, pmp = (level[PMP_SHORT] + level[PMP_LONG]) * pmp_factor, level[PMP] * pmp_factor
    if depth >= asymptote:
        return 6.0
    offset, exponent = level[CURVE_OFFSET], level[CURVE_EXPONENT]
    if np.isnan(offset):
        if not (level[LARGEST] < min(depth, pmp) and level[LOG_BETA] < level[LOG_BETA_AT_PMP]):
            return level[LOG_BETA]
        offset, exponent = beta_curve(level[LOG_BETA], level[LARGEST], level[LOG_BETA_AT_PMP], pmp, asymptote)
    return min(max(offset + math.log10(asymptote / depth) ** -exponent, -3.0), 6.0)


@kernel
def _extreme_share(
    level: Floats, depth: float, part: float, asymmetry: float, bits: np.uint64, pmp_factor: float, strict: bool
) -> tuple[float, int]:
    """W for a depth beyond the record, where β grows towards the PMP. Also returns the fallback used."""
    stream = new_stream()
    stream[0] = bits
    precision = 2 * 10 ** log_beta_at(level, depth, pmp_factor)
    mean = logistic(math.log(part / (1 - part)) + level[SHARE_EFFECT] * asymmetry)
    low, high = 1 - level[PMP_LONG] * pmp_factor / depth, level[PMP_SHORT] * pmp_factor / depth
    share = mean
    for _ in range(_REDRAWS):
        short, long = gamma(stream, precision * mean), gamma(stream, precision * (1 - mean))
        share = short / (short + long) if short + long > 0.0 else mean
        if not strict or low <= share <= high:
            return share, 0
    return min(max(share, low, 0.0), high, 1.0), PMP_CLAMPED


@kernel
def _member_pmp_factor(key: np.uint64, sigma: float) -> float:
    stream = new_stream()
    stream[0] = derive(key, -1)
    return math.exp(sigma * min(max(normal(stream), -PMP_SPREAD), PMP_SPREAD))


@kernel
def split(
    depths: Floats, flags: Flags, totals: Floats, rows: Ints, keys: Keys, first_ordinal: int, ladder: Ladder
) -> None:
    steps, levels, quantiles, resolution = ladder.steps, ladder.levels, ladder.quantiles, ladder.resolution
    level_of_size, intervals = ladder.level_of_size, totals.shape[1]
    top_pmp = levels[level_of_size[steps], PMP]
    bounded = not math.isinf(top_pmp)
    # Two generations of wet and unknown boxes in time order, from place 1 so that each has a box before it.
    starts, sizes = np.empty((2, intervals * steps + 3), np.int32), np.empty((2, intervals * steps + 3), np.int32)
    amounts, roots = np.empty((2, intervals * steps + 3)), np.empty(intervals * steps + 3)
    starts[:, 0], sizes[:, 0], roots[0] = -2, 1, 0.0
    for lane in range(keys.size):
        coarse, now, end = totals[rows[lane]], 0, 1
        member_factor = _member_pmp_factor(keys[lane], ladder.pmp_sigma) if bounded else 1.0
        for i in range(intervals):
            starts[0, end], sizes[0, end], amounts[0, end] = i * steps, steps, coarse[i]
            end += coarse[i] != 0.0
            if MARGIN <= i < intervals - MARGIN and coarse[i] > top_pmp * member_factor:
                flags[lane, i - MARGIN] = PMP_RAISED
        longest = steps
        while longest > 1:
            key, out, later = derive(keys[lane], longest), 1, 1 - now
            longest -= longest // 2
            for box in range(1, end):
                roots[box] = math.sqrt(amounts[now, box] / sizes[now, box])
            starts[now, end], roots[end] = -2, 0.0
            for box in range(1, end):
                start, size, depth = starts[now, box], sizes[now, box], amounts[now, box]
                if size == 1 or np.isnan(depth):
                    starts[later, out], sizes[later, out], amounts[later, out] = start, size, depth
                    out += 1
                    continue
                own = roots[box]
                before = roots[box - 1] if starts[now, box - 1] + sizes[now, box - 1] == start else 0.0
                after = roots[box + 1] if starts[now, box + 1] == start + size else 0.0
                before, after = own / 2 if np.isnan(before) else before, own / 2 if np.isnan(after) else after

                bits = bits_at(key, first_ordinal * steps + start)
                one = (float(np.int64(bits >> np.uint64(33))) + 0.5) * 2.0**-31
                other = (float(np.int64(bits >> np.uint64(1) & np.uint64(2**31 - 1))) + 0.5) * 2.0**-31
                short_last = np.int64(bits & np.uint64(1)) & size
                asymmetry = (before - after) / (before + own + after + 1e-300) * (1 - 2 * short_last)
                number = level_of_size[size]

                odds = levels[number, INTERCEPT] + levels[number, WET_EFFECT] * ((before > 0.0) + (after > 0.0))
                ceiling, factor = 1.0, 1.0
                if bounded:
                    factor = max(member_factor, coarse[start // steps] / top_pmp)
                    limit = levels[number, PMP_SHORT] * factor
                    ceiling = logistic(odds + levels[number, SLOPE] * math.log(limit)) if depth < limit else 0.0
                whole = one < ceiling - logistic(odds + levels[number, SLOPE] * math.log(depth))
                if whole or depth < 2 * resolution:
                    share = 1.0 * (
                        other < logistic(levels[number, SIDE_BIAS] + levels[number, SIDE_EFFECT] * asymmetry)
                    )
                    in_short = share * depth
                elif bounded and depth > min(levels[number, LARGEST], levels[number, PMP_SHORT] * factor):
                    share, flag = _extreme_share(
                        levels[number], depth, size // 2 / size, asymmetry, bits, factor, ladder.strict
                    )
                    in_short = share * depth
                    if MARGIN <= start // steps < intervals - MARGIN:
                        flags[lane, start // steps - MARGIN] |= flag
                else:
                    column, at = np.uint64((asymmetry + 1) * (ASYMMETRIES * 0.499999)), other * QUANTILES
                    cell = np.uint64(at)
                    low, high = quantiles[number, column, cell], quantiles[number, column, cell + np.uint64(1)]
                    in_short = min(max((low + (high - low) * (at - cell)) * depth, resolution), depth - resolution)

                first_size = size // 2 + short_last
                first = depth - in_short if short_last else in_short
                starts[later, out], sizes[later, out], amounts[later, out] = start, first_size, first
                out += first > 0.0
                starts[later, out], sizes[later, out], amounts[later, out] = (
                    start + first_size,
                    size - first_size,
                    depth - first,
                )
                out += depth > first
            now, end = later, out
        for box in range(1, end):
            at = starts[now, box] - MARGIN * steps
            if 0 <= at < depths.shape[1]:
                for j in range(at, at + sizes[now, box]):
                    depths[lane, j] = amounts[now, box]
