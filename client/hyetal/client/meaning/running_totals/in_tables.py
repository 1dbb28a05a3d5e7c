"""Running totals in a table: whether it holds them, and the depths that they stand for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hyetal.client.data.tables import Table
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.running_totals.buckets import LocalTimes
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.running_totals import Changes, Likeness, describe_fall, differences, doubt_between_readings
from hyetal.core.series.timeaxis import format_time

_JUDGED_VALUES, _JUDGED_ALONE, _ENOUGH_ALONE = 500_000, 20, 200
_EITHER = "give --cumulative if they are, or --no-cumulative if not"


class RunningSigns(NamedTuple):
    """What a table shows beside its values."""

    is_named: bool = False  # the heading says that they are running totals
    is_hinted: bool = False  # it has a word that is used for plain totals too, such as 'accumulated'
    is_trusted: bool = False  # the file is of a kind that holds plain depths
    has_bare_dates: bool = False
    issued: pd.DatetimeIndex | None = None  # the forecast's issue alone, in the stamps' zone
    offsets: tuple[Ints, Ints] | None = None  # when the stamps' offset from UTC changes, and each that they have


def holds_running_totals(table: Table, signs: RunningSigns, options: ReadOptions, warnings: list[str]) -> bool:
    """So it does if the user says it, or if the heading and the values agree. Values alone are refused or doubted."""
    if options.cumulative is not None or signs.is_trusted or table.depths.shape[1] < 2:
        return bool(options.cumulative)
    totals = table.depths[: _JUDGED_VALUES // 100, : max(100, _JUDGED_VALUES // len(table.depths))]
    starts = table.local_edges[: totals.shape[1]]
    changes = Changes.of(totals)
    likeness = changes.likeness(starts)
    if len(totals) > 1 and totals.shape[1] >= _ENOUGH_ALONE:
        likeness = max(likeness, *(Changes.of(row[np.newaxis]).likeness(starts) for row in totals[:_JUDGED_ALONE]))
    never_falls = not changes.fell.any() and changes.rose.any()
    if (signs.is_named and (likeness or never_falls)) or (signs.is_hinted and likeness == Likeness.PLAIN):
        return True
    is_likely = likeness == Likeness.PLAIN or (likeness and signs.is_hinted)
    require(not is_likely, "", f"the values seldom fall, and look like running totals; {_EITHER}")
    if likeness or signs.is_named or (signs.is_hinted and never_falls and changes.held.any()):
        warnings.append(f"the values are taken as depths, but may be running totals; {_EITHER}")
    return False


def as_depths(
    table: Table,
    times: LocalTimes,
    origin: int | None,
    unlisted: Bools | None,
    options: ReadOptions,
    warnings: list[str],
) -> Table:
    """From totals at the intervals' ends. Those that are `unlisted` have not changed since the one before.

    The `origin` is the local time at which the forecast starts, if the file gives it.
    """
    edges, starts, bucket = table.local_edges, table.local_edges[:-1], options.bucket
    restarts = np.zeros(starts.size, bool)
    if bucket:
        listed = np.asarray(~np.isnan(table.depths).all(axis=0))
        restarts, inside = times.stated_restarts(bucket, edges, origin, listed, warnings)
        restarts = (restarts & (starts >= (starts[0] if origin is None else origin))) | inside
    gaps = np.isnan(table.depths if unlisted is None else _carried_on(table.depths, unlisted, restarts))
    skipped = (gaps & (options.accumulated == "keep")) | (False if unlisted is None else unlisted & ~gaps)
    totals = _carried_on(table.depths, skipped, restarts)
    # Members of one forecast start again together. Gauges need not.
    depths, from_zero, doubt = np.empty_like(totals), origin == starts[0], 0
    for rows in table.sites().values():
        if not bucket:
            found, unseen = times.seen_restarts(Changes.of(totals[rows]), starts, origin)
            restarts, doubt = found.times, doubt or unseen
            totals[rows] = _carried_on(table.depths[rows], skipped[rows], restarts)
            if not (doubt or found.cycle or unlisted is None) and (read := np.flatnonzero(~unlisted[rows[0]])).size:
                at = doubt_between_readings(totals[rows[0], read], times.shown(edges[read + 1]))
                doubt = at and int(read[at])
        from_zero = from_zero or (restarts[0] and (bool(bucket) or (totals[rows, 0] > 0).any()))
        counted = bool(origin == starts[0] or restarts[0])
        depths[rows] = differences(totals[rows], restarts, from_zero=counted, stated=bool(bucket))
    if doubt:
        warnings.append(times.doubt(starts[doubt]))
    depths[gaps] = np.nan
    if (fell := depths < 0).any():
        at, row = np.argwhere(fell.T)[0]
        raise InvalidInput(format_time(edges[at + 1], 0, table.calendar), describe_fall(depths[row, at], bucket))
    if (lost := np.isnan(depths[:, 1:]) & ~gaps[:, 1:] & (np.cumsum(~gaps, axis=1)[:, :-1] > 0)).any():
        warnings.append(
            f"{lost.sum()} rises of the running total come after a gap, so they cover several steps and are taken as "
            "missing (--accumulated keep takes each as its last step's)"
        )
    if from_zero:
        return replace(table, depths=depths.round(10))
    require(starts.size > 1, "", "one running total shows no rain; it only starts the count")
    if (totals[:, 0] > 0).any():
        warnings.append(
            f"the first running total, {np.nanmax(totals[:, 0]):g} mm, only starts the count; if it is rain, "
            "put a row with 0 before it"
        )
    return replace(table, edges=table.edges[1:], depths=depths[:, 1:].round(10))


def _carried_on(totals: Floats, skipped: Bools, restarts: Bools) -> Floats:
    """A total that is skipped is the one before, or 0 if the count has started again."""
    if not skipped.any():
        return totals.copy()
    latest = np.maximum.accumulate(np.where(skipped & ~restarts, 0, np.arange(totals.shape[1])), axis=1)
    return np.take_along_axis(np.where(skipped, np.where(restarts, 0.0, np.nan), totals), latest, axis=1)
