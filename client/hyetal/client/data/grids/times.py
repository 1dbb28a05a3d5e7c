"""A grid's times: what its coordinates state, and the coordinates of a result."""

from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.data.calendars import TimeUnits, from_cftimes, is_cftime, to_cftimes
from hyetal.client.data.cf import REFERENCE_TIME, UNZONED, StatedTimes, time_attributes
from hyetal.client.data.tables import Table
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import SECOND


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


def stated_times(dataset: xr.Dataset, time: xr.DataArray) -> StatedTimes:
    stamps, calendar, offset = _instants(time, time.attrs)
    bounds = None
    if bounds_name(time) in dataset.variables:
        bounds = _instants(dataset[bounds_name(time)], time.attrs)[0]
        require(bounds.size == 2 * stamps.size, str(time.name), "its bounds are not two for each time")
        transposed = dataset[bounds_name(time)].dims[0] not in time.dims
        bounds = bounds.reshape(2, -1).T if transposed else bounds.reshape(-1, 2)
    zone = None if time.attrs.get("comment") == UNZONED else offset
    return StatedTimes(stamps, bounds, zone, calendar, _forecast_start(dataset), _epoch(time))


def _epoch(time: xr.DataArray) -> int | None:
    attributes = time.encoding | time.attrs
    try:
        return TimeUnits.parse(str(attributes.get("units")), str(attributes.get("calendar", ""))).origin
    except InvalidInput:
        return None


def _forecast_start(dataset: xr.Dataset) -> int | None:
    for name in dataset.variables:
        each = dataset[name]
        if each.size == 1 and _is_reference(each) and _holds_times(each):
            return int(np.ravel(_instants(each, each.attrs)[0])[0])
    return None


def time_variables(name: str, times: Table, decoded: bool) -> dict[str, xr.Variable]:
    """A result's time coordinate, which marks starts, and its bounds. They are dates, or else numbers for a file."""
    attributes = {"standard_name": "time", "axis": "T", "stamp": "start"}
    if times.utc_offset_minutes is None:
        attributes["comment"] = UNZONED
    if not decoded:
        edges: np.ndarray = times.local_edges / SECOND
        attributes |= time_attributes(times)
    elif times.calendar == Calendar.GREGORIAN:
        edges = times.edges.view("M8[us]")
    else:
        edges = to_cftimes(times.edges, times.calendar)
    return {
        name: xr.Variable(name, edges[:-1], attributes | {"bounds": f"{name}_bounds"}),
        f"{name}_bounds": xr.Variable((name, "time_edge"), np.stack([edges[:-1], edges[1:]], axis=1)),
    }
