"""Linkage: how much of a series' rain has wet neighbours.

Rain in the next interval suggests that a storm crosses the edge between the two. It suggests that much less in a series
that is seldom dry, such as a climate model's, whose rain would otherwise pile up at midnight.
"""

import numpy as np

from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.drizzle import drizzle_total
from hyetal.core.series.timeaxis import Step

FEWEST_WET = 30  # intervals, under which it is unknown
_HALF_KNOWN = 30  # further wet intervals


def linkage_of(totals: Floats, step: Step) -> Floats:
    """For each row of `totals` (rows, intervals), the two inputs (rows, 2): the linkage, and how well it is known.

    The linkage is the correlation about zero of neighbouring totals' roots, as a logit less what is usual for the step.
    """
    roots = np.sqrt(np.where(totals < drizzle_total(step), 0, totals))
    products = roots[:, 1:] * roots[:, :-1]
    pairs = ~np.isnan(products)
    squares = np.where(pairs, roots[:, 1:] ** 2 + roots[:, :-1] ** 2, 0)
    shared = np.clip(2 * np.nansum(products, axis=1) / (squares.sum(axis=1) + 1e-9), 0.02, 0.98)
    beyond = np.maximum(np.count_nonzero(pairs & (roots[:, 1:] > 0), axis=1) - FEWEST_WET, 0)
    known = beyond / (beyond + _HALF_KNOWN)
    anomaly = np.log(shared / (1 - shared)) + 0.4 * np.log(step.hours) - 1.2
    return np.column_stack([2 * known * anomaly, known]).round(3)
