"""Which variable is the rain, its unit, and whether it holds running totals."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.part_names import Term, is_liquid, is_part, is_solid, require_addable
from hyetal.client.meaning.units import Unit, known_unit
from hyetal.client.meaning.window_names import SLACK, named_windows
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.running_totals import Changes, Likeness
from hyetal.core.series.timeaxis import DAY, HOUR, Step

_NCEP_TOTAL = re.compile(r"apcp\b")  # NCEP's tables give it in kg m-2
_MODEL_RAIN = re.compile(r"(?:apcp|prate|tprate|mtpr|tot prec|prect|prectot\w*|pcp|pre)\b")
_NEVER_RAIN = re.compile(
    r"precipitable|anomal|\berror|uncertain|probabilit|percentile|standard dev|variance|\bspread|minus evap"
)
# ECMWF's types of data
NO_AMOUNTS = {"es": "spread", "ses": "spread", "taes": "spread", "ep": "probability", "fp": "probability"}
_OTHER = re.compile(
    r"evap|transpir|verdamp|verdunst|level|height|elevation|\bstage|discharge|runoff|flow\b|soil|moisture|melt|"
    r"snow ?(?:depth|pack|water)|storage|temperature|pressure|^(?:e|et|et0|eto|pet|aet|pev|swe)\b"
)
_RUNNING = re.compile(r"running (total|sum)|\bcumulative|accumulat\w+ (\w+ )*(since|from) ")
_OWN_PERIOD = re.compile(r"\b\d+ ?(h|hr|hour|min|day)|hourly|daily|monthly|time ?step|(since|from) (the )?(last|prev)")
_MODELS_TOTAL = re.compile(r"(tp|apcp|tot prec|rainn?c)\b")
_ADVICE = "give --cumulative if they are, or --no-cumulative if each is its step's own (cumulative= in Python)"


class Kind(Enum):
    RAIN = auto()
    PART = auto()  # of the rain, such as its convective part
    UNKNOWN = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Variable:
    """A variable by its name and attributes, without its values."""

    name: str
    attributes: Mapping[str, Any]

    def text(self, attribute: str) -> str:
        found = str(self.attributes.get(attribute, "")).strip()
        return "" if found == "unknown" else found  # as GRIB's readers put it

    @property
    def units(self) -> str:
        return self.text("units") or self.text("unit") or self.text("Units")

    @property
    def names(self) -> tuple[str, str, str]:
        return self.name, self.title, self.text("standard_name")

    @property
    def words(self) -> str:
        return " ".join(self.names)

    @property
    def title(self) -> str:
        return self.text("long_name") or self.text("description")

    @property
    def kind(self) -> Kind:
        standard_name = self.text("standard_name")
        if self.text("GRIB_dataType") in NO_AMOUNTS or re.search("deviation|variance", self.text("cell_methods")):
            return Kind.OTHER
        kinds = [_kind(text) for text in (standard_name, self.title, self.name)]
        if kinds[2] == Kind.PART and Kind.OTHER not in kinds and kinds[0] != Kind.RAIN:
            return Kind.PART
        known = [kind for kind in kinds if kind != Kind.UNKNOWN]
        return known[0] if known else Kind.OTHER if "_" in standard_name else Kind.UNKNOWN

    @property
    def described(self) -> str:
        says = self.text("standard_name") or self.title
        return repr(self.name) + f" ({says[:80]})" * bool(says)

    def unit(self, spacing: int = 0) -> Unit:
        """The file's own, if the variable can be rain. Where the user names one, that says it is rain.

        The `spacing` of its times shows monthly means, which ECMWF gives the unit of the days that were averaged.
        """
        advice = "give --units (units= in Python)"
        units = self.units or ("mm" if _NCEP_TOTAL.match(naming.folded(self.name)) else "")
        unit = known_unit(units)
        if unit is None:
            cause = f"is in {units!r}, so it is not rain; if it is," if units else "has no unit;"
            raise InvalidInput("", f"{self.name!r} {cause} {advice}")
        other = f"{self.described} names another quantity, so it is not rain; if it is, {advice}"
        require(self.kind != Kind.OTHER, "", other)
        could_be_level = self.kind == Kind.UNKNOWN and unit.name in ("m", "ft")
        require(not could_be_level, "", f"{self.name!r} is in {units!r}, and nothing says that it is rain; {advice}")
        step_type = "" if unit.per_hours else self.text("GRIB_stepType")
        if step_type == "avgad":  # ecCodes' name for a mean of daily totals
            return Unit(f"{unit.name}/d", unit.millimetres, 24.0)
        is_mean = step_type.startswith("avg") or (unit.name == "m" and spacing >= 28 * DAY and self.name == "tp")
        cause = f"{self.name!r} is in {units!r}, but may be a mean, as ERA5's months are; give --units {unit.name}/day"
        require(step_type == "accum" or not is_mean, "", f"{cause} if so, or --units {unit.name} for totals")
        return unit


def _kind(text: str) -> Kind:
    words = naming.folded(text)
    if _NEVER_RAIN.search(words):
        return Kind.OTHER
    if is_part(text):
        return Kind.PART
    if naming.is_rain(text) or _MODEL_RAIN.match(words):
        return Kind.RAIN
    mentions_rain = any(naming.is_rain(word) for word in words.split())
    is_other = _OTHER.search(words) or (naming.is_other_quantity(text) and "snow" not in words)
    return Kind.OTHER if is_other and not mentions_rain else Kind.UNKNOWN


def choose_rain(variables: Sequence[Variable], wanted: Sequence[str], what: str = "variables") -> Variable:
    """The variable that --column names, or else the one that holds all of the rain."""
    by_name = {each.name: each for each in variables}
    several = f"several {what} could be the rain: {{}}; choose one with --column"
    if named := naming.matching(wanted, list(by_name)):
        require(len(named) == 1, "", several.format(naming.listed(named)) + f", or {_adding(named)}")
        return by_name[named[0]]
    found = [each for each in variables if each.kind == Kind.RAIN]
    found = [each for each in found if known_unit(each.units) or not each.units] or found
    for attribute in ("standard_name", "long_name"):
        said = [each for each in found if _kind(each.text(attribute)) == Kind.RAIN]
        if any("precip" in each.text(attribute).lower() for each in said):
            found = said
            break
    found = found or list(variables)
    parts = [each for each in variables if each.kind == Kind.PART and (known_unit(each.units) or not each.units)]
    if len(found) == 1 and found[0].kind == Kind.RAIN and is_liquid(found[0].words):
        found += [each for each in parts if is_solid(each.words) or "shower" in each.words.lower()]
        parts = found
    if len(found) > 1 and len(parts) > 1 and any(each in parts for each in found):
        # Convective and large-scale precipitation hold their snow already.
        wet = [each for each in parts if not is_solid(each.words)]
        whole = [each.name for each in (parts if all(is_liquid(each.words) for each in wet) else wet)]
        advice = f"if they make the whole, {_adding(whole)}; or " * (len(whole) > 1 and bool(wet))
        cause = (
            f"none of the {what} holds all of the rain, and {naming.listed([each.name for each in parts])} are parts"
        )
        raise InvalidInput("", f"{cause}; {advice}choose one with --column")
    require(len(found) <= 1, "", several.format(naming.listed([each.name for each in found])))
    part = f"{found[0].described} is only a part of the rain; give --column {found[0].name} to read it all the same"
    require(found[0].kind != Kind.PART, "", part)
    return found[0]


def _adding(names: Sequence[str]) -> str:
    return f"add them up with --column {shlex.quote('+'.join(names))}"


def choose_parts(variables: Sequence[Variable], wanted: Sequence[str]) -> list[Variable]:
    """The variables that --column joins with +, or else the one of `choose_rain`."""
    by_name = {each.name: each for each in variables}
    for each in wanted:
        named = [naming.matching([part], list(by_name)) for part in each.split("+")]
        if len(named) > 1 and any(named) and not naming.matching([each], list(by_name)):
            names = {found[0]: None for found in named if found}
            cause = f"{each!r} must name each part once, from {naming.listed(list(by_name))}"
            require(len(names) == len(named), "--column", cause)
            others = naming.matching(wanted, list(by_name)) or sum("+" in other for other in wanted) > 1
            require(not others, "--column", f"only one sum can be read, such as {each!r}, and no variable beside it")
            return [by_name[name] for name in names]
    return [choose_rain(variables, wanted)]


def unit_of_sum(parts: Sequence[Variable], named: Unit | None, stated: StatedTimes) -> tuple[Unit, list[float]]:
    """The first part's unit, and the factor that brings each part from its own unit to that."""
    units = [named or each.unit(stated.spacing) for each in parts]
    require_addable([Term(part.name, part.words, unit) for part, unit in zip(parts, units, strict=True)])
    for unit in units:
        are_alike = bool(unit.per_hours) == bool(units[0].per_hours)
        require(are_alike, "--column", f"a depth and a rate cannot be added up: {units[0].name} and {unit.name}")
    sizes = [unit.depth_in(HOUR) for unit in units]
    return units[0], [size / sizes[0] for size in sizes]


