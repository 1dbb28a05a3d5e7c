"""Guides as running sums, from which the rain between any two instants can be read.

So a guide may have any step, phase and offset. The sums are whole numbers, and do not depend on where a window begins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel, kernel_part
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import HOUR

UNIT = 1e-4  # mm
_MISSING_ONE_IN = 12  # steps; with more missing, a guide says nothing of an interval
_USUAL_ROUGHNESS, _PRIOR_RAIN = 0.8, 20.0  # that much rain, in mm, weighs as much as the usual


class Traces(NamedTuple):
    """Several guides, end to end."""

    running: Ints  # the rain before each edge, in `UNIT`
    gaps: NDArray[np.int32]  # the missing steps before each edge
    firsts: Ints  # (guides + 1,): where each guide begins in those
    starts: Ints  # (guides,): instants
    steps: Ints  # (guides,), in microseconds
    roughness: Floats  # (guides,): the change from hour to hour, against the rain. A reanalysis has little

    @classmethod
    def of(cls, guides: Sequence[Series]) -> "Traces":
        firsts = np.cumsum([0, *(len(guide) + 1 for guide in guides)])
        starts, steps = np.array([(guide.axis.start, guide.step.microseconds) for guide in guides]).T.copy()
        traces = cls(np.zeros(firsts[-1], np.int64), np.zeros(firsts[-1], np.int32), firsts, starts, steps, 0.0 * steps)
        for number, guide in enumerate(guides):
            _fill(traces, number, np.array(guide.depths, float))
        return traces


@kernel
def _fill(traces: Traces, guide: int, depths: Floats) -> None:
    running, gaps = traces.running[traces.firsts[guide] :], traces.gaps[traces.firsts[guide] :]
    for i in range(depths.size):
        missing = np.isnan(depths[i])
        running[i + 1] = running[i] + (0 if missing else np.int64(depths[i] / UNIT + 0.5))
        gaps[i + 1] = gaps[i] + missing
    hour, change, before = max(HOUR // traces.steps[guide], 1), 0, 0
    for i in range(0, depths.size - hour + 1, hour):
        rain = running[i + hour] - running[i]
        change, before = change + abs(rain - before), rain
    prior = _PRIOR_RAIN / UNIT
    traces.roughness[guide] = (change + prior * _USUAL_ROUGHNESS) / (running[depths.size] + prior)


@kernel_part
def rain_until(traces: Traces, guide: int, instant: int) -> int:
    """In `UNIT`. Within a step, rain falls evenly."""
    first, step = traces.firsts[guide], traces.steps[guide]
    elapsed = min(max(instant - traces.starts[guide], 0), (traces.firsts[guide + 1] - first - 1) * step)
    whole = elapsed // step
    at, rest = first + whole, elapsed - whole * step
    if rest == 0:
        return traces.running[at]
    return traces.running[at] + np.int64((traces.running[at + 1] - traces.running[at]) * (rest / step))


@kernel_part
def rain_between(traces: Traces, guide: int, start: int, end: int) -> float:
    """In mm, or NaN if too much of that span is missing."""
    first, step = traces.firsts[guide], traces.steps[guide]
    low, high = (start - traces.starts[guide]) // step, -((traces.starts[guide] - end) // step)
    size = traces.firsts[guide + 1] - first - 1
    inner_low, inner_high = min(max(low, 0), size), min(max(high, 0), size)
    known = inner_high - inner_low - (traces.gaps[first + inner_high] - traces.gaps[first + inner_low])
    if (high - low - known) * _MISSING_ONE_IN > high - low:
        return np.nan
    return (rain_until(traces, guide, end) - rain_until(traces, guide, start)) * UNIT


@kernel
def totals_of(traces: Traces, guides: Ints, edges: Ints) -> Floats:
    """The rain (guides, intervals) between the instants `edges`, in mm."""
    totals = np.empty((guides.size, edges.size - 1))
    for row in range(guides.size):
        for i in range(edges.size - 1):
            totals[row, i] = rain_between(traces, guides[row], edges[i], edges[i + 1])
    return totals
