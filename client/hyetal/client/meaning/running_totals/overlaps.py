"""From totals over windows of time, which may overlap, to depths in consecutive intervals.

That covers running totals (0-6, 0-12 h), buckets that are emptied (0-3, 0-6, 6-9, 6-12 h) and plain depths.
"""

from typing import NamedTuple

import numpy as np

from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.running_totals import PACKING_NOISE


class _Difference(NamedTuple):
    """An interval's depth is a window's total less an earlier window's, or else less the window's other intervals."""

    interval: int
    window: int
    earlier: int | None
    others: list[int]


class Accumulation:
    """Windows from `starts` to `ends`, in any order. Those without a length are left out.

    `edges` bound the intervals that they make, and include `more_edges`. An interval in no window is missing.
    """

    def __init__(self, starts: Ints, ends: Ints, more_edges: Ints | tuple[()] = ()) -> None:
        require((ends >= starts).all(), "", "an interval ends before it starts")
        windows = np.flatnonzero(ends > starts)
        require(windows.size, "", "no value covers an interval of time")
        self._differences: list[_Difference] = []
        if windows.size == starts.size and (starts[1:] == ends[:-1]).all() and len(more_edges) <= starts.size:
            self.edges = np.append(starts, ends[-1])  # the usual case, without sorting
            if np.array_equal(self.edges[: len(more_edges)], more_edges):
                self._plain_windows = self._plain_intervals = windows
                return
        self.edges = _distinct(np.concatenate([starts[windows], ends[windows], np.asarray(more_edges, np.int64)]))
        firsts, lasts = np.searchsorted(self.edges, starts), np.searchsorted(self.edges, ends)
        spans = firsts[windows] * self.edges.size + lasts[windows]
        require(_distinct(spans).size == windows.size, "", "two values cover the same interval of time")
        self._plain_windows = windows[lasts[windows] - firsts[windows] == 1]
        self._plain_intervals = firsts[self._plain_windows]
        if self._plain_windows.size < windows.size:
            self._differences = self._plan({(int(firsts[each]), int(lasts[each])): int(each) for each in windows})

    @property
    def overlaps(self) -> bool:
        return bool(self._differences)

    def _plan(self, by_span: dict[tuple[int, int], int]) -> list[_Difference]:
        """A window settles an interval when that is the only unknown one in it."""
        known = np.zeros(self.edges.size - 1, bool)
        known[self._plain_intervals] = True
        differences = []
        waiting = sorted((span for span in by_span if span[1] - span[0] > 1), key=lambda span: (span[1], -span[0]))
        while waiting:
            unsettled = []
            for first, last in waiting:
                unknown = first + np.flatnonzero(~known[first:last])
                if unknown.size > 1:
                    unsettled.append((first, last))
                elif unknown.size:
                    interval = int(unknown[0])
                    earlier = by_span.get((first, interval)) if interval == last - 1 else None
                    others = [each for each in range(first, last) if each != interval] if earlier is None else []
                    differences.append(_Difference(interval, by_span[first, last], earlier, others))
                    known[interval] = True
            require(len(unsettled) < len(waiting), "", "the intervals overlap in a way that no subtraction undoes")
            waiting = unsettled
        return differences

    def depths(self, totals: Floats, noise: float = PACKING_NOISE) -> Floats:
        """Depths (..., intervals) from totals (..., windows), both in mm.

        A fall of up to `noise` is dry, and is taken off the next rain, so that the last total is kept. A larger fall
        stays as a negative depth, for the caller to refuse by its place in the file.
        """
        depths = np.full((*totals.shape[:-1], self.edges.size - 1), np.nan)
        depths[..., self._plain_intervals] = totals[..., self._plain_windows]
        levels = totals.copy() if self._differences else totals
        for interval, window, earlier, others in self._differences:
            before = depths[..., others].sum(axis=-1) if earlier is None else levels[..., earlier]
            rise = np.round(totals[..., window] - before, 10)
            is_noise = (rise < 0) & (rise >= -noise)
            depths[..., interval] = np.where(is_noise, 0.0, rise)
            levels[..., window] = np.where(is_noise, before, totals[..., window])
        return depths


def _distinct(values: Ints) -> Ints:
    """As np.unique, whose hashing is many times slower on long runs that are already in order."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]
