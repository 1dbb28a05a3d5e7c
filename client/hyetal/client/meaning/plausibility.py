"""Describes what was read, and doubts what rain on Earth does not do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.client.meaning.units import Unit
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, Step, format_offset, format_time
from hyetal.core.series.world_records import world_record

_PLAUSIBLE_YEAR = (100, 5000)  # mm; inches or tenths read as mm fall outside in nearly every climate
_SMALLEST_PEAK = 0.05  # mm in an hour or more: under what a gauge shows, and what 50 mm are in metres


class Understood(NamedTuple):
    table: Table
    summary: str
    warnings: list[str]


def understood(
    table: Table,
    source: str,
    unit: Unit | None,
    stamps: list[str],
    warnings: list[str],
    masked: int = 0,
    notes: Sequence[str] = (),
) -> Understood:
    """The last step for stations and for grids, whose `table` is their mean. Every check of depths belongs here."""
    steps = list(dict.fromkeys(str(axis.step) for axis, _ in table.segments()))
    step = "1d by the clock" if len(steps) > 1 and table.is_daily else ", ".join(steps[:4])
    facts = [source, unit.name if unit else "mm (assumed)", f"step {step}", *stamps]
    facts += [f"calendar {table.calendar.cf_name}"] * (table.calendar != Calendar.GREGORIAN)
    facts += [f"{masked:,} masked"] * bool(masked)
    extent, doubts = _describe_extent(table)
    least = _SMALLEST_PEAK * min(1, (table.edges[1] - table.edges[0]) / HOUR)
    if not (doubts or unit) and 0 < (peak := np.fmax.reduce(table.depths, axis=None)) < least:
        doubts = [
            f"no value is above {peak:.3g}, which is very little for mm; if they are metres or a rate, give --units"
        ]
    return Understood(table, "; ".join([*facts, *extent, *notes]), list(dict.fromkeys(warnings + doubts)))


def _describe_extent(table: Table) -> tuple[list[str], list[str]]:
    """The period, gaps and mean annual depth in words, and the doubts that they raise."""
    known, offset = ~np.isnan(table.depths), table.utc_offset_minutes
    period = " to ".join(format_time(edge, 0, table.calendar) for edge in table.local_edges[[0, -1]])
    gaps = known.size - np.count_nonzero(known)
    facts = [
        period + ("" if offset is None else f" UTC{format_offset(offset)}"),
        f"{gaps:,} missing ({gaps / known.size:.1%})",
    ]
    lengths = np.diff(table.edges)
    years = sum(int(lengths.sum(where=row)) for row in known) / table.calendar.year
    if not years:
        return facts, ["every value is missing"]
    totals = np.sum(table.depths, axis=1, where=known)
    annual = float(totals.sum() / years)
    # A short record can be a drought or a storm, so it gets wider limits.
    low, high = _PLAUSIBLE_YEAR if years >= 0.9 * len(known) else (0, 30_000 if years > 0.05 * len(known) else np.inf)
    doubt = f"{annual:,.0f} mm a year is rare on Earth; check the unit (--units) and what absent rows mean (--absent)"
    doubts = [] if low <= annual <= high else [doubt]
    doubts += _above_record(table) + _once_a_month(table)
    return [*facts, f"{annual:,.0f} mm a year"], doubts or _near_record(table, float(totals.max()))


def _above_record(table: Table) -> list[str]:
    lengths = np.diff(table.edges)
    peaks = np.fmax.reduce(table.depths, axis=0)
    high = np.flatnonzero(peaks > world_record(lengths.min() / HOUR))
    high = high[peaks[high] > world_record(lengths[high] / HOUR)]
    if not high.size:
        return []
    at = high[0]
    when, length = format_time(table.local_edges[at], 0, table.calendar), int(lengths[at])
    return [
        f"{peaks[at]:,.6g} mm in {Step(length)} from {when} is above the world record of "
        f"{world_record(length / HOUR):,.0f} mm{f', as are {high.size - 1:,} later steps' * (high.size > 1)}; "
        "check the unit (--units) and the codes for missing (--missing)"
    ]


def _once_a_month(table: Table) -> list[str]:
    """Some records list a month's total on its first or last day, and zeros on the others."""
    if table.edges[1] - table.edges[0] != DAY:
        return []
    wet = np.flatnonzero(np.fmax.reduce(table.depths, axis=0) > 0)
    for which, edges in (("first", table.local_edges[wet]), ("last", table.local_edges[wet + 1])):
        if wet.size >= 4 and (edges - month_starts(month_numbers(edges, table.calendar), table.calendar) < DAY).all():
            return [
                f"rain falls only on the {which} day of a month; if these are monthly totals, remove the other days"
            ]
    return []


def _near_record(table: Table, total: float) -> list[str]:
    """For a short file, such as a forecast, whose mean says little."""
    hours = (table.edges[-1] - table.edges[0]) / HOUR
    if total <= world_record(hours) / 3 or hours > 60 * 24:
        return []
    return [
        f"{total:,.0f} mm in {hours:,.4g} hours is rare on Earth, where the record is {world_record(hours):,.0f} mm; "
        "check the unit (--units), and whether these are running totals (--cumulative)"
    ]
