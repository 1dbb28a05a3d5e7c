"""Reads CF NetCDF station series."""

import functools
import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from hyetal.client.data.calendars import counts_time
from hyetal.client.data.cf import REFERENCE_TIME, StatedTimes, is_member, only_member, stated_times
from hyetal.client.data.frames import fixed_zone, index_at, tabulate
from hyetal.client.data.short_paths import ascii_path
from hyetal.client.data.stamps import MAX_CELLS, doubt_on_steps
from hyetal.client.data.stored_values import Storage, added, as_written, missing_codes, without_fill
from hyetal.client.data.tables import Identifiers, Label
from hyetal.client.files.detection import attribute, holds_numbers
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows, Unsettled, merged
from hyetal.client.meaning.stamp_marks import marks_of
from hyetal.client.meaning.variables import Variable, choose_parts, unit_of_sum
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats

Facts = dict[str, dict[str, str]]
_ID_NAMES = ("station_id", "ids")
_LIMITS = {"lat": 90, "lon": 360, "x": np.inf, "y": np.inf, "z": np.inf}


class _AsInXarray:
    """A variable of netCDF4 under xarray's names. xarray itself is slow to load, and stations do not need it."""

    def __init__(self, variable: Any) -> None:
        self._variable, self.encoding = variable, dict[str, Any]()
        self.dims, self.size, self.attrs = variable.dimensions, variable.size, variable.__dict__

    @property
    def values(self) -> np.ndarray:
        return np.asanyarray(self._variable[...])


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
        and not counts_time(attribute(each, "units"))
    ]
    require(data, "", "no variable varies with time")
    parts = choose_parts(data, options.column)
    rain, name = parts[0], "+".join(each.name for each in parts)
    stated = stated_times({name: _AsInXarray(each) for name, each in dataset.variables.items()}, time.name, True)
    unit, factors = unit_of_sum(parts, options.named_unit, stated)
    stored, codes = [dataset.variables[each.name] for each in parts], missing_codes(options.missing)
    require(len({each.dimensions for each in stored}) == 1, "--column", "the parts must have the same dimensions")
    require(stored[0].size <= MAX_CELLS, "", f"the limit is {MAX_CELLS} values")
    storages = [
        Storage(each.name, each.dtype, each.__dict__, codes, factor * unit.depth_in(stated.spacing))
        for each, factor in zip(stored, factors, strict=True)
    ]
    total = added(map(_part, stored, storages), factors)
    labels, values, facts = _series(dataset, stored[0], time.dimensions[-1], total)
    every_site = list(dict.fromkeys(label.site for label in labels))
    sums = [each for each in options.column if "+" in each and len(parts) > 1]
    sites = set(naming.choose_sites(every_site, options.column, [*(each.name for each in data), *sums]))
    chosen = [row for row, label in enumerate(labels) if label.site in sites]

    times = index_at(stated.stamps, fixed_zone(stated.utc_offset_minutes))
    parameter = "" if sums else rain.text("parameter_id") or rain.name
    known = Identifiers(parameter, rain.text("ensemble_id"), stated.forecast_start, facts)
    source = f"NetCDF, variable {name!r}, {len(chosen)} series"
    rows = Rows([labels[row] for row in chosen], times, values[chosen], source, unit, identifiers=known)
    rows.calendar, rows.warnings = stated.calendar, [warning for each in storages for warning in each.warnings]
    if stated.bounds is None and options.step:  # each station may have its own stamps
        series = [(label, stated.stamps, row) for label, row in zip(rows.labels, rows.values, strict=True)]
        _, stamps, rows.values, _ = merged(series, options, rows.calendar)
        rows.times, stated = index_at(stamps, times.tz), replace(stated, stamps=stamps)
    if attribute(dataset, "source").startswith("Hyetal ") and options.cumulative is None:
        options = replace(options, cumulative=False)
    step = sum(each.step * factor for each, factor in zip(storages, factors, strict=True))
    plain = functools.partial(_with_marks, rain=rain, options=options)
    member = only_member({name: _AsInXarray(each) for name, each in dataset.variables.items()}, dataset.__dict__)
    return replace(rows, unsettled=Unsettled(stated, rain, options, step, plain, member))


