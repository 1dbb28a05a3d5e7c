"""Where the sites are: from arguments, a table of sites, or the file that the rain came in."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hyetal.client.data.tables import Table
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.place import EARTH_RADIUS, Coordinates, Place
from hyetal.v1 import place_pb2 as pb
from hyetal.wire.records import write_record

PLACE_ARGUMENTS = ("coordinates", "temperature", "cell_size")
SITE_HEADINGS = {
    "site": ("site", "station", "name", "id"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "longitude"),
}
SitePlaces = Sequence[float] | Mapping[Any, Sequence[float]] | pd.DataFrame
SiteTemperatures = Sequence[float] | Mapping[Any, Sequence[float]]


def place_messages(
    table: Table, coordinates: Any = None, temperature: Any = None, cell_size: Any = None
) -> dict[str, pb.Place]:
    """For each site of which anything is known.

    `coordinates` is (latitude, longitude), `temperature` two or twelve values, and `cell_size` km.
    Each may be a mapping by site, and
    `coordinates` a DataFrame of `site`, `lat` and `lon`. The table's own coordinates count where none are given.
    """
    if coordinates is None and temperature is None and cell_size is None and not table.identifiers.sites:
        return {}
    sites = list(table.sites())
    if isinstance(coordinates, pd.DataFrame):
        coordinates = _of_frame(coordinates)
    with within("coordinates"):
        for site, value in (points := _by_site(coordinates, sites, table)).items():
            with within(site):
                require(len(numbers := _numbers(value)) == 2, "", f"{value!r:.60} is not a latitude and a longitude")
                points[site] = Coordinates(*numbers)
    with within("temperature"):
        temperatures = {site: _numbers(value) for site, value in _by_site(temperature, sites, None).items()}
    with within("cell_size"):
        sizes = {site: _numbers([value])[0] for site, value in _by_site(cell_size, sites, None).items()}
    found = {}
    for site in sites:
        own = None if site in points else _from_file(table, site)
        place = Place(points.get(site, own), temperatures.get(site, ()), own is not None, sizes.get(site, 0.0))
        if place.coordinates or place.temperature or place.cell_size:
            found[site] = write_record(place, pb.Place())
    return found


def named_places(coordinates: Any) -> dict[str, Any] | None:
    """None unless the `coordinates` go by name."""
    if isinstance(coordinates, pd.DataFrame):
        return _of_frame(coordinates)
    return {str(site): point for site, point in coordinates.items()} if isinstance(coordinates, Mapping) else None


def positions(latitudes: Floats, longitudes: Floats) -> Floats:
    """In km from the centre of the Earth, along a last axis. They know no date line."""
    with np.errstate(invalid="ignore"):
        north, east = np.radians(latitudes), np.radians(longitudes)
        from_axis = np.cos(north)
        return EARTH_RADIUS * np.stack([from_axis * np.cos(east), from_axis * np.sin(east), np.sin(north)], axis=-1)


def _by_site(given: Any, sites: list[str], table: Table | None) -> dict[str, Any]:
    """A mapping may list other sites too, but must leave none out that the table itself does not place."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return dict.fromkeys(sites, given)
    named = {str(site): value for site, value in given.items()}
    if sites == [""] and len(named) == 1:
        return dict.fromkeys(sites, *named.values())
    for site in sites:
        listed = ", ".join(map(repr, list(named)[:5]))
        require(
            site in named or (table and _from_file(table, site)),
            "",
            f"none is given for the site {site!r}, only for {listed}",
        )
    return {site: named[site] for site in sites if site in named}


def _numbers(value: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, value.replace(",", " ").split() if isinstance(value, str) else value))
    except (TypeError, ValueError):
        raise InvalidInput("", f"{value!r:.60} is not a list of numbers") from None


def _from_file(table: Table, site: str) -> Coordinates | None:
    """Forecasting systems write zeros, or metres, where they have no place."""
    facts = table.identifiers.sites.get(site, {})
    try:
        point = Coordinates(float(facts.get("lat", math.nan)), float(facts.get("lon", math.nan)))
    except ValueError:
        return None
    return point if point.latitude or point.longitude else None


def _of_frame(frame: pd.DataFrame) -> dict[str, tuple[Any, Any]]:
    headings = {str(name).strip().lower(): name for name in frame.columns}
    columns = {
        key: next((frame[headings[name]] for name in names if name in headings), None)
        for key, names in SITE_HEADINGS.items()
    }
    if columns["lat"] is None or columns["lon"] is None:
        raise InvalidInput(
            "coordinates", f"the table needs the columns site, lat and lon, and has {', '.join(headings)}"
        )
    sites = [str(site).strip() for site in (frame.index if columns["site"] is None else columns["site"])]
    found: dict[str, tuple[Any, Any]] = {}
    for site, *point in zip(sites, columns["lat"], columns["lon"], strict=True):
        require(found.setdefault(site, (point[0], point[1])) == tuple(point), "coordinates", f"{site!r} has two places")
    return found
