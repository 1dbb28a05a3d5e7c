"""The work behind Evaluate."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.arrays import Floats
from hyetal.core.errors import InvalidInput, require
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.spool import Spool
from hyetal.core.series import Series
from hyetal.core.stage import Runner, run_here
from hyetal.core.statistics import moments, power_sums
from hyetal.core.timeaxis import Step


@dataclass(frozen=True)
class Comparison:
    observed: float
    mean: float
    minimum: float
    maximum: float


@dataclass(frozen=True)
class MonthlyStatistic:
    name: str
    month: int
    scale: Step
    value: Comparison


@dataclass(frozen=True)
class Evaluation:
    members: int
    statistics: tuple[MonthlyStatistic, ...]


def evaluate(spool: Spool, options: EvaluateOptions, run: Runner = run_here) -> Evaluation:
    if spool.axis is None:
        raise InvalidInput("batch", "no series was sent")
    axis, (first, last), scales = spool.axis, spool.shared_span(), options.scales_for(spool.axis.step)
    require(first < last, "batch", "the members share no period")
    span = Series(axis, np.zeros(0)).window(first, last).axis
    truth = np.zeros(last - first)
    if observed := spool.observed():
        observed = observed.aggregated(axis.step)
        start = observed.axis.index(span.start)
        require(observed.axis.edge(start) == span.start, "observed", "its intervals do not line up with the series'")
        truth = observed.window(start, start + last - first).depths
    for member in spool.members():
        truth = truth + 0 * spool.member(member, first, last)
    require(not np.isnan(truth).all(), "observed", "shares no period with the series")

    def describe(depths: Floats) -> dict[tuple[str, int, Step], float]:
        found: dict[tuple[str, int, Step], float] = {}
        for scale in scales:
            series = Series(span, depths + 0 * truth).aggregated(scale)
            sums = power_sums(series.depths, series.month_numbers() % 12, 12, float(options.wet_threshold))
            for kind, values in moments(np.vstack([sums.sum(axis=0), sums])).items():
                found |= {(kind.name.lower(), month, scale): value for month, value in enumerate(values)}
        return found

    members = run(lambda member: describe(spool.member(member, first, last)), [(each,) for each in spool.members()])
    statistics = []
    for key, value in describe(truth).items():
        values = np.array([member[key] for member in members])
        comparison = Comparison(value if observed else np.nan, values.mean(), values.min(), values.max())
        statistics.append(MonthlyStatistic(*key, comparison))
    return Evaluation(len(spool), tuple(statistics))