def doubt_on_duration(rain: Variable, unit: Unit, stated: StatedTimes, step: Step | str | None) -> str:
    """A warning where depths are said to be over another time than their step."""
    spacing = step.nominal if isinstance(step, Step) else stated.spacing
    if unit.per_hours or (stated.ends.size < 2 and not isinstance(step, Step)):
        return ""
    if spacing >= 28 * DAY and re.search(r"time: *mean", rain.text("cell_methods")):
        return f"{rain.name!r} is a mean over time; if it is one of daily totals, give --units {unit.name}/day"
    lengths = [length for name in rain.names for length in named_windows(name)]
    if stated.bounds is not None or not lengths or any(spacing / SLACK <= each <= spacing * SLACK for each in lengths):
        return ""
    length = Step(lengths[0])
    advice = f"give --units {unit.name}/{length} to take each as the rate of its step"
    return f"{rain.described} names totals over {length}, but the times are {Step(spacing)} apart; if so, {advice}"


class Claim(Enum):
    """What a file says of its values being running totals."""

    NONE = auto()
    HINT = auto()  # they have the name of a model's total
    AMBIGUOUS = auto()  # ERA5 has each hour's own rain and ERA5-Land the day's so far, under the same attributes
    FORECAST = auto()  # they are a forecast's accumulation
    STATED = auto()


def claim_of(rain: Variable, unit: Unit, stated: StatedTimes) -> Claim:
    words = f"{naming.folded(rain.name)} {naming.folded(rain.title)} "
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
