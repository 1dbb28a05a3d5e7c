"""The last steps of every reader of stations: from stamped values to depths in mm on a grid of intervals."""

import functools
from dataclasses import replace

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.frames import days_in_zone, index_at, instants_of, on_edges, tabulate, wall_times
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.data.stored_values import is_noise, no_depth
from hyetal.client.data.tables import Table
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.plausibility import Understood, understood
from hyetal.client.meaning.rows import Rows, local_times, localised
from hyetal.client.meaning.running_totals.in_tables import as_depths, holds_running_totals
from hyetal.client.meaning.stamp_marks import on_gauge_days
from hyetal.client.meaning.timeline import Timeline, settle
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Variable
from hyetal.client.meaning.windows import check_window
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Floats
from hyetal.core.series.calendars import month_numbers, require_same_calendar
from hyetal.core.series.running_totals import PACKING_NOISE, Changes
from hyetal.core.series.series import MAX_DEPTH
from hyetal.core.series.timeaxis import HOUR, MINUTE, format_time

_SAMPLE_VALUES = 2**20


def depths_of_rows(rows: Rows, options: ReadOptions) -> Understood:
    """Depths in mm on a grid of intervals, with a line on how they were read, and what is doubtful."""
    rows = settled(rows)
    options = replace(options, **dict.fromkeys(rows.settled))  # type: ignore[arg-type]
    unit = options.named_unit or rows.unit
    if options.calendar:
        require_same_calendar("--calendar", options.named_calendar, rows.calendar, "the file")
    stamp, absent = options.stamp or rows.stamp, options.absent or rows.absent
    require(len(rows.times), "", "there are no rows of data")
    rows = _on_gauge_days(_without_noise(rows, unit), options, stamp)
    table = _on_grid(rows, options, stamp, unit)
    if unit and unit.per_hours:
        require(not (rows.signs and options.cumulative), "--cumulative", f"a rate in {unit.name} is no running total")
    elif rows.signs and holds_running_totals(table, rows.signs, options, rows.warnings):
        if not (stamp or rows.signs.has_bare_dates):
            stamp = "end"
            table = _on_grid(rows, options, stamp, unit)
        unlisted = ~_listed(rows, options, stamp) if absent == "dry" else None
        times = local_times(rows, options, table.utc_offset_minutes)
        issued, offset = rows.signs.issued, (table.utc_offset_minutes or 0) * MINUTE
        origin = None if issued is None else int(instants_of(localised(issued, options, rows))[0]) + offset
        table = as_depths(table, times, origin, unlisted, options, rows.warnings)
        rows.notes.append("running totals" + f", bucket {options.bucket}" * bool(options.bucket))
    else:
        check_window(rows, table, unit, options)
    stamps = [rows.edges_source if rows.edges is not None else f"stamps at {stamp or 'start (assumed)'}"]
    stamps += [f"absent rows {absent}"] * (absent != "missing")
    return understood(table, rows.source, unit, stamps, rows.warnings, notes=rows.notes)


def _without_noise(rows: Rows, unit: Unit | None) -> Rows:
    """A model's rounding below zero is dry. Any other value that is no depth is refused."""
    values = rows.values
    if not (np.fmin.reduce(values, axis=None) < 0 or np.fmax.reduce(values, axis=None) > MAX_DEPTH):
        return rows
    gaps = np.diff(np.unique(instants_of(rows.times[:999])))
    noise = is_noise(values, unit.depth_in(gaps.min() if gaps.size else HOUR) if unit else 1.0)
    if (bad := ((values < 0) & ~noise) | (values > MAX_DEPTH)).any():
        row, column = np.argwhere(bad.T)[0]
        raise InvalidInput(rows.locate(row), no_depth(values[column, row]))
    return replace(rows, values=np.where(noise, 0.0, values), notes=[*rows.notes, "noise below zero taken as 0"])


def _on_grid(rows: Rows, options: ReadOptions, stamp: str | None, unit: Unit | None) -> Table:
    absent = options.absent or rows.absent
    values = rows.values if rows.present is None or absent == "missing" else np.where(rows.present, rows.values, 0.0)
    table = _tabulated(rows, options, stamp, values, np.nan if absent == "missing" else 0.0)
    if absent == "dry in listed months":  # a sparse file says nothing of a month without a row
        months = month_numbers(table.local_edges[:-1], table.calendar)
        for depths, own in zip(table.depths, _listed(rows, options, stamp), strict=True):
            depths[~np.isin(months, months[own])] = np.nan
    for row, first, last in rows.unknown:
        stamps = table.local_edges[1:] if stamp == "end" else table.local_edges[:-1]
        table.depths[row, np.searchsorted(stamps, first) : np.searchsorted(stamps, last, "right")] = np.nan
    depths = table.depths if unit is None else unit.depths(table.depths, np.diff(table.edges) / HOUR)
    return replace(table, depths=depths, identifiers=rows.identifiers)


