"""Whether a variable holds running totals, by what its file says and by how its values change."""

import re
from enum import Enum, auto

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.meaning.rain_names import folded
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Variable
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.running_totals import Changes, Likeness
from hyetal.core.series.timeaxis import DAY, HOUR

_RUNNING = re.compile(r"running (total|sum)|\bcumulative|accumulat\w+ (\w+ )*(since|from) ")
_OWN_PERIOD = re.compile(r"\b\d+ ?(h|hr|hour|min|day)|hourly|daily|monthly|time ?step|(since|from) (the )?(last|prev)")
_MODELS_TOTAL = re.compile(r"(tp|apcp|tot prec|rainn?c)\b")
_ADVICE = "give --cumulative if they are, or --no-cumulative if each is its step's own (cumulative= in Python)"


class Claim(Enum):
    """What a file says of its values being running totals."""

    NONE = auto()
    HINT = auto()  # they have the name of a model's total
    AMBIGUOUS = auto()  # ERA5 has each hour's own rain and ERA5-Land the day's so far, under the same attributes
    FORECAST = auto()  # they are a forecast's accumulation
    STATED = auto()


def claim_of(rain: Variable, unit: Unit, stated: StatedTimes) -> Claim:
    words = f"{folded(rain.name)} {folded(rain.title)} "
    if unit.per_hours or _OWN_PERIOD.search(words):
        return Claim.NONE
    from_grib = rain.text("GRIB_stepType") == "accum"
    accumulated = from_grib or bool(re.search(r"\bacc(um\w*)?\b", words))
    if stated.bounds is None:
        if _RUNNING.search(words):
            return Claim.STATED
        if accumulated and stated.origin is not None:
            return Claim.FORECAST
        if from_grib and (np.diff(stated.stamps) % DAY).any():
            return Claim.AMBIGUOUS
    return Claim.HINT if accumulated or _RUNNING.search(words) or _MODELS_TOTAL.match(words) else Claim.NONE


def starts_before(ends: Ints) -> Ints:
    """When the intervals start that lead up to sorted readings. The first is as long as the second."""
    return np.append(2 * ends[0] - ends[1] if ends.size > 1 else ends[0] - HOUR, ends[:-1])


def judge(claim: Claim, changes: Changes, stated: StatedTimes) -> tuple[bool, str]:
    """Whether the values are running totals, and a warning where that is not sure. Refuses where it cannot tell.

    `changes` may cover only the first times.
    """
    starts = starts_before(np.sort(stated.ends)[: changes.rose.size]) + stated.offset
    likeness = changes.likeness(starts)
    cycle = changes.restarts(starts).cycle
    seldom = "the values hardly ever fall" + (f" except every {cycle // HOUR} h" if cycle else "")
    if claim == Claim.NONE:
        cause = f"{seldom}, so they look like running totals; {_ADVICE}"
        require(likeness < Likeness.PLAIN, "", cause)
        return False, cause if likeness else ""
    if claim == Claim.STATED and not changes.are_like_depths(starts):
        return True, ""
    if claim == Claim.FORECAST and likeness:
        return True, ""
    if likeness or (claim == Claim.FORECAST and not changes.fell.any()):
        cause = f"{seldom}, so they are taken as running totals"
        return True, f"{cause}; --cumulative confirms that, and --no-cumulative overrules it"
    own = claim == Claim.HINT or (claim != Claim.STATED and changes.are_like_depths(starts))
    require(own, "", f"the file and its values leave open whether they are running totals; {_ADVICE}")
    never_falls = not (changes.fell + changes.dipped).any() and np.count_nonzero(changes.rose) >= 2
    return False, f"the values never fall, so they may be running totals; {_ADVICE}" if never_falls else ""
