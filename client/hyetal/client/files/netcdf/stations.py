"""The stations and members of a NetCDF variable, and its values as one row for each."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hyetal.client.data.cf import is_member
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.data.stored_values import as_written, without_fill
from hyetal.client.data.tables import Label
from hyetal.client.files.detection import attribute, holds_numbers
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Floats

Facts = dict[str, dict[str, str]]
_ID_NAMES = ("station_id", "ids")
_LIMITS = {"lat": 90, "lon": 360, "x": np.inf, "y": np.inf, "z": np.inf}


def read_series(dataset: Any, variable: Any, time: str, codes: Sequence[float]) -> tuple[list[Label], Floats, Facts]:
    """The labels, the values (labels, times) with NaN for fill values and `codes`, and what is known of each site."""
    others = [name for name in variable.dimensions if name != time]
    member = next(
        (name for name in others if is_member(name, attribute(dataset.variables.get(name), "standard_name"))), None
    )
    rest = [name for name in others if name != member]
    stations = [name for name in rest if len(dataset.dimensions[name]) > 1] or rest[:1]
    cause = f"{variable.name!r} varies over {' and '.join(stations)}; only station series can be read"
    require(len(stations) <= 1, "", cause)
    require(variable.size <= MAX_CELLS, "", f"the limit is {MAX_CELLS} values")
    along = {
        name: each
        for name, each in dataset.variables.items()
        if stations and each.dimensions[:1] == (stations[0],) and time not in each.dimensions
    }
    sites = _sites(dataset, stations, along)
    labels = [Label(*pair) for pair in itertools.product(sites, _members(dataset, member))]
    order = [variable.dimensions.index(name) for name in (*rest, *filter(None, [member]), time)]
    values = _numbers(variable, codes).transpose(order).reshape(-1, len(dataset.dimensions[time]))
    require(len(set(labels)) == len(labels) == len(values), "", "the stations or members do not each have their own id")
    return labels, values, _facts(sites, along)


def _numbers(variable: Any, codes: Sequence[float] = ()) -> Floats:
    stored = variable[...]
    stored = np.ma.filled(stored if stored.dtype.kind == "f" else stored.astype(float), np.nan)
    return without_fill(as_written(stored), codes)


def _texts(variable: Any) -> list[str]:
    values = np.ma.filled(variable[...], b"" if getattr(variable.dtype, "kind", "") == "S" else 0)
    if values.dtype == "S1":
        return [b"".join(row).decode(errors="replace").strip() for row in np.atleast_2d(values)]
    return [f"{value:.15g}" if isinstance(value, float) else str(value) for value in np.ravel(values).tolist()]


def _sites(dataset: Any, stations: list[str], along: dict[str, Any]) -> list[str]:
    named = [each for each in dataset.variables.values() if attribute(each, "cf_role") == "timeseries_id"]
    named = named or [along[name] for name in (*stations, *_ID_NAMES) if name in along]
    if named:
        return _texts(named[0])
    return [str(number + 1) for number in range(len(dataset.dimensions[stations[0]]))] if stations else [""]


def _members(dataset: Any, dimension: str | None) -> list[str]:
    if dimension is None:
        return [""]
    names = dataset.variables.get("member_id", dataset.variables.get(dimension))
    if names is None or np.ma.getmaskarray(names[...]).all():
        return [str(number) for number in range(len(dataset.dimensions[dimension]))]
    return _texts(names)


def _facts(sites: list[str], along: dict[str, Any]) -> Facts:
    columns = {"stationName": _texts(along["station_names"])} if "station_names" in along else {}
    for name, limit in _LIMITS.items():
        if name in along and along[name].ndim == 1 and holds_numbers(along[name]):
            columns[name] = [f"{each:.15g}" if abs(each) <= limit else "" for each in _numbers(along[name]).tolist()]
    return {site: {key: texts[n] for key, texts in columns.items() if texts[n]} for n, site in enumerate(sites)}