def _tabulated(rows: Rows, options: ReadOptions, stamp: str | None, values: Floats, absent: float) -> Table:
    step, localise = options.named_step or rows.step, functools.partial(localised, options=options, rows=rows)
    if rows.edges is not None:
        return on_edges(rows.labels, localise(rows.edges), values, rows.calendar)
    return tabulate(
        rows.labels, rows.times, values, step, rows.calendar, stamp, localise, locate=rows.locate, absent=absent
    )


def _listed(rows: Rows, options: ReadOptions, stamp: str | None) -> Bools:
    """Which intervals have a row."""
    presence = np.ones(rows.values.shape) if rows.present is None else np.where(rows.present, 1.0, np.nan)
    return ~np.isnan(_tabulated(rows, options, stamp, presence, np.nan).depths)


def _on_gauge_days(rows: Rows, options: ReadOptions, stamp: str | None) -> Rows:
    if options.gauge_day is None:
        return rows
    if stamp is None:
        rows.warnings.append(
            "each date is taken as the start of its gauge day; if it is that of the reading, give --stamp end"
        )
    clock = on_gauge_days(wall_times(rows.times), rows.edges is not None, stamp or "start", options)
    return replace(rows, times=days_in_zone(index_at(clock), rows.times.tz))


def settled(rows: Rows) -> Rows:
    if rows.unsettled is None:
        return rows
    stated, rain, options, packing_step, plain, _ = rows.unsettled
    rows = on_intervals(replace(rows, unsettled=None), stated, rain, options, packing_step)
    return rows if rows.edges is not None else plain(rows, stated)


def on_intervals(
    rows: Rows, stated: StatedTimes, rain: Variable, options: ReadOptions, packing_step: float = 0
) -> Rows:
    """`rows` have a value for each of the stated stamps. Bounds and running totals give the result its edges."""
    unit = rows.unit
    assert unit is not None
    noise = max(PACKING_NOISE, packing_step * unit.millimetres)
    if np.fmin.reduce(rows.values, axis=None) < 0:
        rows.values[is_noise(rows.values, unit.depth_in(stated.spacing))] = 0.0

    def changes(everywhere: bool) -> Changes:
        times = None if everywhere else max(100, _SAMPLE_VALUES // len(rows.values))
        return Changes.of(rows.values[:, np.argsort(stated.ends)[:times]] * unit.millimetres, noise)

    line, warning = settle(stated, rain, unit, changes, options)
    rows = replace(rows, warnings=rows.warnings + [warning] * bool(warning))
    if line is None:
        return rows
    require(len(rows.values) * line.edges.size <= MAX_CELLS, "", "the times span too many steps; is one mistyped?")
    doubts = line.doubts(float(np.fmax.reduce(rows.values[:, np.argmin(line.ends)])) * unit.millimetres)
    rows = replace(rows, edges=index_at(line.edges, rows.times.tz), warnings=[*rows.warnings, *doubts])
    if line.subtracts:
        options.refuse(["absent"], "does not apply to running totals; leave it out")
        return _subtracted(rows, line, unit, noise)
    listed = np.ones(rows.values.shape) if rows.present is None else rows.present.astype(float)
    return replace(rows, values=line.depths(rows.values, noise), present=line.depths(listed, noise) == 1)


def _subtracted(rows: Rows, line: Timeline, unit: Unit, noise: float) -> Rows:
    if (rows.values < 0).any():
        raise InvalidInput("", no_depth(rows.values[rows.values < 0][0]))
    depths = line.depths(unit.depths(rows.values, (line.ends - line.starts) / HOUR), noise)
    if (depths < 0).any():
        row, interval = np.argwhere(depths < 0)[0]
        when = format_time(line.edges[interval] + (line.utc_offset_minutes or 0) * HOUR // 60, 0, line.calendar)
        raise InvalidInput(f"{rows.labels[row].column}, from {when}", line.describe_fall(depths[row, interval]))
    hours = np.diff(line.edges) / HOUR
    in_own_unit = depths / unit.millimetres / (hours / unit.per_hours if unit.per_hours else 1)
    source = line.understood if line.count else "bounds given; overlapping totals subtracted"
    return replace(rows, values=in_own_unit, present=None, edges_source=source)
