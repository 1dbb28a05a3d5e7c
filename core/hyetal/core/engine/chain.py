"""Runs a route's links over a window of time, and checks every total on the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hyetal.core.engine import shared_timing
from hyetal.core.engine.drizzle import split_around_drizzle
from hyetal.core.engine.limits import Limits, flatten, limits_of, pmp_ceilings
from hyetal.core.engine.own_record import OwnRecord, restore
from hyetal.core.engine.realisations import Leader, Realisations
from hyetal.core.engine.route import Link
from hyetal.core.engine.tally import Tally
from hyetal.core.methods.fallbacks import BEYOND_RECORD
from hyetal.core.methods.splitter import Block, Network, Opening, Split
from hyetal.core.numerics.arrays import Floats, Ints, Keys
from hyetal.core.numerics.compiled import kernel
from hyetal.core.numerics.randomness import derive_each

TOLERANCE = 1e-9
Span = tuple[int, int]  # two instants


def generate(links: list[Link], wanted: Realisations, start: int, end: int, tally: Tally) -> Floats:
    """The depths (realisations, steps) from the instant `start` until `end`, on the last link's fine axis.

    What happens in the coarse intervals that start in that span is counted into `tally`.
    """
    first, last = links[-1].fine.covering(start, end)
    return _depths(links, wanted, first, last, (start, end), tally)


def _depths(links: list[Link], wanted: Realisations, first: int, last: int, owned: Span, tally: Tally) -> Floats:
    """Steps `first` to `last - 1`. Each link asks the one before it for the intervals it needs, margins included."""
    if not links:
        return wanted.inputs.window(first, last)
    link = links[-1]
    margin = link.splitter.margin
    low, high = link.coarse.covering(link.fine.edge(first), link.fine.edge(last))
    block = _block(links, wanted, low - margin, high + margin, owned, tally)
    if wanted.leader and (link.splitter.couples or not link.splitter.movable):
        split = _split_together(block, links, wanted.leader, low - margin, high + margin)
    else:
        split = split_around_drizzle(link.splitter, block, link.coarse.step)

    edges = block.edges[margin : block.edges.size - margin]
    bounds = _step_bounds(link, edges, split)
    offset = link.fine.index(int(edges[0]))
    if any(each.splitter.strict for each in links[:-1]):
        flatten(split.depths, split.flags, bounds, _strict_limits(links, wanted, block))
    if wanted.leader or wanted.reference:
        _share_timing(links, wanted, block, split, bounds, edges)
    if block.kept is not None:
        inner = block.kept[block.rows, margin * link.steps : -margin * link.steps]
        restore(split.depths, inner, block.totals[block.rows, margin:-margin])
    error = largest_error(split.depths, bounds, block.totals, block.rows, margin)
    if not error <= TOLERANCE:
        raise ArithmeticError(f"{link.method} missed a total by {error:g} after {link.coarse.describe(low)}")
    tally.largest_total_error = max(tally.largest_total_error, error)
    # Windows overlap in their margins, so each counts only the intervals that start in it.
    counted = slice(*edges[:-1].searchsorted(owned))
    totals = block.totals[:, margin:][:, counted]
    flags = split.flags[:, counted]
    if link.largest_total < np.inf and (beyond := totals > link.largest_total).any():
        flags[beyond[block.rows]] |= BEYOND_RECORD
    tally.count(flags, totals, block.rows)
    if len(links) == 1:
        tally.count_rain(totals, block.rows)
    if split.solutions is not None:
        tally.count_solutions(split.solutions[:, counted])
    return split.depths[:, first - offset : last - offset]


def _step_bounds(link: Link, edges: Ints, split: Split) -> Ints:
    """Where each coarse edge lies among the split's fine steps."""
    if link.fine.is_regular:
        return (edges - edges[0]) // link.fine.step.microseconds
    steps = split.depths.shape[1] // (edges.size - 1)
    return np.arange(edges.size) * steps


def _link_keys(link: Link, keys: Keys) -> Keys:
    return derive_each(keys, np.full(keys.size, link.coarse.step.nominal))


def _block(links: list[Link], wanted: Realisations, first: int, last: int, owned: Span, tally: Tally) -> Block:
    link = links[-1]
    totals = np.ascontiguousarray(_depths(links[:-1], wanted, first, last, owned, tally))
    # After the first link, each realisation has totals of its own.
    rows = wanted.rows if len(links) == 1 else np.arange(wanted.keys.size)
    keys = _link_keys(link, wanted.keys)
    inputs = slice(None) if len(links) == 1 else wanted.rows  # of each row of the totals
    traits = None if wanted.inputs.traits is None else wanted.inputs.traits[inputs]
    opening = None
    if wanted.inputs.initial_rates is not None and first <= 0 < last:
        opening = Opening(-first, wanted.inputs.initial_rates[wanted.rows])
    sites = wanted.inputs.sites and wanted.inputs.sites.take(wanted.rows)
    edges = link.coarse.edges(first, last)
    evidence = kept = None
    if wanted.inputs.blend and link.splitter.takes_guides:
        evidence = wanted.inputs.blend.take(inputs).evidence(totals, edges, link.steps)
        kept = _kept(link, wanted.inputs.own_records, totals, first) if len(links) == 1 else None
    return Block(
        totals,
        edges,
        link.coarse.utc_offset_minutes,
        rows,
        keys,
        None,
        traits,
        wanted.scores,
        opening,
        sites,
        evidence,
        kept,
        calendar=link.coarse.calendar,
    )


