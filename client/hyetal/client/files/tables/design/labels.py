"""The headings of a design table: durations, and the ways to say how rare a depth is."""

import math
import re
import unicodedata
from typing import NamedTuple

MINUTES = {
    r"m|mn|mins?|minut[a-z]*|'": 1,
    r"h|hrs?|hours?|std|stunden?|heures?|horas?|ore|uur": 60,
    r"d|days?|tage?|j|jours?|dias?": 1440,
}
YEARS = r"a|y|yrs?|years?|jahre?|ans?|anos?|ann[oi]|jaar"
NAMES_DURATION = re.compile(r"durat|dauer|duree|duraci|duraca|duur|^d\b|\b(?:min|minutes|hours|hrs)\b")
NAMES_RARITY = re.compile(
    r"return|recurr|wiederkehr|jahrlich|retour|retorno|probab|exceedance|frequency|\b(?:ari|aep|ey|rp|tr?|years?)\b"
)
NAMES_PROBABILITY = re.compile(r"\baep\b|probab")
_NUMBER = r"(\d{1,6}(?:[.,]\d+)?|\.\d+)"
_RARITY = r"(?:t[nr]?|rp|ari|[hr]n)"
_PATTERNS = {
    "one in": rf"(?:aep ?)?1 ?(?:in|/|:) ?{_NUMBER}(?: ?(?:{YEARS}|aep))?",
    "percent": rf"(?:aep ?=? ?)?{_NUMBER} ?%(?: ?aep)?",
    "a year": rf"{_NUMBER} ?ey",
    "years": rf"(?:{_RARITY} ?=? ?)?{_NUMBER} ?(?:{YEARS})(?: (?:ari|return period|storm))?|{_RARITY} ?=? ?{_NUMBER}",
    "": _NUMBER,
}
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d?)[, ](?=\d\d0(?!\d))")
_UNIT_OF_VALUES = re.compile(r"[(\[ ](?:mm|in|inch|inches)(?:/h[a-z]*)?[)\]]?$")


class Heading(NamedTuple):
    kind: str  # "minutes", or a key of _PATTERNS; a bare number has none
    number: float


def lowered(text: str) -> str:
    """Lower case, without accents, and with plain spaces and dashes. Signs stay, as units and numbers need them."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:400]))
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", plain).lower().split())


def heading_of(cell: str) -> Heading | None:
    text = _UNIT_OF_VALUES.sub("", lowered(cell))
    text = re.sub(r"(?<=\w)[-_](?=\w)(?!(?<=\d.)\d)", " ", text).strip(" :").rstrip(".").lstrip("'")
    text = _THOUSANDS.sub(r"\1", text)
    for kind, pattern in _PATTERNS.items():
        if match := re.fullmatch(pattern, text):
            return Heading(kind, float(match[match.lastindex or 1].replace(",", ".")))
    if match := re.fullmatch(r"(\d+) ?h ?(\d\d?) ?(?:m|min)?", text):
        return Heading("minutes", 60 * int(match[1]) + int(match[2]))
    if (match := re.fullmatch(rf"(?:d ?=? ?)?{_NUMBER} ?(\D+)", text)) and (size := minutes_in(match[2])):
        return Heading("minutes", size * float(match[1].replace(",", ".")))
    return None


def minutes_in(unit: str) -> int | None:
    return next((size for words, size in MINUTES.items() if re.fullmatch(words, lowered(unit))), None)


def years_between_exceedances(annual_return_period: float) -> float:
    """Langbein's (1949) relation."""
    return -1 / math.log1p(-1 / annual_return_period)
