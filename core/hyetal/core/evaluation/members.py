"""What the members' values add up to, in memory that does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.evaluation.chance import ratio
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.timeaxis import Step

KEPT_MEMBERS = 256  # whatever needs the members side by side, such as a percentile, takes the first of these


@dataclass(frozen=True)
class Comparison:
    """One value as observed, and over the members: `low` and `high` are their 5th and 95th percentiles."""

    observed: float
    mean: float
    minimum: float
    maximum: float
    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    """A statistic that is a function of `x`, such as a lag or a return period, with one value for each."""

    name: str
    scale: Step
    x: tuple[float, ...]
    values: tuple[Comparison, ...]
    month: int = 0  # from 1 for January; 0 for the whole year


class Mean:
    """The mean of arrays of one shape, without their NaNs."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums, self._counts = np.zeros((2, *shape))

    def add(self, values: Floats) -> None:
        known = ~np.isnan(values)
        self._sums += np.where(known, values, 0)
        self._counts += known

    def result(self) -> Floats:
        return ratio(self._sums, self._counts)


class Gathering:
    """The mean, range and percentiles of the members' vectors."""

    def __init__(self, size: int) -> None:
        self._mean = Mean((size,))
        self._lowest, self._highest = np.full((2, size), np.nan)
        self.kept: list[Floats] = []

    def add(self, vector: Floats) -> None:
        self._mean.add(vector)
        self._lowest = np.fmin(self._lowest, vector)
        self._highest = np.fmax(self._highest, vector)
        if len(self.kept) < KEPT_MEMBERS:
            self.kept.append(vector)

    def band(self) -> Floats:
        """The 5th and 95th percentiles (2, size)."""
        ordered = np.sort(self.kept, axis=0)  # NaN comes last
        known = (~np.isnan(ordered)).sum(axis=0)
        places = np.multiply.outer([0.05, 0.95], np.maximum(known - 1, 0))
        below, above = (np.take_along_axis(ordered, at.astype(int), 0) for at in (np.floor(places), np.ceil(places)))
        return below + (above - below) * (places % 1)

    def comparisons(self, observed: Floats) -> list[Comparison]:
        table = np.vstack([observed, self._mean.result(), self._lowest, self._highest, self.band()])
        return [Comparison(*row) for row in table.T.tolist()]
