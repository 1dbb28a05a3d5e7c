"""What is usual at a place: its temperature and its lightning.

Temperatures are those of 1991 to 2020, at 0.5°: GHCN-CAMS (Fan and van den Dool 2008) on and near land, and the
NCEP-DOE Reanalysis 2 far from it, both from NOAA. Lightning is NASA's LIS/OTD climatology (Cecil et al. 2014), at 1°.
"""

import functools
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hyetal.core.errors import BrokenInstall
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.place import Coordinates, Place

TABLE = Path(__file__).with_name("atlas.npz")
FARTHEST_KM = 300
LIGHTNING_UNIT = 1 / 16  # of the logarithm of 0.5 plus the flashes per km² and year
_YEAR_WAVE = np.cos(2 * np.pi * np.arange(12) / 12).round(6)


class Usual(NamedTuple):
    """Of some places. NaN is unknown."""

    temperatures: Floats  # (places, 12), in °C
    lightning: Floats  # (places,): the logarithm of 0.5 plus the flashes per km² and year

    def take(self, places: Ints | slice) -> "Usual":
        return Usual(self.temperatures[places], self.lightning[places])


@functools.cache
def _tables() -> tuple[np.ndarray, np.ndarray, Bools]:
    """Half degrees Celsius, lightning, and what is far from land. Rows run north, and columns east from Greenwich."""
    try:
        with TABLE.open("rb") as content, np.load(content) as file:
            return np.moveaxis(file["half_degrees"], 0, -1), file["lightning"][..., np.newaxis], file["far_from_land"]
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
        raise BrokenInstall(f"the table {TABLE.name} is missing or damaged") from None


def _cells(table: np.ndarray, points: Sequence[Coordinates]) -> tuple[Floats, Floats]:
    """The points' rows and columns, counted from the centre of the first cell."""
    cell = 180 / table.shape[0]
    rows = np.clip((np.array([point.latitude for point in points]) + 90) / cell - 0.5, 0, table.shape[0] - 1.001)
    return rows, np.array([point.longitude for point in points]) / cell - 0.5


def _interpolated(table: np.ndarray, points: Sequence[Coordinates]) -> Floats:
    """Between the four cells around each point, so that neighbouring places differ little."""
    rows, columns = _cells(table, points)
    found = np.zeros((len(points), table.shape[2]))
    for row in (np.floor(rows), np.floor(rows) + 1):
        for column in (np.floor(columns), np.floor(columns) + 1):
            weights = (1 - np.abs(rows - row)) * (1 - np.abs(columns - column))
            found += weights[:, np.newaxis] * table[row.astype(int), column.astype(int) % table.shape[1]]
    return found


def usual_at(places: Sequence[Place], warnings: list[str]) -> Usual:
    """A stated temperature overrules the table's. A place far from land brings a warning, unless it states one."""
    found = Usual(np.full((len(places), 12), np.nan), np.full(len(places), np.nan))
    points = {number: place.coordinates for number, place in enumerate(places) if place.coordinates}
    if points:
        half_degrees, lightning, _ = _tables()
        found.temperatures[list(points)] = _interpolated(half_degrees, list(points.values())) / 2
        found.lightning[list(points)] = _interpolated(lightning, list(points.values()))[:, 0] * LIGHTNING_UNIT
        warnings += _far_from_land([point for number, point in points.items() if not places[number].temperature])
    for number, place in enumerate(places):
        if len(place.temperature) == 2:
            january, july = place.temperature
            found.temperatures[number] = (january + july) / 2 + (january - july) / 2 * _YEAR_WAVE
        elif place.temperature:
            found.temperatures[number] = place.temperature
    return found


def _far_from_land(points: list[Coordinates]) -> list[str]:
    far = _tables()[2]
    rows, columns = np.rint(_cells(far, points)).astype(int)
    at_sea = np.flatnonzero(far[rows, columns % far.shape[1]])
    if not at_sea.size:
        return []
    first, others = points[at_sea[0]], f", as are {at_sea.size - 1} more places" * (at_sea.size > 1)
    where = f"latitude {first.latitude:g}, longitude {first.longitude:g} is over {FARTHEST_KM} km from any large land"
    return [f"{where}{others}, so the sea's climate is used; unless it is an island, are the two swapped?"]