def _kept(link: Link, records: Sequence[OwnRecord | None], totals: Floats, first: int) -> Floats | None:
    """`Block.kept`, for `totals` that begin with the link's interval `first`."""
    if not any(records):
        return None
    kept = np.full((len(totals), totals.shape[1] * link.steps), np.nan)
    for row, record in enumerate(records):
        if record and record.series.step.divides(link.fine.step):
            kept[row] = record.kept(link.fine, first * link.steps, totals[row], link.steps)
    return kept


def _split_together(block: Block, links: list[Link], leader: Leader, first: int, last: int) -> Split:
    """The split of sites that go together, for a splitter whose depths are not simply moved afterwards."""
    link = links[-1]
    if link.splitter.couples:
        areal = _block(leader.links[: len(links)], leader.means, first, last, (0, 0), Tally())
        areal = _covering(areal, block, leader.numbers)
        together = replace(block, network=Network(areal, leader.sites))
        apart = replace(block, network=Network(replace(areal, keys=block.keys), leader.sites))
        share = leader.network_share
    else:  # the sites share their random numbers
        together = replace(block, keys=_link_keys(link, leader.means.keys[leader.numbers]))
        apart = block
        share = leader.share
    split = split_around_drizzle(link.splitter, together, link.coarse.step)
    edges = block.edges[link.splitter.margin : block.edges.size - link.splitter.margin]
    alone = ~shared_timing.following(block.keys, edges, share)
    if alone.any():
        own = split_around_drizzle(link.splitter, apart, link.coarse.step)
        np.copyto(split.depths, own.depths, where=alone.repeat(np.diff(_step_bounds(link, edges, split)), axis=1))
        np.copyto(split.flags, own.flags, where=alone)
        if split.solutions is not None and own.solutions is not None:
            np.copyto(split.solutions, own.solutions, where=alone[..., np.newaxis])
    return split


def _covering(areal: Block, block: Block, leaders: Ints) -> Block:
    """The leader for each realisation, with its own total where an earlier stage left the leader dry."""
    own = block.totals[block.rows]
    shared = areal.totals[areal.rows[leaders]]
    keys = areal.keys[leaders]
    if ((own > 0) <= (shared > 0)).all():
        return replace(areal, rows=areal.rows[leaders], keys=keys)
    return replace(areal, totals=np.where(shared > 0, shared, own), rows=np.arange(leaders.size), keys=keys)


def _strict_limits(links: list[Link], wanted: Realisations, block: Block) -> Limits:
    """The last link's limits, with no ceilings but the strict PMPs of the links before it."""
    strict = [link for link in links[:-1] if link.splitter.strict]
    ceilings = pmp_ceilings(strict, [_link_keys(link, wanted.keys) for link in strict], links[-1])[1]
    return limits_of(links[-1:], [block.keys], block)._replace(ceilings=ceilings)


def _share_timing(
    links: list[Link], wanted: Realisations, block: Block, split: Split, bounds: Ints, edges: Ints
) -> None:
    link, leader, reference = links[-1], wanted.leader, wanted.reference
    first = link.fine.index(int(edges[0]))
    last = first + split.depths.shape[1]

    def follow(leaders: Floats, numbers: Ints, share: float, observed: bool) -> None:
        chosen = shared_timing.following(block.keys, edges, share)
        limits = limits_of(links, [_link_keys(each, wanted.keys) for each in links], block)
        leaders = np.ascontiguousarray(leaders)
        shared_timing.follow(split.depths, split.flags, bounds, chosen, leaders, numbers, observed, limits)

    if leader and link.splitter.movable and not link.splitter.couples:
        means = _depths(leader.links[: len(links)], leader.means, first, last, (0, 0), Tally())
        follow(means, leader.numbers, leader.share, observed=False)
    if reference and link.method:
        gauge = reference.record.totals_on(link.fine, first, last)
        follow(gauge[np.newaxis], np.zeros_like(wanted.rows), reference.share, observed=True)


@kernel
def largest_error(depths: Floats, bounds: Ints, totals: Floats, rows: Ints, margin: int) -> float:
    """The largest error in a total, relative to that total.

    Steps `bounds[i]` to `bounds[i + 1] - 1` of `depths` (realisations, steps) should add up to column `i + margin` of
    their row of `totals`. It is infinite for a negative depth, rain in a dry interval, or a gap out of place.
    """
    largest = 0.0
    for realisation in range(depths.shape[0]):
        for i in range(bounds.size - 1):
            wanted = totals[rows[realisation], i + margin]
            total, negative = 0.0, False
            for j in range(np.uint64(bounds[i]), np.uint64(bounds[i + 1])):  # unsigned: no check for wrap-around
                total += depths[realisation, j]
                negative |= depths[realisation, j] < 0.0
            if negative or np.isnan(total) != np.isnan(wanted):
                return np.inf
            if total != wanted and not np.isnan(wanted):
                largest = max(largest, abs(total - wanted) / wanted)
    return largest
