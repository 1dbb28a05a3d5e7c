"""A site's climate, as a model keeps it and as the network takes it."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.errors import require, require_between
from hyetal.core.methods.learned.inputs import (
    CLIMATE_COLUMNS,
    CLIMATE_CYCLE,
    CLIMATE_PEAKINESS,
    CLIMATE_SEASON,
    CLIMATE_SMOOTHING,
)
from hyetal.core.methods.learned.tips import check_tip
from hyetal.core.numerics.arrays import Floats, Singles
from hyetal.core.series.place import Coordinates

PEAKINESS_UNIT, _PEAKINESS_CENTRE = 0.35, -1.0
MOST_ADDED = 1.5
_ANGLES = 2 * np.pi * np.arange(12) / 12
_SEASONS = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)]).round(4)


@dataclass(frozen=True)
class LargeStorms:
    """What is added to the peakiness of large storms."""

    depth: float  # mm in a day, from which a storm counts in full
    hours: float = 0.0  # where more than an hour is split
    minutes: float = 0.0

    def __post_init__(self) -> None:
        require_between("depth", self.depth, 1, 1000)
        require_between("hours", self.hours, -MOST_ADDED, MOST_ADDED)
        require_between("minutes", self.minutes, -MOST_ADDED, MOST_ADDED)


@dataclass(frozen=True)
class Climate:
    peakiness: tuple[float, ...]  # January to December
    gauge_resolution: float  # mm
    peakiness_error: float = 0.0  # how well it is known: members differ by this much for good
    daily_cycle: tuple[float, ...] = ()  # `cycle.as_pairs`, month by month
    source: str = ""
    utc_offset_minutes: int | None = None  # of the clock that the daily cycle follows
    storm_spread: float = 0.0  # of the peakiness, from one day to the next
    large_storms: LargeStorms | None = None

    def __post_init__(self) -> None:
        _check_peakiness(self.peakiness)
        check_tip(self.gauge_resolution)
        require_between("utc_offset_minutes", self.utc_offset_minutes or 0, -1440, 1440)
        require_between("peakiness_error", self.peakiness_error, 0, 1)
        require_between("storm_spread", self.storm_spread, 0, 1)
        require(len(self.daily_cycle) in (0, 72), "daily_cycle", "must have six values for each month")
        for value in self.daily_cycle:
            require_between("daily_cycle", value, -4, 4)

    @property
    def cycle_pairs(self) -> Floats:
        return np.reshape(self.daily_cycle or [0.0] * 72, (12, 6))


@dataclass(frozen=True)
class GaugeClimate:
    site: str
    peakiness: tuple[float, ...]
    coordinates: Coordinates | None = None

    def __post_init__(self) -> None:
        _check_peakiness(self.peakiness)


def _check_peakiness(months: tuple[float, ...]) -> None:
    require(len(months) == 12, "peakiness", "must have twelve months")
    for value in months:
        require_between("peakiness", value, -4, 1)


def climate_columns(peakiness: Floats, cycle_pairs: Floats, smoothing: Floats | float = 0.0) -> Singles:
    """`Setting.climates` (..., 12, CLIMATE_COLUMNS), with the linkage unknown.

    It takes a gauge's peakiness (..., 12), a daily cycle (..., 12, 6), and the `smoothing` of a mean over an area.
    """
    columns = np.zeros((*peakiness.shape, CLIMATE_COLUMNS), np.float32)
    columns[..., CLIMATE_PEAKINESS] = (peakiness - _PEAKINESS_CENTRE) / PEAKINESS_UNIT
    columns[..., CLIMATE_SEASON : CLIMATE_SEASON + 2] = _SEASONS
    columns[..., CLIMATE_SMOOTHING] = smoothing / PEAKINESS_UNIT
    columns[..., CLIMATE_CYCLE:] = cycle_pairs
    return columns
