"""Units of depth and of rate."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats

_METRE = r"m[eè]t(?:re|er|ro|ri)s?"
_LENGTHS = {
    "0.1mm": (
        r"0[.,]1\s*(?:mm|millimet\w+)|1/10\s*(?:de )?mm|mm\s*/\s*10(?!\s*[a-z\d])|"
        r"(?:tenths?|zehntel|tienden?|d[eé]cimas|d[eé]cimos|dixi[eè]mes?)"
        r"(?: of| de| van)?(?: an?)?[ -](?:mm|mill?[ií]m\w+)",
        0.1,
    ),
    "0.01mm": (r"0[.,]01\s*mm|1/100\s*mm|hundredths?(?: of)?(?: an?)? (?:mm|millimet\w+)", 0.01),
    "0.01in": (r"0?[.,]01\s*in(?:ch(?:es)?)?|1/100\s*in(?:ch)?|hundredths?(?: of)?(?: an?)? inch(?:es)?", 0.254),
    "0.1in": (r"0[.,]1\s*in(?:ch(?:es)?)?|tenths?(?: of)?(?: an?)? inch(?:es)?", 2.54),
    "mm": (r"mm|мм|毫米|mill?[ií]m[eè]t\w+|(?:kg|l)\s*(?:/\s*m(?:\*\*|\^)?2|[ .*]?m(?:\*\*|\^)?-2)", 1.0),
    "cm": (r"cm|см|cent[ií]m[eè]t\w+", 10.0),
    "dm": (rf"dm|d[eé]ci{_METRE}", 100.0),
    "µm": (rf"[μu]m|microns?|mi[ck]ro{_METRE}", 0.001),
    "nm": (rf"nm|nano{_METRE}", 1e-6),
    "in": (r"inch(?:es)?|ins?|pulgadas?|pouces?|polegadas?|zoll", 25.4),
    "ft": (r"ft|feet|foot", 304.8),
    "m": (rf"m of water(?: equivalent)?|m|{_METRE}", 1000.0),
}
_MONTH_HOURS = 730.5
_TIMES = {
    "h": (r"hours?|hrs?|hora|heure|std|uur|h|ч", 1.0),
    "d": (r"days?|tag|dag|jour|d[ií]a|d", 24.0),
    "min": (r"minutes?|mins?|mn", 1 / 60),
    "s": (r"seconds?|secs?|s", 1 / 3600),
    "week": (r"weeks?|wk", 168.0),
    "month": (r"months?|monat|mois|m[eê]s|mon|mo", _MONTH_HOURS),
    "year": (r"years?|yr|jahr|a[nñ]o|an|a|y", 12 * _MONTH_HOURS),
}
_LENGTH = "|".join(pattern for pattern, _ in _LENGTHS.values())
_TIME = "|".join(pattern for pattern, _ in _TIMES.values())
_SHORT_TIME = "|".join(_TIMES[name][0] for name in ("h", "d", "min", "s"))
_INVERSE = r"(?:\*\*|\^)?-1"
_RATE = (
    rf"(?:\s*/\s*|\s+(?:per|pro|par|por)\s+)(?P<count>[1-9]\d{{0,3}})?[ -]?(?P<per>{_TIME})"
    rf"|[ .*]\(?(?P<inverse_count>[1-9]\d{{0,3}})? ?(?P<inverse>{_TIME})\)?{_INVERSE}"
    rf"|(?:[ .]|(?<=mm)p?)(?P<bare>{_SHORT_TIME})(?:{_INVERSE})?"
    r"|\s*(?:/|per )\s*(?:time ?step|step|interval|ts|dt)"
)
_UNIT = rf"(?P<length>{_LENGTH})(?:{_RATE})?"
_WHOLE, _WITHIN = re.compile(_UNIT), re.compile(rf"(?<![a-z0-9μ]){_UNIT}(?![a-z0-9])")
_SCALED = re.compile(r"(\d*\.?\d+(?:e-?\d+)?)\s*\*?\s*(\D.*)")
_FACTOR_BEFORE = re.compile(
    r"(?:10\s*(?:\^|\*\*)?\s*-\d+|10\^\d+|\de[-+]?\d+|(?<!\d)0[.,]\d+|\b1/\d+(?:ths?)?|[x×*]\s*10+"
    r"|\b\w+ths(?: of)?(?: an?)?"
    r"|\b(?:kilo|hecto|deca|deci|centi|milli|micro|nano))[\s*-]*$"
)
_FACTOR_AFTER = re.compile(r"/|\s*(?:/\s*\d|[x×*]\s*\d|\^?-\d|per (?!\w*\s*(?:station|site|gauge)))")
_PART_OF_A_UNIT = re.compile(r"\b(?:tenths?|hundredths?|zehntel|mm10+|10+ths?|x ?10+)\b|\b[khμ]m$")
_SHORTHAND = (  # names in programs run words together, and have no place for a point, a slash or a minus
    (r"(?i)_(?:tot|avg|smp)$", ""),  # how a logger processed the values
    (r"(?<=[a-z]{3})(?=(?:In|Inch|Inches|Mm|MM|Cm|CM)$)", " "),
    (r"(?i)(?<=rain)(?=(?:in|mm|cm)$)|(?<=precip)(?=(?:in|mm|cm)$)", " "),
    (r"(?i)(?<![\d.])0[_p]?(0?1)_?(mm|in)\b", r" 0.\1 \2"),
    (r"(?i)kg[_ ]?m-?2[_ ]?s(?:-?1)?$", " kg m-2 s-1"),
    (r"(?i)kg_?m-?2$", " kg m-2"),
    (r'[\[(]["″][\])]', "(in)"),
)
_WORDS_TOO = ("in", "ins", "m", "um", "nm", "dm", "ft", "foot", "feet", "meter", "meters", "metre", "metres", "metro")
_FOREIGN = re.compile(
    r"(?<![a-z0-9])(?:(?:°|deg(?:rees?)?|grad) ?[cfk]|celsius|fahrenheit|kelvin|percent|[hk]pa|mbar|mm ?hg|in ?hg|"
    r"(?:[hc]?m|ft)\^?3 ?/? ?(?:s|sec|h|d|day)(?:-1)?|m?l ?/ ?(?:s|sec|min|d|day)|cfs|cumecs?|km ?/? ?h|mph|knots|"
    r"(?:w|[km]?j) ?/? ?c?m\^?-?2|[mμu]g ?/ ?(?:l|m3)|[mμu]s ?/ ?cm|k?g ?/ ?kg|ppm|ntu|volts?|dbz)(?![a-z0-9])"
    r"|%(?![a-z])|(?<=[\[(])(?:o?[cf]|k|m?v|°|deg(?:rees)?|pa|mb|bar|psi|kts?|h?m3|cms|oktas?|h|hrs|hours)(?=[\])])"
)


class Unit(NamedTuple):
    name: str
    millimetres: float
    per_hours: float | None = None  # set for a rate

    def depths(self, values: Floats, hours: Floats) -> Floats:
        """In mm, from `values` over intervals of so many `hours`."""
        if self.per_hours:
            values = values * (self._counted(hours) / self.per_hours)
        # 3 * 0.1 is not 0.3: what the file has in tenths must equal what another has in mm.
        return values if self.millimetres == 1 else np.round(values * self.millimetres, 10)

    def depth_in(self, microseconds: float) -> float:
        """Roughly the mm that a value of 1 stands for in a step of this length."""
        return self.millimetres * (microseconds / 3.6e9 / self.per_hours if self.per_hours else 1)

    def _counted(self, hours: Floats) -> Floats:
        """In a rate by the month, February counts as much as March; by the year, a leap year as much as another."""
        if self.name.endswith("month"):
            require(np.all(hours >= 27 * 24), "", f"{self.name} needs steps of whole months; give --units")
            return np.round(hours / _MONTH_HOURS) * _MONTH_HOURS
        if self.name.endswith("year") and np.all(hours >= 359 * 24):
            return np.round(hours / _MONTH_HOURS) * _MONTH_HOURS
        return hours


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:300]).lower().replace("−", "-").replace("·", " ")


def _name_of(text: str, known: dict[str, tuple[str, float]]) -> str:
    return next(name for name, (pattern, _) in known.items() if re.fullmatch(pattern, text))


def _unit(match: re.Match[str]) -> Unit:
    length = _name_of(match["length"], _LENGTHS)
    millimetres = _LENGTHS[length][1]
    if not (time := match["per"] or match["inverse"] or match["bare"]):
        return Unit(length, millimetres)
    time = _name_of(time, _TIMES)
    count = match["count"] or match["inverse_count"] or ""
    return Unit(f"{length}/{count}{time}", millimetres, int(count or 1) * _TIMES[time][1])


def known_unit(text: str) -> Unit | None:
    match = _WHOLE.fullmatch(_plain(text).strip(" []()").removesuffix("."))
    return _unit(match) if match else None


def foreign_unit(text: str) -> str | None:
    """The unit in a heading or a cell that is neither a depth nor a rate, such as °C or m³/s."""
    plain = _plain(text.replace("º", "°").replace("CFS", "")).replace("_", " ")  # in capitals, that is a model
    if any(map(known_unit, re.findall(r"[\[(]([^\[\]()]*)[\])]", plain))):
        return None
    match = None if plain.isalpha() else _FOREIGN.search(plain)  # one word is a name
    return match[0] if match else None


def parse_unit(text: str) -> Unit:
    """As the user gives it, who may put any factor in front, as in 0.2mm."""
    if unit := known_unit(text):
        return unit
    if (scaled := _SCALED.fullmatch(text.strip())) and float(scaled[1]) > 0 and (unit := known_unit(scaled[2])):
        return Unit(scaled[1] + unit.name, float(scaled[1]) * unit.millimetres, unit.per_hours)
    raise InvalidInput("", f"{text!r} is none of {', '.join(_LENGTHS)}, or one of them per {', '.join(_TIMES)}")


def unit_within(heading: str, is_rain: bool = True) -> Unit | None:
    """The unit that a heading names. One that is understood only in part is refused.

    A unit that is a word too, such as 'in' or 'm', counts only in brackets, or at the end of a name for rain.
    """
    text = heading[:300]
    for pattern, replacement in _SHORTHAND if is_rain else ():
        text = re.sub(pattern, replacement, text)
    text = _plain(text)
    brackets = re.findall(r"[\[(]([^\[\]()]*)[\])]", text)
    for bracketed in brackets:
        if unit := known_unit(bracketed):
            rest = text.partition(bracketed + ")")[2] or text.partition(bracketed + "]")[2]
            _require_understood(not re.match(r"\s*\(?[x×*/]\s*\d", rest), heading)
            return unit
    text = text.replace("_", " ")
    for match in _WITHIN.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        scaled = _FACTOR_BEFORE.search(before) or _FACTOR_AFTER.match(after)
        if match[0] in _WORDS_TOO:
            in_brackets = re.search(r"[\[(][^\])]*$", before) and re.match(r"\s*[\])/x×*]", after)
            is_height = re.search(r"\d\s*$", before) and not scaled
            ends_name = before and re.match(r"\s*($|\()", after) and (is_rain or match[0] == "in")
            if not (in_brackets or ends_name) or (is_height and (match[0] != "in" or in_brackets)):
                continue
        _require_understood(not scaled, heading)
        return _unit(match)
    for bracketed in brackets if is_rain else ():
        strange = re.fullmatch(r"\s*(?:[^\W\d]m|[^\W\d]?g\s*/?\s*m\S*|m?l|points?|pts)(?:\s*/.*| \S+-1)?\s*", bracketed)
        _require_understood(not strange, heading)
    _require_understood(not (is_rain and _PART_OF_A_UNIT.search(text)), heading)
    return None


def _require_understood(understood: bool, heading: str) -> None:
    require(understood, "", f"the unit in {heading.strip()[:60]!r} is not understood; give --units, such as 0.1mm")
