"""Which names are those of a part of the precipitation, and which parts may be added up, in any format."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hyetal.client.meaning.rain_names import folded, is_rain, words_of
from hyetal.client.meaning.units import Unit
from hyetal.core.errors import require

_OF_MODELS = re.compile(
    r"(?:cp|lsp|[cl]?sf|crr|lsrr|prc|prsn|n?[ac]?cpcp|cprat|rainn?c|rainsh|prec[cl]|(?:rain|snow) (?:con|gsp))\b"
)
_BY_CAUSE = re.compile(r"convecti[vf]|konvektiv|cumulus|stratiform|large scale|grid scale")
_RAIN = re.compile(r"\b(?:rain(?:f|fall)?|regen|pluie|lluvia|chuva|pioggia|prra|crr|lsrr)\b")
_LIQUID = re.compile(r"\bliquide?\b(?! water| equiv)|\bshowers?\b|drizzle|schauer\b|\baverses?\b|chubasco")
_SOLID = re.compile(
    r"snow(?:f|fall|nc)?\b|sleet|graupel|freezing|schnee(?:fall|menge)?\b|sneeuw(?:val)?\b|"
    r"\b(?:hail(?:nc)?|hagel|solide?|frozen|neige|nieve|neve|[cl]?sf|prsn)\b"
)
_NOT_FALLING = re.compile(
    r"depth|height|cover|pack|ground|grnd|melt|densit|albedo|limit|line|level|hohe|decke|hauteur|epaisseur|espesor|"
    r"altura|hoogte|\bswe\b|snow water|surface snow\b|evap|sublim|temperat|soil"
)
_SUM = re.compile(r"\b(?:sum of|and|und|et|plus|in[ck]l\w*|both)\b|\b(?:with|without|for|at) snow")
_PRECIPITATION = re.compile(r"prec|prcp|pcp|nieder|neerslag|nedb|nederb|opad|^(p|pr|rr\d*|ppt|tp)\b")


class Term(NamedTuple):
    """One of the things that --column joins with +."""

    name: str
    words: str  # all that the file calls it
    unit: Unit | None


def is_part(name: str) -> bool:
    """Whether a name is that of falling snow, showers, convective rain or the like."""
    words = words_of(name)
    if _OF_MODELS.match(folded(name)):
        return True
    if _SUM.search(words):
        return False
    solid, liquid = _SOLID.search(words), _LIQUID.search(words)
    names_both = solid and solid[0] != "freezing" and (_RAIN.search(words) or (liquid and "liquid" in liquid[0]))
    return bool(_BY_CAUSE.search(words) or ((solid or liquid) and not (names_both or _NOT_FALLING.search(words))))


def is_solid(name: str) -> bool:
    return is_part(name) and bool(_SOLID.search(words_of(name)))


def is_liquid(name: str) -> bool:
    """Whether it is called rain, and nothing says that it holds the snow too."""
    words = words_of(name)
    return bool(_LIQUID.search(words) or (_RAIN.search(words) and "precip" not in words)) and not _SOLID.search(words)


def is_whole(name: str) -> bool:
    return bool(_PRECIPITATION.search(words_of(name))) and not (is_part(name) or is_liquid(name))


def require_addable(terms: Sequence[Term]) -> None:
    """Refuses a sum that counts some rain twice, or takes fresh snow for water."""
    for term in terms:
        has_snow = "precip" in words_of(term.words) and not (is_liquid(term.words) or is_solid(term.words))
        for other in terms:
            is_held = is_part(other.words) if is_whole(term.words) else has_snow and is_solid(other.words)
            require(not is_held, "--column", f"{term.name!r} holds {other.name!r} already; leave that out")
        in_cm = term.unit and term.unit.name.startswith("cm") and any(each.unit != term.unit for each in terms)
        is_snow = in_cm and (is_solid(term.words) or not is_rain(term.words))
        require(not is_snow, "--column", f"{term.name!r} is in cm, like snow and not its water; leave it out")
