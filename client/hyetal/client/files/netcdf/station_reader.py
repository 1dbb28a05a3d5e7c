"""Reads CF NetCDF station series."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from hyetal.client.data.calendars import TimeUnits
from hyetal.client.data.cf import REFERENCE_TIME, UNZONED, StatedTimes
from hyetal.client.data.frames import fixed_zone, index_at
from hyetal.client.data.short_paths import ascii_path
from hyetal.client.data.stamps import regularise
from hyetal.client.data.stored_values import missing_codes, packing_step
from hyetal.client.data.tables import Identifiers
from hyetal.client.files.detection import attribute, holds_numbers
from hyetal.client.files.netcdf.stations import read_series
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows, merged
from hyetal.client.meaning.stamp_marks import marks_of
from hyetal.client.meaning.station_depths import on_intervals
from hyetal.client.meaning.variables import Variable, choose_rain
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.series.timeaxis import DAY

_UNIX_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNIX_YEARS = (5, 230)  # after 1970: other numbers are more likely counted from a forecast's start


def read(path: Path, options: ReadOptions) -> Rows:
    try:
        with netCDF4.Dataset(ascii_path(path)) as dataset:
            return _rows(dataset, options)
    except (OSError, RuntimeError, UnicodeError, IndexError) as error:
        raise InvalidInput("", f"the NetCDF file cannot be read: {error}") from None


def _rows(dataset: Any, options: ReadOptions) -> Rows:
    time = _time_variable(dataset)
    data = [
        Variable(name, each.__dict__)
        for name, each in dataset.variables.items()
        if time.dimensions[-1] in each.dimensions
        and holds_numbers(each)
        and name not in (time.name, time.dimensions[-1], attribute(time, "bounds"))
        and " since " not in attribute(each, "units")
    ]
    require(data, "", "no variable varies with time")
    rain = choose_rain(data, options.column)
    unit, stated, stored = options.named_unit or rain.unit(), _stated_times(dataset, time), dataset.variables[rain.name]
    labels, values, facts = read_series(dataset, stored, time.dimensions[-1], missing_codes(options.missing))
    every_site = list(dict.fromkeys(label.site for label in labels))
    sites = set(naming.choose_sites(every_site, options.column, [each.name for each in data]))
    chosen = [row for row, label in enumerate(labels) if label.site in sites]

    times = index_at(stated.stamps, fixed_zone(stated.utc_offset_minutes))
    known = Identifiers(rain.text("parameter_id") or rain.name, rain.text("ensemble_id"), stated.forecast_start, facts)
    source = f"NetCDF, variable {rain.name!r}, {len(chosen)} series"
    rows = Rows([labels[row] for row in chosen], times, values[chosen], source, unit, identifiers=known)
    rows.calendar = stated.calendar
    if stated.bounds is None and options.step:  # each station may have its own stamps
        series = [(label, stated.stamps, row) for label, row in zip(rows.labels, rows.values, strict=True)]
        _, stamps, rows.values, _ = merged(series, options, rows.calendar)
        rows.times, stated = index_at(stamps, times.tz), replace(stated, stamps=stamps)
    if attribute(dataset, "source").startswith("Hyetal ") and options.cumulative is None:
        options = replace(options, cumulative=False)
    rows = on_intervals(rows, stated, rain, options, packing_step(stored.dtype, rain.attributes))
    return rows if rows.edges is not None else _with_marks(rows, stated, rain, options)


def _with_marks(rows: Rows, stated: StatedTimes, rain: Variable, options: ReadOptions) -> Rows:
    """For plain depths without bounds."""
    marks = marks_of(stated, rain, options.stamp, options.named_step, bare_dates=False)
    if options.stamp in (None, marks.stamp):
        rows.times, rows.stamp = index_at(marks.local - stated.offset, rows.times.tz), marks.stamp
    else:  # months or years, whatever the option says of their stamps
        edges, rows.values = regularise(marks.local, rows.values, calendar=stated.calendar)
        rows.edges, rows.edges_source = index_at(edges - stated.offset, rows.times.tz), "stamps at middle"
    rows.warnings += [marks.assumption] * bool(marks.assumption and not options.gauge_day)
    rows.notes += [marks.understood] * (marks.understood != f"stamps at {options.stamp}")
    return rows


def _time_variable(dataset: Any) -> Any:
    variables = [each for each in dataset.variables.values() if holds_numbers(each)]
    clocks = [each for each in variables if each.ndim == 1 and " since " in attribute(each, "units")]
    clocks = [each for each in clocks if attribute(each, "standard_name") != REFERENCE_TIME] or clocks
    clocks = [each for each in clocks if "time" in (each.name, attribute(each, "standard_name"))] or clocks
    # NextGen's forcing files repeat their times for each catchment, and name no epoch.
    clocks = clocks or [each for each in variables if each.name.lower() == "time" and each.ndim in (1, 2)]
    require(clocks, "", "no variable holds times, with units like 'hours since 2000-01-01'")
    return clocks[0]


def _time_units(time: Any) -> TimeUnits:
    units = attribute(time, "units")
    if " since " not in units and (name := _UNIX_UNITS.get(units, units)) in _UNIX_UNITS.values():
        unix = TimeUnits.parse(f"{name} since 1970-01-01")
        years = np.ma.filled(time[...], 0) * float(unix.microseconds) / (365 * DAY)
        if years.size and _UNIX_YEARS[0] < years.min() and years.max() < _UNIX_YEARS[1]:
            return unix
    return TimeUnits.parse(units, attribute(time, "calendar"))


def _stated_times(dataset: Any, time: Any) -> StatedTimes:
    with within(time.name):
        units = _time_units(time)
        stamps = np.atleast_2d(units.decode(time[...]))
        require((stamps == stamps[0]).all(), "", "differs from station to station")
        bounds = None
        if (stored := dataset.variables.get(attribute(time, "bounds"))) is not None:
            require(stored.size == 2 * stamps.shape[1], "", "its bounds are not two for each time")
            bounds = units.decode(stored[...])
            bounds = bounds.reshape(-1, 2) if stored.dimensions[0] in time.dimensions else bounds.reshape(2, -1).T
    offset = None if attribute(time, "comment") == UNZONED else units.utc_offset_minutes
    return StatedTimes(stamps[0], bounds, offset, units.calendar, _forecast_start(dataset), units.origin)


def _forecast_start(dataset: Any) -> int | None:
    for each in dataset.variables.values():
        if REFERENCE_TIME in (each.name, attribute(each, "standard_name")) and each.size == 1:
            with contextlib.suppress(InvalidInput):  # a fill value, for a series that is no forecast
                return int(np.ravel(_time_units(each).decode(each[...]))[0])
    return None
