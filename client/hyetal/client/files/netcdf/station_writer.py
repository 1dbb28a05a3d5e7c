"""Writes CF NetCDF station series, with realizations and time bounds, in the layout of Delft-FEWS."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from hyetal.client.data.cf import REFERENCE_TIME, UNZONED, file_attributes, time_attributes
from hyetal.client.data.tables import Identifiers, Table
from hyetal.client.files.netcdf.quantity import Quantity
from hyetal.core.series.timeaxis import MINUTE, SECOND

_FILL = -999.0
_PLACE: dict[str, dict[str, Any]] = {
    "lat": {"standard_name": "latitude", "units": "degrees_north", "fill_value": np.nan},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "fill_value": np.nan},
    "x": {"long_name": "x coordinate, as the source gave it", "fill_value": np.nan},
    "y": {"long_name": "y coordinate, as the source gave it", "fill_value": np.nan},
    "z": {"long_name": "height, as the source gave it", "fill_value": netCDF4.default_fillvals["f8"]},
}


def write(path: Path, tables: Iterator[Table], quantity: Quantity) -> None:
    """A time is the end of its interval, as Delft-FEWS reads it; the bounds leave no doubt for others."""
    first = next(tables)
    sites, members = (list(dict.fromkeys(column)) for column in zip(*first.labels, strict=True))
    of_site, of_member = ({name: number for number, name in enumerate(names)} for names in (sites, members))
    places = np.array([of_site[site] * len(members) + of_member[member] for site, member in first.labels])
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(file_attributes() | {"featureType": "timeSeries"})
        coordinates = _declare_times(dataset, first) + _declare_stations(dataset, first.identifiers, sites)
        if members != [""]:
            coordinates += _declare_members(dataset, members, all(label.is_indexed for label in first.labels))
        variables = _declare_rain(dataset, first.identifiers, coordinates, quantity)
        done = 0
        for table in itertools.chain([first], tables):
            seconds, count = table.local_edges / SECOND, table.depths.shape[1]
            block = np.full((count, len(sites) * len(members)), _FILL)
            block[:, places] = np.nan_to_num(quantity.values(table.depths, table.edges).T, nan=_FILL)
            for rain in variables:
                rain[done : done + count] = block.reshape(count, *rain.shape[1:])
            dataset["time"][done : done + count] = seconds[1:]
            dataset["time_bounds"][done : done + count] = np.stack([seconds[:-1], seconds[1:]], axis=1)
            done += count


def _variable(dataset: Any, name: str, kind: Any, dimensions: tuple[str, ...], values: Any = None, **said: Any) -> Any:
    settings = {key: said.pop(key) for key in ("fill_value", "chunksizes", "zlib", "complevel") if key in said}
    created = dataset.createVariable(name, kind, dimensions, **settings)
    created.setncatts({key: value for key, value in said.items() if value})
    if values is not None:
        created[...] = values
    return created


def _texts(dataset: Any, name: str, dimension: str, values: list[str], **attributes: Any) -> Any:
    encoded = np.array([value.encode() for value in values], "S")
    dataset.createDimension(f"{name}_length", encoded.itemsize)
    characters = encoded.view("S1").reshape(len(values), -1)
    return _variable(dataset, name, "S1", (dimension, f"{name}_length"), characters, **attributes)


def _declare_times(dataset: Any, table: Table) -> list[str]:
    """This and the next two return the names of their auxiliary coordinates."""
    offset, issued = table.utc_offset_minutes, table.identifiers.forecast_time
    dataset.createDimension("time", None)
    dataset.createDimension("bounds", 2)
    clock = time_attributes(table)
    marks = {"standard_name": "time", "axis": "T", "bounds": "time_bounds", "comment": UNZONED * (offset is None)}
    _variable(dataset, "time", "f8", ("time",), **marks, **clock)
    _variable(dataset, "time_bounds", "f8", ("time", "bounds"), chunksizes=(4096, 2))
    if issued is None:
        return []
    seconds = (issued + (offset or 0) * MINUTE) / SECOND
    return [_variable(dataset, "analysis_time", "f8", (), seconds, standard_name=REFERENCE_TIME, **clock).name]


def _declare_stations(dataset: Any, known: Identifiers, sites: list[str]) -> list[str]:
    """fewspy needs every one of these variables, known or not."""
    facts = [known.sites.get(site, {}) for site in sites]
    dataset.createDimension("stations", len(sites))
    # With `_Encoding`, netCDF4 gives text where rtc-tools and fewspy expect bytes. Without it, xarray gives bytes.
    _texts(dataset, "station_id", "stations", sites, cf_role="timeseries_id", long_name="station id")
    _texts(dataset, "site", "stations", sites, long_name="station id").setncattr("_Encoding", "utf-8")
    names = [each.get("stationName", site) for each, site in zip(facts, sites, strict=True)]
    _texts(dataset, "station_names", "stations", names, long_name="station name")
    coordinates = ["station_id", "site"]
    for name, attributes in _PLACE.items():
        numbers = pd.to_numeric(pd.Series([each.get(name) for each in facts]), errors="coerce").to_numpy(float)
        _variable(dataset, name, "f8", ("stations",), np.ma.masked_invalid(numbers), **attributes)
        if not np.isnan(numbers).all():
            coordinates.append(name)
    return coordinates


def _declare_members(dataset: Any, members: list[str], indexed: bool) -> list[str]:
    dataset.createDimension("realization", len(members))
    numbers = list(map(int, members)) if indexed else np.arange(len(members))
    _variable(dataset, "realization", "i4", ("realization",), numbers, standard_name="realization", units="1")
    if indexed:
        return []
    _texts(dataset, "member_id", "realization", members, long_name="name of the member").setncattr("_Encoding", "utf-8")
    return ["member_id"]


def _declare_rain(dataset: Any, known: Identifiers, coordinates: list[str], quantity: Quantity) -> list[Any]:
    """fewspy sees no variable with realizations, so a single member is also written without that dimension."""

    def declared(name: str, dimensions: tuple[str, ...], **attributes: Any) -> Any:
        shape = [len(dataset.dimensions[each]) for each in dimensions[1:]]
        chunk = (max(1, min(2**16 // int(np.prod(shape)), 8192)), *shape)
        storage = {"fill_value": _FILL, "chunksizes": chunk, "zlib": True, "complevel": 1}
        return _variable(dataset, name, "f8", dimensions, **storage, **quantity.attributes("time") | attributes)

    members = dataset.dimensions.get("realization", ())
    rain = declared(
        "precipitation",
        ("time", "stations", "realization") if len(members) else ("time", "stations"),
        coordinates=" ".join(coordinates),
        parameter_id=known.parameter,
        ensemble_id=known.ensemble,
    )
    if len(members) != 1:
        return [rain]
    taken = known.parameter in dataset.variables or known.parameter in dataset.dimensions
    name = known.parameter if re.fullmatch(r"[A-Za-z][\w.-]{0,63}", known.parameter) and not taken else "P"
    return [rain, declared(name, ("time", "stations"), standard_name="", long_name="the only realization")]
