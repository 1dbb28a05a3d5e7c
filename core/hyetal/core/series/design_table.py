"""A design table: depths by duration and return period."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.errors import InvalidInput, require, require_between
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step
from hyetal.core.series.world_records import record_in

SHORTEST_FITTED, LONGEST_FITTED = 5 * MINUTE, 6 * HOUR


@dataclass(frozen=True, eq=False)
class DesignTable:
    durations: tuple[Step, ...]
    years: tuple[float, ...]  # between exceedances, on average
    depths: Floats  # (durations * years,), in mm; NaN where there is none

    def __post_init__(self) -> None:
        require_between("durations", len(self.durations), 2, 100)
        require_between("years", len(self.years), 1, 100)
        lengths = [duration.microseconds for duration in self.durations]
        require(min(lengths) > 0 and (np.diff(lengths) > 0).all(), "durations", "must be fixed, and rise")
        require(self.years[0] > 0 and (np.diff([*self.years, np.inf]) > 0).all(), "years", "must be over 0, and rise")
        count = len(self.durations) * len(self.years)
        require(self.depths.size == count, "depths", f"must have {count} values, not {self.depths.size}")
        for row, column in np.argwhere(~np.isnan(self.cells)).tolist():
            self._check_cell(row, column)
        usable = any(SHORTEST_FITTED <= length <= LONGEST_FITTED for length in self.lengths_with_depths)
        require(usable, "durations", "must include one from 5min to 6h that has depths")

    @property
    def cells(self) -> Floats:
        """(durations, years)."""
        return self.depths.reshape(len(self.durations), -1)

    @property
    def lengths_with_depths(self) -> list[int]:
        """In microseconds."""
        return [each.microseconds for each, row in zip(self.durations, self.cells, strict=True) if (row > 0).any()]

    def day_depth(self, years: float) -> float | None:
        """In 24 hours, on lines through the nearest cells; None if the table has nothing from 12 hours to 3 days."""
        known = [row for row, depths in enumerate(self.cells) if np.count_nonzero(depths > 0) > 1]
        row = min(known, key=lambda row: abs(np.log(self.durations[row].hours / 24)), default=None)
        if row is None or not DAY // 2 <= self.durations[row].microseconds <= 3 * DAY:
            return None
        depths, logs = self.cells[row], np.log(self.years)
        nearest = np.argsort(np.where(depths > 0, np.abs(logs - np.log(years)), np.inf))[:2]
        depth = np.polyval(np.polyfit(logs[nearest], depths[nearest], 1), np.log(years))
        return float(max(depth, 1) * (24 / self.durations[row].hours) ** 0.3)

    def _check_cell(self, row: int, column: int) -> None:
        depth, field = self.cells[row, column], f"depths[{row * len(self.years) + column}]"
        cell = f"the depth of {depth:g} mm for {self.durations[row]} and {self.years[column]:.4g} years"
        if not 0 < depth < 3 * record_in(self.durations[row].hours):
            raise InvalidInput(field, f"{cell} is no possible rain; is it an intensity, or in another unit?")
        for others, what in ((self.cells[:row, column], "duration"), (self.cells[row, :column], "return period")):
            require(not (others > depth).any(), field, f"{cell} is less than that of a shorter {what}")


@dataclass(frozen=True)
class DesignComparison:
    duration: Step
    years: float = 0.0
    table: float = 0.0
    model: float = 0.0
    percent: float = 0.0
    set_by: str = ""
