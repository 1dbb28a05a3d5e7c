"""The rain of a GRIB file as a CF dataset, whose time bounds are the messages' step ranges.

It takes cfgrib's messages and not its datasets, which keep only the end of a range, and so one of 0-12 and 6-12 h.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from hyetal.client.data.cf import REFERENCE_TIME
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.units import known_unit
from hyetal.core.errors import InvalidInput, require

_PRECIPITATION = ((0, 1, 7), (0, 1, 8), (0, 1, 52))  # WMO's code table 4.2: rate, total, and total rate
_SECONDS = 13  # in ecCodes' table of step units
_SPACING = ("gridType", "iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees", "DxInMetres", "DyInMetres")


@dataclass(frozen=True)
class _Field:
    """What the head of one message says."""

    offset: Any
    name: str
    is_rain: bool
    units: str
    member: int | None
    issued: int  # like the window, in seconds since 1970
    window: tuple[int, int]
    grid: str
    packing_step: float


def open_grib(path: Path, column: tuple[str, ...]) -> xr.Dataset:
    try:
        import cfgrib
        import eccodes
    except (ImportError, RuntimeError):
        raise InvalidInput("", "GRIB needs cfgrib and ecCodes: install Hyetal with the extra [grib]") from None
    stream = cfgrib.FileStream(str(path), errors="raise")
    try:
        fields = [
            _field(offset, message) for offset, message in stream.items() if message["stepType"] in ("accum", "avg")
        ]
        return _dataset(stream, _chosen(fields, column))
    except (EOFError, KeyError, eccodes.CodesInternalError) as error:
        raise InvalidInput("", f"the GRIB file cannot be read: {error}") from None


def _field(offset: Any, message: Any) -> _Field:
    from cfgrib.cfmessage import from_grib_date_time

    parameter = tuple(message.get(f"{key}:int") for key in ("discipline", "parameterCategory", "parameterNumber"))
    name, units = message["shortName"], message["units"]
    is_rain = parameter in _PRECIPITATION or name == "tp"
    unit = known_unit(units)
    if is_rain and message["stepType"] == "accum" and (unit is None or unit.per_hours):  # the sum of a rate is a depth
        name, units = "tp", "kg m-2"
    issued = from_grib_date_time(message)
    message["stepUnits"] = _SECONDS
    window = (issued + message["startStep:int"], issued + message["endStep:int"])
    packing_step = 2.0 ** message.get("binaryScaleFactor", -99) / 10.0 ** message.get("decimalScaleFactor", 0)
    packing_step *= message.get("bitsPerValue", 0) > 0  # a constant field is exact
    grid = message["md5GridSection"]
    return _Field(offset, name, is_rain, units, message.get("number:int"), issued, window, grid, packing_step)


def _chosen(fields: list[_Field], column: tuple[str, ...]) -> list[_Field]:
    fields = [field for field in fields if field.window[1] > field.window[0]]
    require(fields, "", "no message holds a total or a mean over a range of steps")
    names = list(dict.fromkeys(field.name for field in fields))
    rain = [field.name for field in fields if field.is_rain]
    wanted = naming.matching(column, names) if column else ["tp"] * ("tp" in rain) or rain
    require(wanted, "--column", f"choose the rain from {naming.listed(names)}")
    fields = [field for field in fields if field.name == wanted[0]]
    require(
        len({(field.grid, field.units) for field in fields}) == 1,
        wanted[0],
        "comes on several grids or in several units",
    )
    latest_end, latest_issue = 0, None
    for field in sorted(fields, key=lambda field: field.window):
        overlaps = latest_issue not in (None, field.issued) and field.window[0] < latest_end
        require(not overlaps, "", "the file holds several forecasts of the same time; keep one")
        latest_end, latest_issue = max(latest_end, field.window[1]) if latest_issue else field.window[1], field.issued
    return fields


def _dataset(stream: Any, fields: list[_Field]) -> xr.Dataset:
    first = stream[fields[0].offset]
    windows = sorted({field.window for field in fields})
    members = sorted({field.member or 0 for field in fields})
    space, coordinates = _geography(first)
    values = _Fields(stream, fields, members, windows, tuple(space.values()))
    attributes = {f"GRIB_{key}": first.get(key) for key in _SPACING if first.get(key) is not None}
    attributes["units"] = fields[0].units
    rain = xr.Variable(("number", "time", *space), indexing.LazilyIndexedArray(values), attributes)
    if len(members) > 1:
        coordinates["number"] = ("number", members, {"standard_name": "realization"})
    else:
        rain = rain.isel(number=0)
    rain.encoding = {"preferred_chunks": space, "packing_step": max(field.packing_step for field in fields)}
    bounds = np.array(windows, "M8[s]")
    coordinates["time"] = ("time", bounds[:, 1], {"bounds": "time_bounds"})
    if len({field.issued for field in fields}) == 1:
        coordinates[REFERENCE_TIME] = ((), np.datetime64(fields[0].issued, "s"), {"standard_name": REFERENCE_TIME})
    return xr.Dataset({fields[0].name: rain, "time_bounds": (("time", "edge"), bounds)}, coordinates)


def _geography(message: Any) -> tuple[dict[str, int], dict[str, Any]]:
    """The dimensions of a field in the order of its values, and their coordinates."""
    latitudes, longitudes = np.atleast_1d(message["latitudes"]), np.atleast_1d(message["longitudes"])
    north = {"standard_name": "latitude", "units": "degrees_north"}
    east = {"standard_name": "longitude", "units": "degrees_east"}
    space = {"y": message.get("Ny:int", 0), "x": message.get("Nx:int", 0)}
    if space["y"] * space["x"] != latitudes.size:  # a reduced grid
        space = {"cell": latitudes.size}
    elif message.get("jPointsAreConsecutive"):
        space = {"x": space["x"], "y": space["y"]}
    latitudes, longitudes = (each.reshape(*space.values()) for each in (latitudes, longitudes))
    if list(space) == ["y", "x"] and (latitudes == latitudes[:, :1]).all() and (longitudes == longitudes[0]).all():
        axes = {"latitude": ("latitude", latitudes[:, 0], north), "longitude": ("longitude", longitudes[0], east)}
        return {"latitude": space["y"], "longitude": space["x"]}, axes
    return space, {"latitude": (tuple(space), latitudes, north), "longitude": (tuple(space), longitudes, east)}


class _Fields(BackendArray):
    """Values (members, windows, *space) that are decoded when asked for. A message that is absent is missing."""

    def __init__(
        self, stream: Any, fields: list[_Field], members: list[int], windows: list[tuple[int, int]], space: tuple
    ) -> None:
        self.shape, self.dtype = (len(members), len(windows), *space), np.dtype(float)
        self._stream, self._members, self._windows = stream, members, windows
        self._offsets = {(field.member or 0, field.window): field.offset for field in reversed(fields)}

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        members, windows = (np.arange(size)[part] for size, part in zip(self.shape, key[:2], strict=False))
        parts = [self._decoded(member, window)[key[2:]] for member in members.flat for window in windows.flat]
        return np.array(parts).reshape(*members.shape, *windows.shape, *parts[0].shape)

    def _decoded(self, member: int, window: int) -> np.ndarray:
        offset = self._offsets.get((self._members[member], self._windows[window]))
        if offset is None:
            return np.full(self.shape[2:], np.nan)
        message = self._stream[offset]
        values = np.array(message["values"], float).reshape(self.shape[2:])
        if values.ndim == 2 and message.get("alternativeRowScanning"):
            values[1::2] = values[1::2, ::-1].copy()
        values[values == message["missingValue"]] = np.nan
        return values
