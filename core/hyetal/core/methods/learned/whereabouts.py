"""What a model knows of a site, from where its own gauges are."""

import functools

import numpy as np

from hyetal.core.methods.learned.climate import Climate, GaugeClimate
from hyetal.core.methods.splitter import Sites
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.place import Coordinates

_SAME_PLACE, _FAR = 1.0, 300.0  # km
_ONE_CLIMATE = (
    f"the model's climate serves places that are over {_FAR:.0f} km from where it was fitted; without a model each "
    "place has its own, and climate_from_totals=false then treats all periods alike"
)


class Whereabouts:
    def __init__(self, climate: Climate, gauges: tuple[GaugeClimate, ...], coordinates: Coordinates | None) -> None:
        self._usual, self._by_name = np.array(climate.peakiness), {gauge.site: gauge for gauge in gauges}
        placed = [(gauge.coordinates, gauge.peakiness) for gauge in gauges if gauge.coordinates]
        if coordinates and not gauges:
            placed = [(coordinates, climate.peakiness)]
        self._positions = np.reshape([place.position for place, _ in placed], (-1, 3))
        self._months = np.array([months for _, months in placed])
        east, north, _ = self._positions.sum(axis=0)
        self.longitude = float(np.degrees(np.arctan2(north, east))) if placed else np.nan
        self._kept = functools.lru_cache(2**12)(self._peakiness_at)

    def peakiness(self, sites: Sites) -> Floats:
        """(sites, 12): a gauge's own at its place, and between gauges their mean by inverse square distance.

        A name counts only where it is not contradicted by a place.
        """
        if not self._by_name:
            return np.tile(self._usual, (sites.names.size, 1))
        places = zip(sites.names, sites.positions, strict=True)
        return np.array([self._kept(name, position.tobytes()) for name, position in places])

    def _peakiness_at(self, name: str, packed_position: bytes) -> Floats:
        position, gauge = np.frombuffer(packed_position), self._by_name.get(name)
        if gauge and not (gauge.coordinates and np.linalg.norm(position - gauge.coordinates.position) > _SAME_PLACE):
            return np.array(gauge.peakiness)
        if np.isnan(position[0]) or not self._months.size:
            return self._usual
        weights = 1 / (((self._positions - position) ** 2).sum(axis=1) + 1e-6)
        return np.average(self._months, 0, weights).round(4)

    def warnings(self, sites: Sites) -> tuple[str, ...]:
        """If some sites are far from the model's gauges. Where those are unknown, sites far apart prove it too."""
        positions = np.unique(sites.positions[~np.isnan(sites.positions[:, 0])], axis=0)
        if not positions.size:
            return ()
        if not self._months.size:
            return (_ONE_CLIMATE,) * bool(np.ptp(positions, axis=0).max() > 2 * _FAR)
        for gauge in self._positions:
            positions = positions[((positions - gauge) ** 2).sum(axis=1) > _FAR**2]
        return (_ONE_CLIMATE,) * bool(positions.size)
