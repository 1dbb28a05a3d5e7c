"""Where files meet: their times on one axis, the overlaps that must agree, and the gaps between them."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.tables import Table
from hyetal.client.meaning.units import Unit
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.timeaxis import HOUR, format_time

_AGREEMENT = 1e-6  # relative: what 32 bits keep
_NAMED_GAPS = 3


class Span(NamedTuple):
    """The first and the last instant that a file names, for some rows of the joined table."""

    first: int
    last: int
    name: str
    rows: tuple[int, ...]


def require_alike(names: Sequence[str], values: Sequence[object], what: str, advice: str = "") -> None:
    for name, value in zip(names, values, strict=True):
        require(value == values[0], name, f"differs from {names[0]} in {what}" + f"; {advice}" * bool(advice))


def require_one_clock(names: Sequence[str], times: Sequence[StatedTimes | Table]) -> None:
    require_alike(names, [each.calendar for each in times], "its calendar")
    zoned = [each.utc_offset_minutes is None for each in times]
    require_alike(names, zoned, "whether its times have a zone", "convert the one without, giving --timezone")


def forecasts_of(times: Sequence[StatedTimes]) -> list[int | None]:
    """The start of each file's forecast. An analysis, whose reference time is its own, has none."""
    starts = {each.origin for each in times if each.origin is not None and each.origin < each.ends.max()}
    return [each.origin if each.origin in starts else None for each in times]


def joined_times(names: Sequence[str], times: Sequence[StatedTimes]) -> tuple[StatedTimes, list[Ints]]:
    """Each distinct time once, in order, and where those of each file stand among them."""
    require_one_clock(names, times)
    require_alike(names, [each.bounds is None for each in times], "whether its times have bounds")
    keys = [each.stamps[:, np.newaxis] if each.bounds is None else np.sort(each.bounds, axis=1) for each in times]
    distinct, firsts, places = np.unique(np.concatenate(keys), axis=0, return_index=True, return_inverse=True)
    breaks = np.cumsum([len(each) for each in keys])
    parted = np.split(places.ravel(), breaks[:-1])
    for name, own, each in zip(names, parted, times, strict=True):
        if (twice := np.flatnonzero(np.diff(np.sort(own)) == 0)).size:
            raise InvalidInput(name, f"{when(distinct[np.sort(own)[twice[0]], 0], each)} stands twice in it")
    has_bounds = times[0].bounds is not None
    if has_bounds:
        _refuse_crossing(names, times, distinct, np.searchsorted(breaks, firsts, "right"))
    stamps = np.concatenate([each.stamps for each in times])[firsts]
    common = {name: {getattr(each, name) for each in times} for name in ("forecast_start", "epoch")}
    kept: dict[str, Any] = {name: values.pop() if len(values) == 1 else None for name, values in common.items()}
    offset = min(times, key=lambda each: each.offset).utc_offset_minutes
    return replace(
        times[0], stamps=stamps, bounds=distinct if has_bounds else None, utc_offset_minutes=offset, **kept
    ), parted


def _refuse_crossing(names: Sequence[str], times: Sequence[StatedTimes], bounds: Ints, owners: Ints) -> None:
    """Intervals of two files may overlap only as the totals of one count do."""
    lasting = bounds[:, 1] > bounds[:, 0]
    (starts, ends), owners = bounds[lasting].T, owners[lasting]
    longest = np.maximum.accumulate(np.where(ends == np.maximum.accumulate(ends), np.arange(ends.size), 0))
    for at in np.flatnonzero((starts[1:] < ends[longest[:-1]]) & (owners[1:] != owners[longest[:-1]])) + 1:
        one, other = owners[at], owners[longest[at - 1]]
        origin = times[one].origin
        if origin != times[other].origin or (origin is None and starts[at] != starts[longest[at - 1]]):
            raise crossing(names[one], names[other], when(starts[at], times[one]))


def crossing(name: str, other: str, time: str) -> InvalidInput:
    return InvalidInput(f"{name}, at {time}", f"{other} covers that time too, in other steps or by another forecast")


def disagreement(name: str, other: str, where: str, value: float, others: float) -> InvalidInput:
    return InvalidInput(f"{name}, {where}", f"has {value:.7g}, and {other} has {others:.7g}; leave one of them out")


def when(instant: int, times: StatedTimes | Table) -> str:
    return format_time(instant, times.utc_offset_minutes, times.calendar)


def disagree(one: Floats, other: Floats, noise: float = 0.0) -> Bools:
    """A missing value contradicts none."""
    return np.abs(one - other) > noise + _AGREEMENT * np.abs(one)


def factors(name: str, unit: Unit, common: Unit, bounds: Ints | None) -> Floats | float:
    """What turns the values of a file into the `common` unit."""
    if unit.per_hours == common.per_hours:
        return unit.millimetres / common.millimetres
    are_plain_rates = all(each.per_hours and each.per_hours <= 24 for each in (unit, common))
    cause = f"is in {unit.name} and another file in {common.name}, and no time bounds relate the two; convert it first"
    require(are_plain_rates or bounds is not None, name, cause)
    hours = np.ones(1) if bounds is None else np.maximum(np.ptp(bounds, axis=1), 1) / HOUR
    own, wanted = (each._replace(millimetres=1).depths(np.ones(hours.size), hours) for each in (unit, common))
    return own / wanted * unit.millimetres / common.millimetres


def gaps_between(table: Table, spans: Sequence[Span]) -> list[str]:
    """A warning of what is missing between one file of a series and the next, or is one longer step there."""
    by_row: dict[int, list[Span]] = {}
    for span in sorted(spans):
        for row in span.rows:
            by_row.setdefault(row, []).append(span)
    found: dict[str, None] = {}
    lengths = np.diff(table.edges)
    for row, own in by_row.items():
        before = own[0]
        for previous, after in itertools.pairwise(own):
            before = previous if previous.last > before.last else before
            low = max(0, int(np.searchsorted(table.edges, before.last, "right")) - 1)
            high = min(lengths.size, int(np.searchsorted(table.edges, after.first)))
            if before.last >= after.first or low >= high:
                continue
            lost = low + np.flatnonzero(np.isnan(table.depths[row, low:high]))
            is_wide = 0 < low < lengths.size - 1 and lengths[low] > 1.5 * lengths[[low - 1, low + 1]].max()
            if lost.size or is_wide:
                start, end = table.edges[[lost[0], lost[-1] + 1] if lost.size else [low, low + 1]]
                state = "is missing" if lost.size else "is one step"
                found[f"{when(start, table)} to {when(end, table)} {state}, between {before.name} and {after.name}"] = (
                    None
                )
    named = list(found)[:_NAMED_GAPS]
    more = [f"and {len(found) - len(named):,} more"] * (len(found) > len(named))
    return [f"the files leave {'gaps' if len(found) > 1 else 'a gap'}: {'; '.join(named + more)}"] * bool(found)


def gathered(said: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """From each file's warnings. Of those that differ only in their numbers, the first speaks for all."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, warnings in said:
        for warning in warnings:
            alike.setdefault(re.sub(r"\d[\d,.]*", "", warning), []).append((name, warning))
    return [
        f"in {each[0][0]}{f' (and {len(each) - 1:,} more)' * (len(each) > 1)}, {each[0][1]}" for each in alike.values()
    ]
