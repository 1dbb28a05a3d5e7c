"""Which columns, parameters or variables hold rain."""

import re
import unicodedata
from collections.abc import Sequence

from hyetal.client.meaning.options import EVERY_COLUMN
from hyetal.core.errors import InvalidInput

_RAIN = re.compile(
    r"\b(?:rain|precip|prcp|pluie|pluv|lluvia|chuva|pioggia|nieder|neerslag|regen|opad|nedbor)|^(?:p|pr|rr|ppt|tp|qpf|map)\b"
)
# These find the rain too, but a column so named keeps its name, as a site's.
_MORE_RAIN = re.compile(
    r"\b(?:prec\b|precp|prectot|pcp|apcp|rr\d|rrr?\b|rf\b|rfall|nederb|nedb|sade(?:maara|summa)?\b|sademaar|srazk|"
    r"zrazk|csapadek|yagis|(?:curah )?hujan|oborin|padavin|krituli|sademe|urkoma|(?:daily|hourly|total|event)rain)"
)
_RAIN_IN_OTHER_SCRIPTS = re.compile("осадк|опад|валеж|降水|降雨|雨量|강수|βροχ|υετ|مطر|أمطار|بارش|גשם|ฝน|mưa")
_LENGTH_OF_TIME = re.compile(r"(?:\d|\b(?:mm|cm|in|inch|m|per)) min\b|\d days\b")
_ABOUT_RAIN = re.compile(r"flag|qual|status|attrib|code|type|duration|period|prob|count|\b(?:qc|days|max|min|ind)\b")
_OTHER_QUANTITY = re.compile(
    r"\b(?:temp|tm(?:ax|in)|wind|humid|pressure|discharge|flow|evap|snow|level|abfluss|durchfluss|wasserstand|"
    r"verdunst|verdamp|waterstand|(?:neu)?schnee(?:hohe)?\b|(?:pegel(?:stand)?|debit|caudal|vazao|neige|nieve|niveau|nivel)\b)|"
    r"temperatur|feuchte|sonnenschein|^(?:runoff|soil moisture|stage|eto|et0|pet|swe)(?: [cm]?m\b| in\b| ft\b|$)"
)
_GENERIC = re.compile(r"(?:value|depth|amount|total|data|wert|valor|valeur|mm|column \d+)\b|$")


def folded(name: str) -> str:
    """Lower case, without accents, and with one space for each run of other signs."""
    plain = unicodedata.normalize("NFKD", name[:300]).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", " ", plain).strip()


def words_of(name: str) -> str:
    """As `folded`, with words that are run together, as in HourlyRain, parted."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:300]))


def spelled(name: str) -> str:
    """What two spellings of one name share, in any script: no case, accents, signs or leading zeros."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not "\u0300" <= each <= "\u036f")
    words = re.sub(r"(?<=\d)\.0$", "", letters.casefold())
    return re.sub(r"^0+(?=\d+$)", "", re.sub(r"[\s_.,;:'’-]+", " ", words).strip())


def is_rain(name: str) -> bool:
    plain, parted = folded(name), folded(re.sub(r"(?<=[a-z])(?=Rain|Precip)", " ", name[:300]))
    named = _RAIN.search(parted) or _MORE_RAIN.search(plain) or _RAIN_IN_OTHER_SCRIPTS.search(name.casefold())
    return bool(named) and not is_about_rain(name)


def is_about_rain(name: str) -> bool:
    return bool(_ABOUT_RAIN.search(_LENGTH_OF_TIME.sub("", folded(name))))


def is_other_quantity(name: str) -> bool:
    return bool(_OTHER_QUANTITY.search(folded(name)))


def names_no_site(name: str) -> bool:
    is_plainly_rain = is_rain(name) and bool(_RAIN.search(folded(name)))
    return is_plainly_rain or (name.isascii() and bool(_GENERIC.match(folded(name))))


def matching(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of `names` that --column asks for: exactly, or else whatever the case."""
    exact = [name for each in wanted for name in names if name == each]
    return exact or [name for each in wanted for name in names if name.casefold() == each.strip().casefold()]


def choose_sites(sites: Sequence[str], wanted: Sequence[str], used: Sequence[str]) -> list[str]:
    """All sites, unless --column names some. `used` are the names that it has already matched."""
    rest = [each for each in wanted if each != EVERY_COLUMN and not matching([each], used)]
    for each in rest:
        if not matching([each], sites):
            raise InvalidInput("--column", f"{each!r} is none of {listed([*used, *filter(None, sites)])}")
    return matching(rest, sites) or list(sites)


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:120]) for name in names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)
