"""The wettest windows of a result: kept under the ceilings wherever they lie, and compared with the training's."""

import numpy as np

from hyetal.core.methods.learned.boxes import Ladder
from hyetal.core.numerics.arrays import Bools, Floats
from hyetal.core.numerics.spread import wettest

_EXACT_LENGTHS, _GROWTH = 12, 1.08  # longer windows are checked in classes, each against its shortest one's ceiling


def keep_under_ceilings(depths: Floats, totals: Floats, tips: Floats, ladder: Ladder) -> None:
    """Evens out each interval of `depths` (realisations, intervals, steps) as far as its sliding windows need.

    `totals` (realisations, intervals + 2) hold a neighbour on each side. The cascade bounds only its own boxes, and a
    burst may straddle two of them, or two intervals.
    """
    steps, ceilings = ladder.steps, ladder.ceilings
    rows, intervals = np.nonzero(totals[:, 1:-1] > ceilings[2] / 2)
    own, total, tip = depths[rows, intervals], totals[rows, intervals + 1], tips[rows]
    running = np.cumsum(np.pad(own, ((0, 0), (1, 0))), axis=1)
    before, after = np.nan_to_num([totals[rows, intervals], totals[rows, intervals + 2]])
    evening, shortest = np.zeros(rows.size), 1
    while shortest < steps and ceilings[min(2 * shortest, steps)] / 2 < total.max(initial=0):
        length = min(shortest if shortest <= _EXACT_LENGTHS else int(shortest * _GROWTH), steps - 1)
        # At an edge, two neighbours may each have half the ceiling of twice the length, or all that the other leaves.
        ceiling, half = ceilings[shortest], ceilings[min(2 * shortest, steps)] / 2
        for depth, most in (
            ((running[:, length:] - running[:, :-length]).max(axis=1), ceiling),
            (running[:, length], np.maximum(half, ceiling - before)),
            (total - running[:, -1 - length], np.maximum(half, ceiling - after)),
        ):
            needed = (depth - most + 1.1 * tip) / np.maximum(depth - total * length / steps, 1e-9)
            evening = np.maximum(evening, np.minimum(needed, 1))
        shortest = length + 1
    over = evening > 0
    share, counts = evening[over, np.newaxis], np.floor(total / tip + 0.05)[over, np.newaxis]
    shares = (1 - share) * running[over] / running[over, -1:] + share * np.arange(steps + 1) / steps
    depths[rows[over], intervals[over]] = np.diff(np.rint(shares * counts)) * total[over, np.newaxis] / counts


def has_window_over(depths: Floats, totals: Floats, length: int, limit: float) -> Bools:
    """Which intervals of `depths` (realisations, intervals, steps) hold over `limit` mm in `length` steps in a row."""
    over = totals > limit
    over[over] = wettest(depths[over], length) > limit
    return over
