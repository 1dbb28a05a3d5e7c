"""Runs a route's links over a window of time, and checks every total on the way."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.arrays import Floats, Ints, Keys
from hyetal.core.compiled import kernel
from hyetal.core.model import Link
from hyetal.core.randomness import derive_each
from hyetal.core.series import padded
from hyetal.core.stage import Block
from hyetal.core.tally import Tally

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Lanes:
    """Realisations to make of some rows of coarse totals."""

    totals: Floats  # (rows, intervals)
    rows: Ints
    keys: Keys
    # The depths just before and after the totals, as if at the same step; NaN where unknown. (rows, 2)
    outside: Floats


def generate(links: list[Link], lanes: Lanes, start: int, end: int, tally: Tally) -> Floats:
    """The depths (lanes, steps) of [start, end) on the last link's fine axis."""
    first, last = links[-1].fine.covering(start, end)
    return _depths(links, lanes, first, last, (start, end), tally)


def _depths(links: list[Link], lanes: Lanes, first: int, last: int, owned: tuple[int, int], tally: Tally) -> Floats:
    """Each link asks the one before it for the intervals that it needs, margins included."""
    if not links:
        return _input_totals(lanes, first, last)
    link, margin = links[-1], links[-1].splitter.margin
    low, high = link.coarse.covering(link.fine.edge(first), link.fine.edge(last))
    totals = np.ascontiguousarray(_depths(links[:-1], lanes, low - margin, high + margin, owned, tally))
    edges = link.coarse.edges(low - margin, high + margin)
    rows = lanes.rows if len(links) == 1 else np.arange(lanes.keys.size)
    keys = derive_each(lanes.keys, np.full(lanes.keys.size, link.coarse.step.nominal))
    split = link.splitter.split(Block(totals, edges, link.coarse.utc_offset_minutes, rows, keys))

    inner = edges[margin : edges.size - margin]
    if link.fine.is_regular:
        bounds = (inner - inner[0]) // link.fine.step.microseconds
    else:
        bounds = np.arange(inner.size) * (split.depths.shape[1] // (inner.size - 1))
    error = largest_error(split.depths, bounds, totals, rows, margin)
    if not error <= TOLERANCE:
        raise ArithmeticError(f"{link.method} missed a total by {error:g} after {link.coarse.describe(low)}")
    tally.largest_total_error = max(tally.largest_total_error, error)
    # Windows overlap in their margins, so each counts only the intervals that start in it.
    counted = slice(*np.searchsorted(inner[:-1], owned))
    tally.count(split.flags[:, counted])
    if split.solutions is not None:
        tally.count_solutions(split.solutions[:, counted])
    skipped = first - link.fine.index(int(inner[0]))
    return split.depths[:, skipped : skipped + last - first]


def _input_totals(lanes: Lanes, first: int, last: int) -> Floats:
    totals = padded(lanes.totals, first, last)
    for side, at in enumerate((-1, lanes.totals.shape[1])):
        if first <= at < last:
            totals[:, at - first] = lanes.outside[:, side]
    return totals


@kernel
def largest_error(depths: Floats, bounds: Ints, totals: Floats, rows: Ints, margin: int) -> float:
    """Relative to the total. Infinite for a negative depth, rain in a dry interval, or a gap out of place."""
    largest = 0.0
    for lane in range(depths.shape[0]):
        for i in range(bounds.size - 1):
            wanted = totals[rows[lane], i + margin]
            total, negative = 0.0, False
            for j in range(np.uint64(bounds[i]), np.uint64(bounds[i + 1])):  # unsigned: no check for wrap-around
                total += depths[lane, j]
                negative |= depths[lane, j] < 0.0
            if negative or np.isnan(total) != np.isnan(wanted):
                return np.inf
            if total != wanted and not np.isnan(wanted):
                largest = max(largest, abs(total - wanted) / wanted)
    return largest
