"""How far a score could move by luck. The years are drawn again with replacement, and the score is taken each time."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.numerics.arrays import Bools, Floats

_DRAWS = 200
_YEARS_FOR_AN_INTERVAL = 4
YEARS_FOR_AN_ERROR = 3  # in a mean of annual peaks


@dataclass(frozen=True)
class Estimate:
    """A score and its 90% interval. What is unknown is NaN."""

    value: float
    low: float = np.nan
    high: float = np.nan


def year_weights(with_data: Bools) -> Floats:
    """How often (draws, years) each draw takes each year. The first takes every year once, and is the only one if the
    years are too few. The same years give the same draws, so that two contenders meet the same luck.
    """
    count = int(with_data.sum())
    weights = np.zeros((1 + _DRAWS * (count >= _YEARS_FOR_AN_INTERVAL), with_data.size))
    weights[0] = with_data
    weights[1:, with_data] = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), len(weights) - 1)
    return weights


def estimate(draws: Floats, lowest: float = -np.inf, highest: float = np.inf) -> Estimate:
    """From a score's value in each of the draws of `year_weights`.

    The interval is laid around the first, because the noise of a draw inflates any score that adds up absolute errors.
    """
    value, others = float(draws[0]), draws[1:][np.isfinite(draws[1:])]
    if not np.isfinite(value) or others.size < _DRAWS / 2:
        return Estimate(value)
    low, middle, high = np.quantile(others, [0.05, 0.5, 0.95])
    return Estimate(value, max(value + low - middle, lowest), min(value + high - middle, highest))


def relative_scatter(draws: Floats) -> float:
    """The standard deviation of a ratio's logarithm over the draws of `year_weights`, or 0 if they are too few."""
    usable = draws[np.isfinite(draws) & (draws > 0)]
    return float(np.log(usable).std()) if usable.size > _DRAWS / 2 else 0.0


def ratio(numerators: Floats, denominators: Floats) -> Floats:
    """NaN where the denominator is 0."""
    return numerators / np.where(denominators == 0, np.nan, denominators)
