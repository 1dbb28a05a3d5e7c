"""The rain of a GRIB file as a CF dataset, whose time bounds are the messages' step ranges.

It takes cfgrib's messages and not its datasets, which keep only the end of a range, and so one of 0-12 and 6-12 h.
"""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from hyetal.client.data.cf import REFERENCE_TIME
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.grid_depths import LEFT_OUT
from hyetal.client.meaning.units import known_unit
from hyetal.client.meaning.variables import NO_AMOUNTS, Kind, Variable, choose_parts
from hyetal.core.errors import InvalidInput, require
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import SECOND, format_time

NO_TOTALS = "no message holds a total or a mean over a range of steps"
_PRECIPITATION = ((0, 1, 7), (0, 1, 8), (0, 1, 52))  # WMO's code table 4.2: rate, total, and total rate
_SINCE_START = (142, 143, 144, 228)  # ECMWF's totals of precipitation, which its GRIB 1 marks as instantaneous
_MEAN = "ensemble mean"
_MEANS = (0, 1, 6)  # WMO's code table 4.7, of what is derived from an ensemble
_PROCESSES = {5: "probability", 6: "error", 7: "error"}  # code table 4.3
_SECONDS = 13  # in ecCodes' table of step units
_SPACING = ("gridType", "iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees", "DxInMetres", "DyInMetres")


@dataclass(frozen=True)
class _Field:
    """What the head of one message says."""

    offset: Any
    name: str
    title: str
    is_rain: bool
    statistic: str  # such as a probability; empty for a plain amount
    is_average: bool  # over time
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
        fields = [field for offset, message in stream.items() if (field := _field(offset, message))]
        return _dataset(stream, *_chosen(fields, column))
    except (EOFError, KeyError, eccodes.CodesInternalError) as error:
        raise InvalidInput("", f"the GRIB file cannot be read: {error}") from None


def _field(offset: Any, message: Any) -> _Field | None:
    """None for a message that covers no time."""
    from cfgrib.cfmessage import from_grib_date_time

    step_type = message["stepType"]
    since_start = step_type == "instant" and message["edition"] == 1 and message["paramId"] in _SINCE_START
    if not (since_start or step_type in ("accum", "avg", "avgad")):
        return None
    parameter = tuple(message.get(f"{key}:int") for key in ("discipline", "parameterCategory", "parameterNumber"))
    name, units = message["shortName"], message["units"]
    is_rain = parameter in _PRECIPITATION or name == "tp"
    unit = known_unit(units)
    if step_type == "accum" and (unit.per_hours if unit else is_rain):  # the sum of a rate is a depth
        name, units = "tp" if is_rain else name, "kg m-2"
    issued = from_grib_date_time(message)
    if step_type == "avgad":  # a month's mean of daily totals
        month = np.datetime64(issued, "s").astype("M8[M]")
        start, end = np.array([month, month + 1]).astype("M8[s]").astype(int).tolist()
        units += "/day" * bool(unit and not unit.per_hours)
    else:
        message["stepUnits"] = _SECONDS
        start, end = issued + (0 if since_start else message["startStep:int"]), issued + message["endStep:int"]
    if end <= start:
        return None
    packing_step = 2.0 ** message.get("binaryScaleFactor", -99) / 10.0 ** message.get("decimalScaleFactor", 0)
    packing_step *= message.get("bitsPerValue", 0) > 0  # a constant field is exact
    what = (name, message["name"], is_rain, _statistic(message), step_type == "avg", units)
    return _Field(
        offset, *what, message.get("number:int"), issued, (start, end), message["md5GridSection"], packing_step
    )


def _statistic(message: Any) -> str:
    """A probability, a percentile and a spread have the name and the unit of the amount that they are about."""
    if message.get("probabilityType:int") is not None:
        return "probability"
    if message.get("percentileValue:int") is not None or message.get("quantileValue:int") is not None:
        return "percentile"
    if (derived := message.get("derivedForecast:int")) is not None:
        return _MEAN if derived in _MEANS else "spread"
    by_type = (NO_AMOUNTS | {"em": _MEAN}).get(message.get("marsType:str"), "")
    return by_type or _PROCESSES.get(message.get("typeOfGeneratingProcess:int"), "")


