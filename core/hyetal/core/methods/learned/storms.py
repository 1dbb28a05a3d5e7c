"""How the members differ in peakiness: for good, as far as the climate is unknown, and from storm to storm."""

import numpy as np

from hyetal.core.methods.learned.climate import PEAKINESS_UNIT, LargeStorms
from hyetal.core.methods.learned.field import DEPTH_GROWTH
from hyetal.core.numerics.arrays import Floats, Ints, Keys, Singles
from hyetal.core.numerics.compiled import kernel
from hyetal.core.numerics.randomness import bits_at
from hyetal.core.series.timeaxis import DAY

_STREAM = -1000  # apart from those of the passes
_FROM_SHARE = 0.3  # of a large storm's depth
_QUARTER = np.uint64(0xFFFF)


def storm_anomalies(keys: Keys, scores: Floats | None, starts: Ints, errors: Floats, spread: float) -> Singles:
    """`Setting.storms` for realisations whose climates are known to within `errors`, and intervals with these `starts`.

    A member keeps its score times the error. Member 1 has no score, and is all that a single series or a named member
    of a forecast gets. It draws the error anew each day: a long run then leans no way, and a forecast is wide enough.
    """
    scores = np.zeros(keys.size) if scores is None else scores
    spreads = np.hypot(spread, errors * (scores == 0)).round(4)
    return _drawn(keys, starts // DAY, errors * scores / PEAKINESS_UNIT, spreads / PEAKINESS_UNIT)


def with_large_totals(anomalies: Singles, large: LargeStorms, totals: Floats, hours: float) -> tuple[Singles, Singles]:
    """`Setting.storms` and `storm_minutes`, for `totals` (realisations, intervals) of so many hours each."""
    shares = np.nan_to_num(totals) / round(large.depth * (hours / 24) ** DEPTH_GROWTH, 3)
    weights = np.clip((shares - _FROM_SHARE) / (1 - _FROM_SHARE), 0, 1) / PEAKINESS_UNIT
    return (anomalies + large.hours * weights).astype(np.float32), (anomalies + large.minutes * weights).astype(
        np.float32
    )


@kernel
def _drawn(keys: Keys, days: Ints, means: Floats, spreads: Floats) -> Singles:
    found = np.empty((keys.size, days.size), np.float32)
    for row in range(keys.size):
        key = bits_at(keys[row], _STREAM)
        for i in range(days.size):
            bits, total = bits_at(key, days[i]), np.uint64(0)
            for quarter in range(4):  # four uniforms are normal enough, and bounded
                total += (bits >> np.uint64(16 * quarter)) & _QUARTER
            found[row, i] = means[row] + spreads[row] * (total / 65535 - 2) * 3**0.5
    return found
