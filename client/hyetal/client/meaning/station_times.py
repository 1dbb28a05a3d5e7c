"""Puts the station series of a NetCDF or PI file on their intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.stated_times import Clock
from hyetal.client.meaning.stored_values import dry_noise
from hyetal.client.meaning.subtraction import settle
from hyetal.client.meaning.timeline import Timeline
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.running_totals import PACKING_NOISE, Changes
from hyetal.core.series.timeaxis import DAY, HOUR, format_time

_SAMPLE_VALUES = 2**20


def on_intervals(rows: Rows, clock: Clock, rain: Variable, options: ReadOptions, packing_step: float = 0) -> Rows:
    """`rows` have a value for each of the clock's stamps. Bounds and running totals give the result its edges."""
    unit = rows.unit
    assert unit is not None
    noise = max(PACKING_NOISE, packing_step * unit.millimetres)
    dry_noise(rows.values, _usual_depth(unit, clock), packing_step)

    def changes(everywhere: bool) -> Changes:
        times = None if everywhere else max(100, _SAMPLE_VALUES // len(rows.values))
        return Changes.of(rows.values[:, np.argsort(clock.ends)[:times]] * unit.millimetres, noise)

    line, warning = settle(clock, rain, unit, changes, options)
    rows = replace(rows, warnings=rows.warnings + [warning] * bool(warning))
    if line is None:
        return rows
    require(len(rows.values) * line.edges.size <= MAX_CELLS, "", "the times span too many steps; is one mistyped?")
    doubts = line.doubts(float(np.fmax.reduce(rows.values[:, np.argmin(line.ends)])) * unit.millimetres)
    rows = replace(rows, edges=index_like(rows.times, line.edges), warnings=[*rows.warnings, *doubts])
    if line.subtracts:
        options.refuse(["absent"], "does not apply to running totals; leave it out")
        return _subtracted(rows, line, unit, noise)
    listed = np.ones(rows.values.shape) if rows.present is None else rows.present.astype(float)
    return replace(rows, values=line.depths(rows.values, noise), present=line.depths(listed, noise) == 1)


def index_like(times: pd.DatetimeIndex, instants: Ints) -> pd.DatetimeIndex:
    """`instants` in the zone of `times`."""
    index = pd.DatetimeIndex(np.ascontiguousarray(instants).view("M8[us]"))
    return index if times.tz is None else index.tz_localize("UTC").tz_convert(times.tz)


def _usual_depth(unit: Unit, clock: Clock) -> float:
    """The mm that a value of 1 stands for in a usual interval."""
    spacing = float(np.median(np.diff(np.sort(clock.ends)))) if clock.ends.size > 1 else DAY
    return unit.millimetres * (spacing / HOUR / unit.per_hours if unit.per_hours else 1)


def _subtracted(rows: Rows, line: Timeline, unit: Unit, noise: float) -> Rows:
    if (rows.values < 0).any():
        code = f"{rows.values[rows.values < 0][0]:g}"
        raise InvalidInput("", f"{code} is no total of rain; if it means missing, give --missing={code}")
    depths = line.depths(unit.depths(rows.values, (line.ends - line.starts) / HOUR), noise)
    if (depths < 0).any():
        row, interval = np.argwhere(depths < 0)[0]
        when = format_time(line.edges[interval] + (line.utc_offset_minutes or 0) * HOUR // 60, 0, line.calendar)
        raise InvalidInput(f"{rows.labels[row].column}, from {when}", line.describe_fall(depths[row, interval]))
    hours = np.diff(line.edges) / HOUR
    in_own_unit = depths / unit.millimetres / (hours / unit.per_hours if unit.per_hours else 1)
    source = line.understood if line.count else "bounds given; overlapping totals subtracted"
    return replace(rows, values=in_own_unit, present=None, edges_source=source)
