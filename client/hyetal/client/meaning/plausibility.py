"""Describes what was read, and doubts what rain on Earth does not do."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.client.meaning.units import Unit
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, HOUR, Step, format_offset, format_time
from hyetal.core.series.world_records import world_record

_PLAUSIBLE_YEAR = (100, 5000)  # mm; inches or tenths read as mm fall outside in nearly every climate
_WETTEST_SPELL = 30_000  # mm a year, for a record shorter than one, which can be a drought or a storm
_SHORTEST_SPELL = 0.05  # years: a shorter record may hold as much as one of this length
_CODES = (999, 999.9, 999.99, 8888, 9999, 9999.9, 32767, 65535, 99999)
_SMALLEST_PEAK = 0.05  # mm in an hour or more: under what a gauge shows, and what 50 mm are in metres


class Understood(NamedTuple):
    table: Table
    summary: str
    warnings: list[str]


class Extremes:
    """The wettest steps and the wettest series among any number of series, which are added a few at a time."""

    def __init__(self, edges: Ints, calendar: Calendar) -> None:
        self._lengths, self._year = np.diff(edges), calendar.year
        self._hours = (edges[-1] - edges[0]) / HOUR
        self.peaks = np.full(self._lengths.size, np.nan)
        self._highest = (0.0, "")  # the depth, and whose it is
        self._wettest = (1.0, 0.0, 0.0, "")  # how many times its limit, the total, its years, and whose it is

    def add(self, depths: Floats, name: Callable[[int], str]) -> tuple[Floats, Floats]:
        """Takes (series, intervals), and returns each one's total and its years without the gaps."""
        known = ~np.isnan(depths)
        totals = np.sum(depths, axis=1, where=known)
        years = np.sum(np.broadcast_to(self._lengths, known.shape), axis=1, where=known) / self._year
        peaks = np.fmax.reduce(depths, axis=0)
        np.fmax(self.peaks, peaks, out=self.peaks)
        if (highest := np.fmax.reduce(peaks)) > self._highest[0]:
            self._highest = (highest, name(int(np.nanargmax(depths[:, np.nanargmax(peaks)]))))
        limits = np.where(years >= 0.9, _PLAUSIBLE_YEAR[1] * years, _WETTEST_SPELL * np.maximum(years, _SHORTEST_SPELL))
        if self._is_short:
            limits = np.minimum(limits, world_record(self._hours) / 3)
        at = int(np.argmax(totals / limits))
        if totals[at] / limits[at] > self._wettest[0]:
            self._wettest = (totals[at] / limits[at], totals[at], years[at], name(at))
        return totals, years

    @property
    def _is_short(self) -> bool:
        return bool(self._hours <= 60 * 24)

    def above_record(self, table: Table) -> list[str]:
        peaks, lengths = self.peaks, self._lengths
        high = np.flatnonzero(peaks > world_record(lengths.min() / HOUR))
        high = high[peaks[high] > world_record(lengths[high] / HOUR)]
        if not high.size:
            return []
        at = high[0]
        when, length = format_time(table.local_edges[at], 0, table.calendar), int(lengths[at])
        return [
            f"{peaks[at]:,.6g} mm in {Step(length)} from {when} is above the world record of "
            f"{world_record(length / HOUR):,.0f} mm{f', as are {high.size - 1:,} later steps' * (high.size > 1)}; "
            f"{f'the highest is in {self._highest[1]}; ' * bool(self._highest[1])}"
            "check the unit (--units) and the codes for missing (--missing)"
        ]

    def like_a_code(self, unit: Unit | None) -> list[str]:
        """The highest value, if it is a usual code for missing in the file's own unit."""
        depth, whose = self._highest
        if not depth:
            return []
        hours = self._lengths[[np.nanargmax(self.peaks)]] / HOUR
        value = depth / (unit.depths(np.ones(1), hours)[0] if unit else 1)
        return [
            f"the highest value{f', in {whose},' * bool(whose)} is {code}; if that means missing, give --missing={code}"
            for code in _CODES
            if abs(value - code) < 1e-6 * code
        ]

    def too_wet(self, of_grid: bool) -> list[str]:
        _, total, years, whose = self._wettest
        if not total:
            return []
        where = f" in {whose}" * bool(whose)
        if not self._is_short:
            return [_rare_year(total / years, of_grid, where)]
        return [
            f"{total:,.0f} mm in {self._hours:,.4g} hours{where} is rare on Earth, where the record is "
            f"{world_record(self._hours):,.0f} mm; "
            "check the unit (--units), and whether these are running totals (--cumulative)"
        ]


def understood(
    table: Table,
    source: str,
    unit: Unit | None,
    stamps: list[str],
    warnings: list[str],
    masked: int = 0,
    notes: Sequence[str] = (),
    extremes: Extremes | None = None,
) -> Understood:
    """The last step for stations and for grids, which give their mean and their cells' `extremes`.

    Every check of depths belongs here.
    """
    steps = list(dict.fromkeys(str(axis.step) for axis, _ in table.segments()))
    step = "1d by the clock" if len(steps) > 1 and table.is_daily else ", ".join(steps[:4])
    facts = [source, unit.name if unit else "mm (assumed)", f"step {step}", *stamps]
    facts += [f"calendar {table.calendar.cf_name}"] * (table.calendar != Calendar.GREGORIAN)
    facts += [f"{masked:,} masked"] * bool(masked)
    own = Extremes(table.edges, table.calendar)
    totals, years = own.add(table.depths, lambda row: repr(table.labels[row].column) * (len(table.labels) > 1))
    extremes = extremes or own
    extent, doubts = _describe_extent(table, totals, years, extremes is not own)
    doubts = (doubts + extremes.above_record(table) + _once_a_month(table)) or extremes.too_wet(extremes is not own)
    if not any("--missing=" in each for each in warnings):
        doubts += extremes.like_a_code(unit)
    least = _SMALLEST_PEAK * min(1, (table.edges[1] - table.edges[0]) / HOUR)
    if not (doubts or unit) and 0 < (peak := np.fmax.reduce(table.depths, axis=None)) < least:
        doubts = [
            f"no value is above {peak:.3g}, which is very little for mm; if they are metres or a rate, give --units"
        ]
    return Understood(table, "; ".join([*facts, *extent, *notes]), list(dict.fromkeys(warnings + doubts)))


def _describe_extent(table: Table, totals: Floats, years: Floats, of_grid: bool) -> tuple[list[str], list[str]]:
    """The period, gaps and mean annual depth in words, and the doubts that they raise."""
    known, offset = ~np.isnan(table.depths), table.utc_offset_minutes
    period = " to ".join(format_time(edge, 0, table.calendar) for edge in table.local_edges[[0, -1]])
    gaps = known.size - np.count_nonzero(known)
    facts = [
        period + ("" if offset is None else f" UTC{format_offset(offset)}"),
        f"{gaps:,} missing ({gaps / known.size:.1%})",
    ]
    if not years.any():
        return facts, ["every value is missing"]
    annual, length = float(totals.sum() / years.sum()), years.mean()
    low, high = _PLAUSIBLE_YEAR if length >= 0.9 else (0, _WETTEST_SPELL if length > _SHORTEST_SPELL else np.inf)
    return [*facts, f"{annual:,.0f} mm a year"], [] if low <= annual <= high else [_rare_year(annual, of_grid)]


def _rare_year(annual: float, of_grid: bool, where: str = "") -> str:
    advice = "the codes for missing (--missing)" if of_grid else "what absent rows mean (--absent)"
    return f"{annual:,.0f} mm a year{where} is rare on Earth; check the unit (--units) and {advice}"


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