def _with_marks(rows: Rows, stated: StatedTimes, rain: Variable, options: ReadOptions) -> Rows:
    """For plain depths without bounds."""
    marks = marks_of(stated, rain, options.stamp, options.named_step, bare_dates=False)
    if options.stamp in (None, marks.stamp):
        rows.times, rows.stamp = index_at(marks.local - stated.offset, rows.times.tz), marks.stamp
    else:  # months or years, whatever the option says of their stamps
        table = tabulate(rows.labels, index_at(marks.local), rows.values, None, stated.calendar)
        rows.values, rows.edges_source = table.depths, "stamps at middle"
        rows.edges = index_at(table.edges - stated.offset, rows.times.tz)
    rows.warnings += [marks.assumption] * bool(marks.assumption and not options.gauge_day)
    if not (options.step or options.absent) and (doubt := doubt_on_steps(stated.stamps)):
        rows.warnings.append(doubt)
    rows.notes += [marks.understood] * (marks.understood != f"stamps at {options.stamp}")
    return rows


def _time_variable(dataset: Any) -> Any:
    variables = [each for each in dataset.variables.values() if holds_numbers(each)]
    clocks = [each for each in variables if each.ndim == 1 and counts_time(attribute(each, "units"))]
    clocks = [each for each in clocks if attribute(each, "standard_name") != REFERENCE_TIME] or clocks
    clocks = [each for each in clocks if "time" in (each.name, attribute(each, "standard_name"))] or clocks
    # NextGen's forcing files repeat their times for each catchment, and name no epoch.
    clocks = clocks or [each for each in variables if each.name.lower() == "time" and each.ndim in (1, 2)]
    require(clocks, "", "no variable holds times, with units like 'hours since 2000-01-01'")
    return clocks[0]


def _series(dataset: Any, variable: Any, time: str, values: Floats) -> tuple[list[Label], Floats, Facts]:
    """The labels, the `values` of the variable as (labels, times), and what is known of each site."""
    others = [name for name in variable.dimensions if name != time]
    member = next(
        (name for name in others if is_member(name, attribute(dataset.variables.get(name), "standard_name"))), None
    )
    rest = [name for name in others if name != member]
    stations = [name for name in rest if len(dataset.dimensions[name]) > 1] or rest[:1]
    cause = f"{variable.name!r} varies over {' and '.join(stations)}; only station series can be read"
    require(len(stations) <= 1, "", cause)
    along = {
        name: each
        for name, each in dataset.variables.items()
        if stations and each.dimensions[:1] == (stations[0],) and time not in each.dimensions
    }
    ids = [each for each in dataset.variables.values() if attribute(each, "cf_role") == "timeseries_id"]
    ids = ids or [along[name] for name in (*stations, *_ID_NAMES) if name in along]
    sites = _texts(ids[0]) if ids else _numbered(dataset, stations[0] if stations else None, 1)
    names = member and dataset.variables.get("member_id", dataset.variables.get(member))
    is_named = names is not None and not np.ma.getmaskarray(names[...]).all()
    members = _texts(names) if is_named else _numbered(dataset, member, 0)
    labels = [Label(*pair) for pair in itertools.product(sites, members)]
    order = [variable.dimensions.index(name) for name in (*rest, *filter(None, [member]), time)]
    values = values.transpose(order).reshape(-1, len(dataset.dimensions[time]))
    require(len(set(labels)) == len(labels) == len(values), "", "the stations or members do not each have their own id")
    return labels, values, _facts(sites, along)


def _part(variable: Any, storage: Storage) -> Floats:
    variable.set_auto_mask(False)
    return np.asarray(as_written(storage.cleaned(variable[...])), float)


def _numbers(variable: Any) -> Floats:
    stored = variable[...]
    stored = np.ma.filled(stored if stored.dtype.kind == "f" else stored.astype(float), np.nan)
    return without_fill(as_written(stored))


def _texts(variable: Any) -> list[str]:
    values = np.ma.filled(variable[...], b"" if getattr(variable.dtype, "kind", "") == "S" else 0)
    if values.dtype == "S1":
        return [b"".join(row).decode(errors="replace").strip() for row in np.atleast_2d(values)]
    return [f"{value:.15g}" if isinstance(value, float) else str(value) for value in np.ravel(values).tolist()]


def _numbered(dataset: Any, dimension: str | None, first: int) -> list[str]:
    return [str(first + number) for number in range(len(dataset.dimensions[dimension]))] if dimension else [""]


def _facts(sites: list[str], along: dict[str, Any]) -> Facts:
    columns = {"stationName": _texts(along["station_names"])} if "station_names" in along else {}
    for name, limit in _LIMITS.items():
        if name in along and along[name].ndim == 1 and holds_numbers(along[name]):
            columns[name] = [f"{each:.15g}" if abs(each) <= limit else "" for each in _numbers(along[name]).tolist()]
    return {site: {key: texts[n] for key, texts in columns.items() if texts[n]} for n, site in enumerate(sites)}
