"""Which of an ensemble's errors are more than luck.

If the ensemble is right, the observations are one more member. So every check measures each member as it measures them,
and the observations must stand out further than the members do in their own worst check, at any site. That is Westfall
and Young's (1993) maximum statistic: it holds the risk of a false alarm however many checks there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from hyetal.core.numerics.arrays import Floats

_RISK = 0.05  # that a perfect ensemble is blamed for anything
_MEMBERS_TO_SHOW_CHANCE = 5
_GRAIN = 0.003
_BROKEN_MEMBER = 2  # times Student's limit. A member that stands out further must not hide the faults of the rest


class Fault(IntEnum):
    SPREAD_TOO_NARROW = 1
    SPREAD_TOO_WIDE = 2
    MEMBERS_REPEAT = 3
    PEAKS_TOO_LOW = 4
    PEAKS_TOO_HIGH = 5
    FLOODS_TOO_LOW = 6
    FLOODS_TOO_HIGH = 7
    STATISTICS = 8
    DAILY_CYCLE = 9
    CORRELATION = 10


# For members too few to show what chance does: how a check's `size` scatters in one year, as found at real gauges.
_ROUGH_CHANCE = dict.fromkeys(Fault, 2.5) | {
    Fault.MEMBERS_REPEAT: 1.2,
    Fault.PEAKS_TOO_LOW: 1.2,
    Fault.PEAKS_TOO_HIGH: 1.2,
    Fault.FLOODS_TOO_LOW: 4.5,
    Fault.FLOODS_TOO_HIGH: 4.5,
    Fault.STATISTICS: 4.0,
}


@dataclass(frozen=True)
class Verdict:
    """As the message of the same name."""

    faults: tuple[Fault, ...]


@dataclass(frozen=True, eq=False)
class Check:
    """Shows `fault` if the first of `values`, the observed one, lies far above the members' that follow it."""

    fault: Fault
    values: Floats
    size: float  # of the error, in multiples of the least that matters
    grain: float = _GRAIN  # the least scatter to assume, since members may be all but equal


@dataclass(frozen=True, eq=False)
class Evidence:
    """The checks of one site, or of the sites' mean, or of their pairs."""

    checks: Sequence[Check]
    years: float
    other_totals: bool = False

    def rough_chance(self, fault: Fault) -> float:
        """How a check's `size` scatters by luck. Other totals add about as much variance as the splitting has."""
        return _ROUGH_CHANCE[fault] * math.sqrt((1 + self.other_totals) / self.years)


def level_checks(values: Floats, tolerance: float, too_low: Fault, too_high: Fault, luck: float = 0) -> list[Check]:
    """Whether the members' mean of a positive quantity is off by over the share `tolerance`. The observed is first.

    `luck` is a relative scatter that the members need not show, since they may all share it.
    """
    members = values[1:][np.isfinite(values[1:])]
    if not (values[0] > 0 and members.size):
        return []
    error = math.log(max(members.mean() / values[0], 1e-9))
    roots = np.cbrt(values / np.nanmean(np.abs(values)))  # these lie about normally
    grain = max(_GRAIN, luck / 3)
    return [
        Check(too_low, roots, error / math.log(1 - tolerance), grain),
        Check(too_high, -roots, error / math.log(1 + tolerance), grain),
    ]


def verdicts(parts: Sequence[Evidence], members: int) -> list[Verdict]:
    """One for each part. They share one risk, so their checks must have the members in the same order."""
    from scipy.special import ndtri, stdtrit

    checks = [check for part in parts for check in part.checks]
    if not checks:
        return [Verdict(()) for _ in parts]
    risk = _RISK / len(checks)
    if members < _MEMBERS_TO_SHOW_CHANCE:
        shown = {
            check
            for part in parts
            for check in part.checks
            if check.size > 1 - ndtri(risk) * part.rough_chance(check.fault)
        }
    else:
        scores = _standing_out(checks)
        worst = np.sort(scores[:, 1:].max(axis=0))[::-1]
        ranked = worst[max(int(_RISK * (worst.size + 1)), 1) - 1]
        student = -stdtrit(worst.size - 1, risk)  # under 19 members, even the highest rank is too likely by itself
        limit = np.clip(ranked, student, _BROKEN_MEMBER * student)
        shown = {check for check, score in zip(checks, scores[:, 0], strict=True) if score > limit and check.size > 1}
    return [Verdict(tuple(sorted({check.fault for check in part.checks if check in shown}))) for part in parts]


def _standing_out(checks: list[Check]) -> Floats:
    """Student's t (checks, series) of each series' value against all the others'. It is 0 where that is unknown."""
    values = np.full((len(checks), max(check.values.size for check in checks)), np.nan)
    for row, check in zip(values, checks, strict=True):
        row[: check.values.size] = check.values
    grains = np.array([[check.grain] for check in checks])
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        gaps = values - np.nansum(values, axis=1, keepdims=True) / count
        widening = count / (count - 1)
        variances = (np.nansum(gaps**2, axis=1, keepdims=True) - widening * gaps**2) / (count - 2)
        scores = gaps * np.sqrt(widening / np.maximum(variances, grains**2))
    return np.where(np.isfinite(scores), scores, 0)