def _chosen(fields: list[_Field], column: tuple[str, ...]) -> tuple[list[list[_Field]], str]:
    """The messages of each part of the rain, and a note on those of the same name that are no amounts."""
    require(fields, "", NO_TOTALS)
    names = {field.name: Variable(field.name, {"long_name": field.title, "units": field.units}) for field in fields}
    rain = list(dict.fromkeys(field.name for field in fields if field.is_rain))
    choose = f"choose the rain from {naming.listed(list(names))}"
    if column:
        require(all(naming.matching([each, *each.split("+")], list(names)) for each in column), "--column", choose)
        wanted = [each.name for each in choose_parts(list(names.values()), column)]
    elif rain:
        wanted = ["tp"] if "tp" in rain else rain
        require(
            len(wanted) == 1,
            "",
            f"several parameters could be the rain: {naming.listed(rain)}; choose one with --column",
        )
    else:
        require(parts := [each for each in names.values() if each.kind in (Kind.PART, Kind.RAIN)], "--column", choose)
        wanted = [each.name for each in choose_parts(parts, ())]
    chosen, left_out = [], Counter[str]()
    for name in wanted:
        own = [field for field in fields if field.name == name]
        amounts = [field for field in own if not field.statistic] or [each for each in own if each.statistic == _MEAN]
        cause = (
            f"holds only a {own[0].statistic}, which is no amount of rain; use the file of the members or their mean"
        )
        require(amounts, name, cause)
        left_out.update(field.statistic for field in own if field.statistic != amounts[0].statistic)
        require(len({field.units for field in amounts}) == 1, name, "comes in several units")
        chosen.append(amounts)
    fields = [field for amounts in chosen for field in amounts]
    require(len({field.grid for field in fields}) == 1, wanted[0], "comes on several grids")
    latest_end, latest_issue = 0, None
    for field in sorted(fields, key=lambda field: field.window):
        overlaps = latest_issue not in (None, field.issued) and field.window[0] < latest_end
        require(not overlaps, "", "the file holds several forecasts of the same time; keep one")
        latest_end, latest_issue = max(latest_end, field.window[1]) if latest_issue else field.window[1], field.issued
    counts = ", ".join(f"{count:,} of a {statistic}" for statistic, count in left_out.items())
    return chosen, counts and f"messages left out: {counts}".replace("a e", "an e")


def _dataset(stream: Any, parts: list[list[_Field]], left_out: str) -> xr.Dataset:
    fields = [field for part in parts for field in part]
    first = stream[fields[0].offset]
    cause = "is GRIB on an unstructured grid, as ICON's, and names no places; remap it, as with `cdo remapcon`"
    require(first["gridType"] != "unstructured_grid", "", cause)
    windows = sorted({field.window for field in fields})
    members = sorted({field.member or 0 for field in fields})
    space, coordinates = _geography(first)
    spacing = {f"GRIB_{key}": first.get(key) for key in _SPACING if first.get(key) is not None}
    variables = {}
    for part in parts:
        values = _Fields(stream, part, members, windows, tuple(space.values()))
        attributes = spacing | {"units": part[0].units, LEFT_OUT: left_out}
        attributes |= {"GRIB_stepType": "avg"} if part[0].is_average else {}
        rain = xr.Variable(("number", "time", *space), indexing.LazilyIndexedArray(values), attributes)
        rain = rain if len(members) > 1 else rain.isel(number=0)
        rain.encoding = {"preferred_chunks": space, "packing_step": max(field.packing_step for field in part)}
        rain.encoding["member"] = "" if fields[0].member is None else fields[0].member  # if it is the only one
        variables[part[0].name] = rain
    if len(members) > 1:
        coordinates["number"] = ("number", members, {"standard_name": "realization"})
    bounds = np.array(windows, "M8[s]")
    coordinates["time"] = ("time", bounds[:, 1], {"bounds": "time_bounds"})
    if len({field.issued for field in fields}) == 1:
        coordinates[REFERENCE_TIME] = ((), np.datetime64(fields[0].issued, "s"), {"standard_name": REFERENCE_TIME})
    return xr.Dataset({**variables, "time_bounds": (("time", "edge"), bounds)}, coordinates)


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
        self._fields: dict[tuple, list[_Field]] = {}
        for field in fields:
            self._fields.setdefault((field.member or 0, field.window), []).append(field)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        members, windows = (np.arange(size)[part] for size, part in zip(self.shape, key[:2], strict=False))
        parts = [self._decoded(member, window)[key[2:]] for member in members.flat for window in windows.flat]
        return np.array(parts).reshape(*members.shape, *windows.shape, *parts[0].shape)

    def _decoded(self, member: int, window: int) -> np.ndarray:
        """A message may stand twice, as in GFS, if both say the same."""
        fields = self._fields.get((self._members[member], self._windows[window]))
        if not fields:
            return np.full(self.shape[2:], np.nan)
        values = self._of_message(fields[0])
        for other in fields[1:]:
            rounding = fields[0].packing_step + other.packing_step
            if not np.allclose(values, self._of_message(other), 1e-6, rounding, equal_nan=True):
                span = " to ".join(format_time(edge * SECOND, 0, Calendar.GREGORIAN) for edge in other.window)
                cause = f"two messages from {span} differ; keep one of each step, as with `grib_copy -w`"
                raise InvalidInput(other.name, cause)
        return values

    def _of_message(self, field: _Field) -> np.ndarray:
        message = self._stream[field.offset]
        values = np.array(message["values"], float).reshape(self.shape[2:])
        if values.ndim == 2 and message.get("alternativeRowScanning"):
            values[1::2] = values[1::2, ::-1].copy()
        values[values == message["missingValue"]] = np.nan
        return values
