"""A grid's times: from its coordinates to intervals, and back to coordinates."""

from dataclasses import replace
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.data.calendars import TimeUnits, from_cftimes, is_cftime, to_cftimes
from hyetal.client.data.tables import Table
from hyetal.client.meaning.grid_options import GridOptions
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import parse_zone
from hyetal.client.meaning.stated_times import REFERENCE_TIME, UNZONED, Clock, marks_of
from hyetal.client.meaning.subtraction import Settled
from hyetal.client.meaning.timeline import Timeline, of_marks, step_of
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, MINUTE, SECOND, format_offset


def time_coordinate(dataset: xr.Dataset, rain: xr.DataArray) -> xr.DataArray:
    """The coordinate that says when each field is valid."""
    along = [dataset[name] for name, each in dataset.variables.items() if set(each.dims) <= set(rain.dims)]
    clocks = [each for each in along if _holds_times(each) and not _is_reference(each)]
    require(clocks, "", f"no coordinate of {rain.name!r} holds times, with units like 'hours since 2000-01-01'")
    clocks.sort(key=lambda each: (-each.ndim, each.name not in rain.dims))
    several = "the grid holds several forecasts; select one"
    require(clocks[0].ndim <= 1, str(clocks[0].name), several)
    return clocks[0]


def _holds_times(variable: xr.DataArray) -> bool:
    if variable.dtype == object:
        return bool(variable.size) and is_cftime(variable.values.flat[0])
    return variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units", ""))


def _is_reference(variable: xr.DataArray) -> bool:
    return REFERENCE_TIME in (variable.attrs.get("standard_name"), variable.name)


def _instants(variable: xr.DataArray, attributes: dict[str, Any]) -> tuple[Ints, Calendar, int]:
    """Also the offset that undecoded units name. Bounds take the `attributes` of their coordinate."""
    with within(str(variable.name)):
        if variable.dtype == object:
            instants, calendar = from_cftimes(variable.values)
            return _to_the_millisecond(instants), calendar, 0
        if variable.dtype.kind == "M":
            times = np.asarray(variable.values, "M8[us]")
            require(times.size and not np.isnat(times).any(), "", "is empty or has a gap")
            return _to_the_millisecond(times.view(np.int64)), Calendar.GREGORIAN, 0
        units = TimeUnits.parse(str(attributes["units"]), str(attributes.get("calendar", "")))
        return units.decode(variable.values), units.calendar, units.utc_offset_minutes


def _to_the_millisecond(instants: Ints) -> Ints:
    """Times that were decoded from fractions of a day miss it."""
    return (instants + 500) // 1000 * 1000


def bounds_name(coordinate: xr.DataArray) -> str | None:
    return coordinate.attrs.get("bounds", coordinate.encoding.get("bounds"))


def clock_of(dataset: xr.Dataset, time: xr.DataArray) -> Clock:
    stamps, calendar, offset = _instants(time, time.attrs)
    bounds = None
    if bounds_name(time) in dataset.variables:
        bounds = _instants(dataset[bounds_name(time)], time.attrs)[0]
        require(bounds.size == 2 * stamps.size, str(time.name), "its bounds are not two for each time")
        transposed = dataset[bounds_name(time)].dims[0] not in time.dims
        bounds = bounds.reshape(2, -1).T if transposed else bounds.reshape(-1, 2)
    zone = None if time.attrs.get("comment") == UNZONED else offset
    return Clock(stamps, bounds, zone, calendar, _forecast_start(dataset), _epoch(time))


def _epoch(time: xr.DataArray) -> int | None:
    attributes = time.encoding | time.attrs
    try:
        return TimeUnits.parse(str(attributes.get("units")), str(attributes.get("calendar", ""))).origin
    except InvalidInput:
        return None


def timeline_of(settled: Settled, clock: Clock, rain: Variable, time: xr.DataArray, options: GridOptions) -> Timeline:
    line = settled.timeline or _of_stamps(clock, rain, time, options)
    require(not (settled.timeline and options.gauge_day), "--gauge-day", "is for bare dates; leave it out")
    line = line.warning(settled.warning)
    return line if options.timezone is None else _in_zone(line, options.timezone)


def _of_stamps(clock: Clock, rain: Variable, time: xr.DataArray, options: GridOptions) -> Timeline:
    step = step_of(options)
    marks = marks_of(clock, rain, options.stamp or time.attrs.get("stamp"), step, bare_dates=True)
    if marks.assumption and bounds_name(time):
        lost = "; the times have bounds that are not at hand, and a DataArray cannot hold them: give the Dataset"
        marks = marks._replace(assumption=marks.assumption + lost)
    if (turn := ReadOptions(gauge_day=options.gauge_day).day_turn) is not None:
        require(not (marks.local % DAY).any(), "--gauge-day", "is for bare dates; leave it out")
        require(options.stamp in ("start", "end"), "--gauge-day", "needs --stamp start or --stamp end")
        marks = marks._replace(local=marks.local + turn, assumption="")
    line = of_marks(clock, marks, step)
    return replace(line, utc_offset_minutes=clock.utc_offset_minutes or None) if "bare" in marks.understood else line


def _forecast_start(dataset: xr.Dataset) -> int | None:
    for name in dataset.variables:
        each = dataset[name]
        if each.size == 1 and _is_reference(each) and _holds_times(each):
            return int(np.ravel(_instants(each, each.attrs)[0])[0])
    return None


def _in_zone(line: Timeline, name: str) -> Timeline:
    """As for stations, that is the zone of times that name none, and the zone to count days in for those that do."""
    zone = parse_zone(name)
    if not isinstance(zone, timezone):
        raise InvalidInput("--timezone", "a grid needs a fixed offset, such as +01:00")
    minutes = zone.utcoffset(None) // timedelta(minutes=1)
    shift = minutes * MINUTE if line.utc_offset_minutes is None else 0
    moved = {field: getattr(line, field) - shift for field in ("starts", "ends", "more_edges")}
    return replace(line, utc_offset_minutes=minutes, **moved)


def time_variables(name: str, times: Table, decoded: bool) -> dict[str, xr.Variable]:
    """A result's time coordinate, which marks starts, and its bounds. They are dates, or else numbers for a file."""
    offset, attributes = times.utc_offset_minutes, {"standard_name": "time", "axis": "T", "stamp": "start"}
    if offset is None:
        attributes["comment"] = UNZONED
    if not decoded:
        edges: np.ndarray = times.local_edges / SECOND
        attributes["units"] = "seconds since 1970-01-01 00:00:00" + f" {format_offset(offset or 0)}" * bool(offset)
        attributes["calendar"] = times.calendar.cf_name
    elif times.calendar == Calendar.GREGORIAN:
        edges = times.edges.view("M8[us]")
    else:
        edges = to_cftimes(times.edges, times.calendar)
    return {
        name: xr.Variable(name, edges[:-1], attributes | {"bounds": f"{name}_bounds"}),
        f"{name}_bounds": xr.Variable((name, "time_edge"), np.stack([edges[:-1], edges[1:]], axis=1)),
    }
