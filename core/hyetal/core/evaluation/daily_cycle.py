"""Whether the members' rain falls at the right time of the day."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.evaluation.chance import Estimate, estimate
from hyetal.core.evaluation.faults import Check, Fault
from hyetal.core.evaluation.members import KEPT_MEMBERS, Mean
from hyetal.core.evaluation.period import Period
from hyetal.core.evaluation.spread import MEMBERS_FOR_A_RANGE
from hyetal.core.evaluation.sums import Rain
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.spread import misplaced

_HOURS, _PARTS = 3, 8
_TOLERANCE = 5  # percent of the rain


@dataclass(frozen=True)
class DailyCycle:
    """As the message of the same name."""

    error: Estimate
    chance: float | None


class TimesOfDay:
    def __init__(self, period: Period) -> None:
        self._period = period
        self._mean = Mean((period.year_bounds.size - 1, _PARTS))
        self._kept: list[Floats] = []

    def measure(self, rain: Rain) -> Floats:
        """The rain (years, 8) in each three hours of the day."""
        counts = np.diff(np.searchsorted(rain.positions, self._period.year_bounds))
        cells = np.repeat(_PARTS * np.arange(counts.size), counts) + self._period.hours[rain.positions] // _HOURS
        return np.bincount(cells, rain.depths, _PARTS * counts.size).reshape(-1, _PARTS).astype(float)

    def add(self, measured: Floats) -> None:
        self._mean.add(measured)
        if len(self._kept) < KEPT_MEMBERS:
            self._kept.append(measured.sum(axis=0))

    def check(self, observed: Floats) -> Check:
        every = np.array([observed.sum(axis=0), *self._kept])
        errors = misplaced(every, every.sum(axis=0) - every) / _TOLERANCE
        return Check(Fault.DAILY_CYCLE, np.sqrt(errors), errors[0])

    def result(self, observed: Floats, weights: Floats) -> DailyCycle:
        chance = None
        if len(self._kept) >= MEMBERS_FOR_A_RANGE:
            kept = np.array(self._kept)
            chance = float(np.quantile(misplaced(kept, kept.sum(axis=0) - kept), 0.95))
        return DailyCycle(estimate(misplaced(weights @ observed, weights @ self._mean.result()), 0, 100), chance)
