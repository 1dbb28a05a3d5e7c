"""Runs a route's links over a window of time, and checks every total on the way."""

from dataclasses import dataclass, replace

import numpy as np

from hyetal.core import timing
from hyetal.core.arrays import Bools, Floats, Ints, Keys
from hyetal.core.compiled import kernel
from hyetal.core.model import Link
from hyetal.core.randomness import derive_each
from hyetal.core.series import Series, padded
from hyetal.core.stage import Block, Network, Split
from hyetal.core.tally import Tally

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Guide:
    """The mean over the sites, realised once for each member. Its timing is what the sites share."""

    links: list[Link]
    lanes: "Lanes"
    rows: Ints  # the guide's lane for each lane
    sites: Ints  # each lane's place in its network model
    share: float


@dataclass(frozen=True, eq=False)
class Lanes:
    """Realisations to make of some rows of coarse totals."""

    totals: Floats  # (rows, intervals)
    rows: Ints
    keys: Keys
    # The depths just before and after the totals, as if at the same step; NaN where unknown. (rows, 2)
    outside: Floats
    raining: Bools | None = None  # (rows,): at the start of the totals
    guide: Guide | None = None
    reference: tuple[Series, float] | None = None  # a concurrent gauge, and the share that follows it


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
    block = _block(links, lanes, low - margin, high + margin, owned, tally)
    if guide := lanes.guide:
        if link.splitter.couples:
            areal = _block(guide.links[: len(links)], guide.lanes, low - margin, high + margin, owned, Tally())
            block = replace(block, network=Network(_covering(areal, block, guide.rows), guide.sites))
        elif not link.splitter.movable:  # the sites then share their random numbers
            block = replace(block, keys=_link_keys(link, guide.lanes.keys[guide.rows]))
    split = link.splitter.split(block)

    inner = block.edges[margin : block.edges.size - margin]
    if link.fine.is_regular:
        bounds = (inner - inner[0]) // link.fine.step.microseconds
    else:
        bounds = np.arange(inner.size) * (split.depths.shape[1] // (inner.size - 1))
    offset = link.fine.index(int(inner[0]))
    if link.splitter.movable:
        _share_timing(links, lanes, split, bounds, inner, block.keys, offset)
        if lanes.raining is not None and low <= 0 < high:
            timing.open_with_rain(split.depths[:, bounds[-low] : bounds[1 - low]], lanes.raining[lanes.rows])
    error = largest_error(split.depths, bounds, block.totals, block.rows, margin)
    if not error <= TOLERANCE:
        raise ArithmeticError(f"{link.method} missed a total by {error:g} after {link.coarse.describe(low)}")
    tally.largest_total_error = max(tally.largest_total_error, error)
    # Windows overlap in their margins, so each counts only the intervals that start in it.
    counted = slice(*inner[:-1].searchsorted(owned))
    tally.count(split.flags[:, counted])
    if split.solutions is not None:
        tally.count_solutions(split.solutions[:, counted])
    return split.depths[:, first - offset : last - offset]


def _link_keys(link: Link, keys: Keys) -> Keys:
    return derive_each(keys, np.full(keys.size, link.coarse.step.nominal))


def _block(links: list[Link], lanes: Lanes, first: int, last: int, owned: tuple[int, int], tally: Tally) -> Block:
    link = links[-1]
    totals = np.ascontiguousarray(_depths(links[:-1], lanes, first, last, owned, tally))
    rows = lanes.rows if len(links) == 1 else np.arange(lanes.keys.size)
    return Block(
        totals, link.coarse.edges(first, last), link.coarse.utc_offset_minutes, rows, _link_keys(link, lanes.keys)
    )


def _covering(areal: Block, block: Block, guides: Ints) -> Block:
    """The guide for each lane, with the lane's own total where an earlier stage left the guide dry."""
    own, shared = block.totals[block.rows], areal.totals[areal.rows[guides]]
    if ((own > 0) <= (shared > 0)).all():
        return replace(areal, rows=areal.rows[guides], keys=areal.keys[guides])
    return replace(
        areal, totals=np.where(shared > 0, shared, own), rows=np.arange(guides.size), keys=areal.keys[guides]
    )


def _share_timing(
    links: list[Link], lanes: Lanes, split: Split, bounds: Ints, edges: Ints, keys: Keys, first: int
) -> None:
    link, last, work = links[-1], first + split.depths.shape[1], (split.depths, split.flags, bounds, edges)
    if (guide := lanes.guide) and not link.splitter.couples:
        depths = np.ascontiguousarray(_depths(guide.links[: len(links)], guide.lanes, first, last, (0, 0), Tally()))
        timing.follow(*work, depths, guide.rows, keys, guide.share, False)
    if lanes.reference:
        gauge, share = lanes.reference
        timing.follow(*work, gauge.totals_on(link.fine, first, last)[np.newaxis], 0 * lanes.rows, keys, share, True)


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
