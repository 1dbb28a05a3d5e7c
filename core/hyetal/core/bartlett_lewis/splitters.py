"""The Bartlett-Lewis process as arrays, and the splitters built on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hyetal.core.adjusting import Adjusting
from hyetal.core.arrays import Floats, Ints, Keys
from hyetal.core.bartlett_lewis import hyetos, moments, storms
from hyetal.core.bartlett_lewis.parameters import STORM_RATE
from hyetal.core.stage import Block, DisaggregateOptions, Split, Splitter, refuse_total
from hyetal.core.timeaxis import HOUR, Axis, Step, month_numbers

_UNCOVERED = "falls in a month for which the model has no season"
_STAND_IN_STORM_RATE = 1e-3  # per hour, for rain given in a season that the model holds rainless


@dataclass(frozen=True, eq=False)
class Process:
    seasons: Floats  # (seasons, parameters), in hours and mm
    season_of_month: Ints  # -1 for a month without one
    variant: int
    distribution: int

    @cached_property
    def classes(self) -> Floats:
        return storms.storm_classes(self.seasons, self.variant)

    @cached_property
    def cells_per_hour(self) -> float:
        return max(moments.cell_rate(season) for season in self.seasons)

    @cached_property
    def raining_seasons(self) -> Floats:
        seasons = self.seasons.copy()
        seasons[seasons[:, STORM_RATE] == 0, STORM_RATE] = _STAND_IN_STORM_RATE
        return seasons

    def simulate(self, axis: Axis, first: int, last: int, keys: Keys) -> Floats:
        depths = np.zeros((keys.size, last - first))
        ordinal, phase = divmod(axis.start, axis.step.microseconds)
        times = (axis.step.hours, phase / HOUR, axis.offset / HOUR)
        process = (self.seasons, self.season_of_month, self.classes, self.variant, self.distribution)
        arguments = (depths, keys, ordinal + first, *times, *process)
        storms.simulate(*arguments)
        return depths

    def adjusting_weights(self, fine: Step, steps: int) -> tuple[Floats, Floats]:
        """The mean of each of `steps` fine steps and its covariance with their total, by season."""
        means, shares = np.empty((2, len(self.seasons), steps))
        for number, season in enumerate(self.raining_seasons):
            means[number] = moments.mean(season, self.variant, fine.hours)
            growth = np.diff([moments.variance(season, self.variant, n * fine.hours) for n in range(steps + 1)])
            shares[number] = np.maximum(growth + growth[::-1], 0) / 2
        return means, shares


class SeasonalSplitter(Splitter):
    def __init__(self, process: Process, coarse: Step, fine: Step, options: DisaggregateOptions) -> None:
        self._process, self._coarse, self._steps = process, coarse, coarse.microseconds // fine.microseconds
        self._adjusting = int(options.adjusting or Adjusting.PROPORTIONAL)
        if self._adjusting == Adjusting.PROPORTIONAL:
            self._weights = (np.ones((len(process.seasons), self._steps)),) * 2
        else:
            self._weights = process.adjusting_weights(fine, self._steps)

    def check(self, totals: Floats, axis: Axis) -> None:
        if self._process.season_of_month.min() < 0:
            months = month_numbers(axis.edges(0, totals.shape[1] - 1) + axis.offset) % 12
            refuse_total((totals > 0) & (self._process.season_of_month[months] < 0), totals, axis, _UNCOVERED)

    def _seasons(self, block: Block) -> Ints:
        if self._process.season_of_month.min() < 0:  # totals from an earlier stage have not been checked
            inner = block.totals[:, self.margin : -self.margin]
            self.check(inner, Axis(int(block.edges[self.margin]), self._coarse, block.utc_offset_minutes))
        return np.maximum(self._process.season_of_month[block.months], 0)


class HyetosSplitter(SeasonalSplitter):
    margin = hyetos.MARGIN

    def __init__(self, process: Process, coarse: Step, fine: Step, options: DisaggregateOptions) -> None:
        super().__init__(process, coarse, fine, options)
        self._settings = hyetos.Settings(
            process.variant,
            process.distribution,
            coarse.hours,
            self._adjusting,
            float(options.distance_limit),
            options.intensity_repetition_factor,
            options.min_intensity_repetitions,
            options.max_repetitions,
        )
        self.cost = options.max_repetitions * (10 + process.cells_per_hour * coarse.hours) + 2 * self._steps

    def split(self, block: Block) -> Split:
        split = block.empty_split(self.margin, (block.totals.shape[1] - 2 * self.margin) * self._steps)
        ordinal = int(block.edges[0]) // self._coarse.microseconds
        work = (split.depths, split.flags, block.totals, block.rows, block.keys, ordinal, self._seasons(block))
        hyetos.split(*work, self._process.raining_seasons, *self._weights, self._settings)
        return split
