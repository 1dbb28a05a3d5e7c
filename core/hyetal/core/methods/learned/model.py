"""The learned stage: a network, what it has seen, and a site's climate."""

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from hyetal.core.errors import require, require_between
from hyetal.core.methods.learned.climate import Climate, GaugeClimate
from hyetal.core.methods.learned.experience import Experience
from hyetal.core.methods.learned.guessing import RECORDS_HOURS, GuessOptions, assumptions, guess, linkages
from hyetal.core.methods.learned.linkage import FEWEST_WET
from hyetal.core.methods.learned.network import INPUTS_OF_DESIGN, WEIGHTS, Network, unpacked
from hyetal.core.methods.learned.pool import Pool, shipped_pool
from hyetal.core.methods.learned.ranges import usual_ranges
from hyetal.core.methods.learned.splitter import Fitted, FittedSplitter, GuessingSplitter
from hyetal.core.methods.learned.tips import FINEST_TIP, tips_of
from hyetal.core.methods.learned.whereabouts import Whereabouts
from hyetal.core.methods.splitter import Splitter
from hyetal.core.methods.stage import SplitOptions, Stage, Survey
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.design_table import DesignComparison
from hyetal.core.series.place import Coordinates
from hyetal.core.series.seasons import MONTH_NAMES
from hyetal.core.series.timeaxis import DAY, Axis, Step

MAX_GAUGES = 1000
_LONGEST_COARSE = 10 * DAY
_FIRST_STORM_SPREAD = 0.14  # design 1 kept it within the error of a measured peakiness


@dataclass(frozen=True)
class PeakinessComparison:
    month: str = ""
    site: float = 0.0
    wettest_hour_percent: float = 0.0
    pool_low: float = 0.0
    pool_median: float = 0.0
    pool_high: float = 0.0
    range_km: float = 0.0


def compared(climate: Climate, pool: Pool, range_factor: float = 1.0) -> tuple[PeakinessComparison, ...]:
    """Each month's peakiness beside the pool's."""
    low, median, high = pool.peakiness.round(2).tolist()
    ranges = (range_factor * usual_ranges(np.array(climate.peakiness))).round().tolist()
    return tuple(
        PeakinessComparison(
            month,
            round(value, 2),
            round(100 * math.exp(value)),
            low,
            median,
            high,
            km,
        )
        for month, value, km in zip(MONTH_NAMES, climate.peakiness, ranges, strict=True)
    )


class _Learned(Stage):
    method: ClassVar[str] = "learned"
    draws_by_place: ClassVar[bool] = True

    def next_step(self, coarse: Step, target: Step) -> Step | None:
        return target if 0 < coarse.microseconds <= _LONGEST_COARSE else None


@dataclass(frozen=True, eq=False)
class LearnedModel(_Learned):
    design: int
    network: bytes
    experience: Experience
    climate: Climate
    tuning_examples: int = 0
    peakiness: tuple[PeakinessComparison, ...] = ()
    gauges: tuple[GaugeClimate, ...] = ()
    range_factor: float | None = None
    cell_size: float = 0.0
    coordinates: Coordinates | None = None
    guide_network: bytes = b""
    design_comparison: tuple[DesignComparison, ...] = ()

    def __post_init__(self) -> None:
        known = " and ".join(map(str, INPUTS_OF_DESIGN))
        require(self.design in INPUTS_OF_DESIGN, "design", f"this release knows designs {known}, not {self.design}")
        require_between("peakiness", len(self.peakiness), 0, 12)
        require_between("gauges", len(self.gauges), 0, MAX_GAUGES)
        require_between("range_factor", 1 if self.range_factor is None else self.range_factor, 0.01, 100)
        require_between("cell_size", self.cell_size, 0, 1000)
        _ = self.unpacked, self._fitted  # refuses damaged weights at once

    @cached_property
    def unpacked(self) -> Network:
        return Network.unpack(self.network, "network", self.design)

    @cached_property
    def _fitted(self) -> Fitted:
        climate, measured = self.climate, self.climate.source == RECORDS_HOURS
        if self.design == 1:
            if measured and climate.peakiness_error >= _FIRST_STORM_SPREAD:
                lasting = math.sqrt(climate.peakiness_error**2 - _FIRST_STORM_SPREAD**2)
                climate = replace(climate, peakiness_error=lasting, storm_spread=_FIRST_STORM_SPREAD)
            measured |= self.tuning_examples > 0  # its tuning was not told of the size
        whereabouts = Whereabouts(climate, self.gauges, self.coordinates)
        guide_weights = unpacked(self.guide_network, WEIGHTS, "guide_network") if self.guide_network else None
        factor, size = self.range_factor or 1.0, self.cell_size
        return Fitted(climate, whereabouts, factor, size, size * measured, self.design > 1, guide_weights)

    def survey(self, survey: Survey, options: SplitOptions, warnings: list[str]) -> Floats | None:
        """The linkage of totals that no gauge like the model's could have read, such as a climate model's."""
        if sum(totals.shape[1] for totals in survey.totals) <= FEWEST_WET:
            return None
        unlike = np.array([place.cell_size > self._fitted.measured_size for place in survey.places])
        unlike |= self.cell_size > self._fitted.measured_size
        if self.climate.gauge_resolution > FINEST_TIP:
            unlike |= tips_of(np.hstack(survey.totals)) == FINEST_TIP
        return linkages(survey, options.of(GuessOptions)) * unlike[:, np.newaxis] if unlike.any() else None

    def splitter(self, coarse: Axis, fine: Step, options: SplitOptions) -> Splitter:
        return FittedSplitter(self.unpacked, self.experience, coarse, fine, self._fitted, options.of(GuessOptions))

    def coordinates_of(self, site: str) -> Coordinates | None:
        return self._coordinates.get(site)

    @cached_property
    def _coordinates(self) -> dict[str, Coordinates | None]:
        return {gauge.site: gauge.coordinates for gauge in self.gauges}


class _Unfitted(_Learned):
    """Stands in where a call has no model: the shipped network, and a climate that is guessed for each input."""

    def survey(self, survey: Survey, options: SplitOptions, warnings: list[str]) -> Floats:
        chosen = options.of(GuessOptions)
        guesses = guess(survey, chosen, shipped_pool(), warnings)
        warnings.append(assumptions(guesses, chosen, "no model was given"))
        return guesses

    def splitter(self, coarse: Axis, fine: Step, options: SplitOptions) -> Splitter:
        return GuessingSplitter(shipped_pool(), coarse, fine)


@functools.cache
def unfitted_stage() -> Stage:
    return _Unfitted()
